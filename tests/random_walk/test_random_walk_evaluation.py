"""The paper's evaluation, and the plots and explorer of motifs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import streamstates as ss
from streamstates.plots import motifs as plots
from streamstates.random_walk.evaluation import evaluate_motifs

DENTON = Path(__file__).parents[3] / "shared" / "data" / "denton"


@pytest.mark.skipif(not DENTON.is_dir(), reason="the nine series in ../shared are absent")
@pytest.mark.parametrize(
    ("window", "bandwidth", "own", "ratio"), [(8, 2, 0.41, 5.15), (12, 2, 0.17, 15), (16, 3, 0.16, 58.8)]
)
def test_the_defaults_beat_the_papers_figures(window, bandwidth, own, ratio):
    series = {path.stem: pd.read_csv(path) for path in sorted(DENTON.glob("*.csv"))}
    result = evaluate_motifs(series, window=window, bandwidth=bandwidth)
    assert len(series) == 9 and result.own > own and result.ratio > ratio


def test_series_may_come_as_a_dict_a_list_or_columns():
    table = pd.DataFrame({"<saw>": np.arange(200) % 5, "flat": 1.0, "wave": np.sin(np.arange(200) / 3)})
    for series in (table, dict(table.items()), list(table.to_numpy().T), table.to_numpy()):
        result = evaluate_motifs(series, train=100, test=100)
        assert np.array_equal(result.matches, np.diag([1, 0, 1]))
    assert (result.own, result.others, result.ratio) == (pytest.approx(2 / 3), 0, np.inf)
    assert "<saw>" not in evaluate_motifs(table, train=100, test=100)._repr_html_()


def test_no_match_at_all_gives_no_ratio():
    assert np.isnan(evaluate_motifs(np.ones((1000, 2))).ratio)


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (list(range(1000)), "at least two"),
        ({"long": np.ones(1000), "short": np.ones(999)}, "'short' has 999 values"),
        ({"good": np.ones(1000), "text": ["a"] * 1000}, "In the series 'text'"),
        ("weather", "as a dict, a list, or a table"),
    ],
)
def test_bad_series_are_named(series, words):
    with pytest.raises(ValueError, match=words):
        evaluate_motifs(series)


@pytest.mark.parametrize("values", [np.arange(90.0) % 6, np.ones(90), np.full(90, np.nan)])
def test_plots_take_times_odd_names_and_empty_models(values):
    series = pd.Series(values, pd.date_range("2024-01-01", periods=90, freq="h", tz="UTC"), name=r"$\cost$")
    model, fig = ss.RandomWalkKDE().fit(series), Figure()
    top, middle, bottom = fig.subplots(3)
    assert len(plots.plot_motifs(model, start=10, stop=50, ax=top).lines) == 1 + model.n_motifs_
    assert plots.plot_window_density(model, series[:40], ax=middle).get_xlabel() == "time"
    assert len(plots.plot_motif_densities(model, ax=bottom).patches) == model.n_motifs_
    fig.draw_without_rendering()


def test_the_explorer_starts_from_a_model_and_its_code_makes_what_it_shows():
    pytest.importorskip("ipywidgets")
    from streamstates.explorers.motifs import explore_motifs

    model = ss.RandomWalkKDE(11, 2.2, max_shift=1, random_state=3).fit(ss.datasets.sunspots())
    explorer = explore_motifs(model)
    assert explorer.model.get_params() == model.get_params()
    for change in ({"window": 3}, {"window": 8, "noise": "white", "shifts": False}):
        before = explorer.picture
        explorer.set(**change)
        assert not explorer.error and explorer.picture != before
        assert np.array_equal(eval(explorer.code, {"ss": ss, "model": model}).density(), explorer.model.density())
    with pytest.raises(ValueError, match="holds no series"):
        explore_motifs(ss.RandomWalkKDE())
