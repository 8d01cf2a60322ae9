"""The plots and the explorer of functional boxplots."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import streamstates as ss
from streamstates.explorers.boxplots import explore_boxplots
from streamstates.plots.boxplots import plot_boxplot, plot_boxplots, plot_slot

plt.switch_backend("agg")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    readings = np.repeat(rng.normal(0, 9, 24), 5)[:, None] + rng.normal(size=(120, 7))
    return pd.DataFrame(readings, pd.date_range("2020-01-01", periods=120, freq="h", tz="Europe/Rome")).add_prefix("s")


@pytest.mark.parametrize(
    "times", [None, list("abcd"), [0.5, 1, 2, 4], [9, 3, 2, 1], pd.date_range("2020-01-01", periods=4, tz="Asia/Tokyo")]
)
def test_a_boxplot_shows_its_median_and_outliers_on_any_time_axis(times):
    curves = np.array([0, 1, 2, 3, 50])[:, None] + np.arange(4.0)
    box = ss.functional_boxplot(curves if times is None else pd.DataFrame(curves, columns=times))
    ax = plot_boxplot(box, ylabel=r"$\cost$")
    ax.figure.savefig(io.BytesIO())
    assert_array_equal(ax.lines[0].get_ydata(), curves[2])
    assert_array_equal(ax.collections[-1].get_segments()[0], np.c_[ax.lines[0].get_xydata()[:, 0], curves[4]])
    assert ax.get_ylim()[1] >= 53


@pytest.mark.parametrize("k", [1, 4, 7])
def test_the_boxplots_of_a_slot_share_axes_that_hold_them_all(data, k):
    summary = ss.BoxplotStream(5).fit(data).summarize(k)
    fig = plot_boxplots(summary, {0: r"$\odd$"})
    fig.savefig(io.BytesIO())
    ((low, high),) = {ax.get_ylim() for ax in fig.axes}
    for ax, box in zip(fig.axes, summary.boxplots, strict=True):
        assert_array_equal(ax.lines[0].get_ydata(), box.median)
        assert low <= box.minimum.min() and box.maximum.max() <= high


def test_a_plot_of_the_wrong_thing_says_what_to_pass(data):
    stream = ss.BoxplotStream(5).fit(data)
    for plot in (plot_boxplots, plot_slot, plot_boxplot):
        with pytest.raises(ValueError, match="not a BoxplotStream"):
            plot(stream)
    with pytest.raises(ValueError, match="must hold 2 axes"):
        plot_boxplots(stream.summarize(2), ax=plt.subplots(1, 3)[1])


def test_the_explorers_code_makes_its_model_and_the_model_can_be_saved(data, tmp_path):
    explorer = explore_boxplots(data, window=5)
    before = explorer.picture
    explorer.set(n_clusters=2, start=3, stop=20, whiskers="range", smooth=False)
    assert not explorer.error and explorer.picture != before
    ss.save(explorer.model, tmp_path / "slot.model")
    made, loaded = eval(explorer.code, {"ss": ss, "data": data}), ss.load(tmp_path / "slot.model")
    assert made.counts.sum() == 17
    assert_array_equal([box.to_numpy() for box in made.boxplots], [box.to_numpy() for box in loaded.boxplots])


def test_the_explorer_copes_with_a_narrow_or_reversed_slot_of_a_fitted_stream(data):
    explorer = explore_boxplots(ss.BoxplotStream(5, snapshots=4).fit(data)).set(start=23)
    assert len(explorer.model.counts) == 1 and "too few for 4 regimes" in explorer.view.caption
    assert "reversed" in explorer.set(stop=8).error and not explorer.set(start=0).error


def test_the_explorer_refuses_what_it_cannot_draw(data):
    for given, window, words in [
        (data.iloc[:, :2], None, "three series"),
        (data, 500, "No window is complete"),
        (ss.BoxplotStream(), None, "learned nothing"),
        (ss.BoxplotStream(5).fit(data), 9, "its own window"),
    ]:
        with pytest.raises(ValueError, match=words):
            explore_boxplots(given, window)
