import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.metrics import homogeneity_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import streamstates as ss
from streamstates.tnn.engine.measures import MEASURES

rng = np.random.default_rng(0)
TRUTH = rng.integers(5, size=600)
ROWS = rng.uniform(1, 20, (5, 3))[TRUTH] + rng.normal(0, 0.1, (600, 3))
FRAME = pd.DataFrame(ROWS, columns=["a", "b", "c"])


@pytest.mark.parametrize("change", [lambda x: x + 1e8, lambda x: x.astype(np.float32), np.asfortranarray, list])
def test_offset_type_and_layout_change_no_label(change):
    assert (ss.TNN(1.0).fit_predict(change(ROWS)) == pd.factorize(TRUTH)[0]).all()


@pytest.mark.parametrize("scale", [1e-60, 1e-22, 1e19, 1e60])
@pytest.mark.parametrize("measure", ["euclidean", "manhattan", "chebyshev"])
def test_values_beyond_float32_change_no_label(scale, measure):
    rows = np.random.default_rng(1).normal(size=(800, 3))
    expected, scale = ss.TNN(1.0, measure).fit(rows), 2.0 ** round(np.log2(scale))
    model = ss.TNN(scale, measure).fit(rows * scale)
    assert (model.labels_ == expected.labels_).all()
    assert (model.predict(3 * scale * rows, "nn") == expected.predict(3 * rows, "nn")).all()


def test_frames_are_matched_by_name_and_never_changed():
    frame = FRAME.copy()
    model = ss.EMM(1.0).fit(frame)
    for other in (frame[["c", "a", "b"]], pl.DataFrame(frame.to_dict("list")).select("b", "c", "a"), ROWS):
        assert (model.predict(other) == model.labels_).all()
    assert frame.equals(FRAME) and not np.shares_memory(model.cluster_centers_, frame.to_numpy())


def test_a_row_on_the_threshold_starts_a_state_but_matches_one():
    assert ss.TNN(1.0).fit_predict([0, 1]).tolist() == [0, 1]
    assert ss.TNN(1.0).fit([0]).predict([1, 1.01]).tolist() == [0, -1]


def test_rows_with_no_column_in_common_do_not_match():
    model = ss.TNN(1.0).fit([[0, np.nan]])
    assert model.predict([[np.nan, 0]], "nn") == [-1]
    assert model.partial_fit([[0, 3], [np.nan, np.nan]]).cluster_centers_.tolist() == [[0, 3]]


def test_a_break_at_the_edge_of_a_batch_is_kept():
    model = ss.EMM(1.0).fit([0, np.nan]).partial_fit([5])
    assert model.markov_.n_transitions_ == 0


@pytest.mark.parametrize("measure", MEASURES)
def test_the_automatic_threshold_keeps_clusters_apart_under_each_measure(measure):
    model = ss.EMM(measure=measure).fit(ROWS)
    assert homogeneity_score(TRUTH, model.labels_) > 0.9 and model.n_states_ < 80
    assert f"threshold {model.threshold_:g} (picked" in model._repr_html_()


@pytest.mark.parametrize(
    ("rows", "states"),
    [([7.0] * 50, 1), ([0.0] * 9000 + [1.0], 2), ([0.1, 0.2, 0.3] * 99, 3), ([[1, 2]], 1), ([np.nan] * 3, 0)],
)
def test_the_automatic_threshold_is_positive_on_repeated_values(rows, states):
    model = ss.EMM().fit(rows)
    assert model.threshold_ > 0 and model.n_states_ == states


def test_the_automatic_threshold_waits_for_rows_that_come_singly_and_then_stays():
    model, records = ss.EMM(), FRAME.to_dict("records")
    for row in records[:300]:
        model.learn_one(row)
    picked = model.threshold_
    assert model.partial_fit(FRAME * 3).threshold_ == picked and 0.1 < picked < 1
    assert (model.thresholds_ == picked).all()


def test_the_cap_warns_once_and_bounds_the_model():
    model, sizes = ss.EMM(0.1, max_states=20), []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for start in range(0, 20_000, 1000):
            model.partial_fit(np.arange(start, start + 1000))
            sizes.append(model.markov_._table._table.slots.nbytes)
    assert len(caught) == 1 and "max_states=20" in str(caught[0].message)
    assert model.states_.tolist() == model.markov_.states_.tolist() == list(range(19_980, 20_000))
    assert max(sizes[10:]) <= 2 * max(sizes[:5]) and model.n_evicted_ == 19_980


def test_dict_rows_may_come_in_any_order_and_with_gaps():
    model = ss.EMM(1.0)
    for row in [{"a": 0, "b": 0}, {"b": 0.5, "a": 0}, {"a": 0}, {"a": 9, "b": None}]:
        assert model.learn_one(row) is None
    assert model.counts_.tolist() == [3, 1]
    assert [model.predict_one(row) for row in ({"b": 0, "a": 0}, {"a": 4, "b": 4})] == [0, -1]


def test_pipeline_clone_and_set_params():
    pipeline = clone(make_pipeline(StandardScaler(), ss.EMM(9.0))).set_params(emm__threshold=0.3)
    assert (pipeline.fit_predict(FRAME) == pipeline.predict(FRAME)).all() and pipeline[-1].n_states_ == 5
    assert not hasattr(clone(pipeline)[-1], "states_")
    assert pipeline[-1].fit(ROWS[:1, :2]).n_states_ == 1


def test_observe_tells_what_was_known_before_each_row():
    seen = ss.EMM(1.0).observe([0, 0.5, 5, np.nan, 0.25])
    assert seen.states.tolist() == [0, 0, 1, -1, 0] and seen.born.tolist() == [True, False, True, False, False]
    np.testing.assert_equal(seen.distances, [np.inf, 0.5, 4.75, np.nan, 0])
    np.testing.assert_equal(seen[-3:], [[0, 1, 0, 0, 2], [0, 0, 0, 0, 1], [0, 1, 2, 0, 0]])


def own(row, center):
    if row[0] > 100:
        raise ValueError("too big for me")
    return np.abs(row - center).sum()


def test_an_own_measure_equals_the_built_in_one_and_may_fail_safely():
    model = ss.EMM(1.0, own).fit(ROWS)
    assert (model.labels_ == ss.EMM(1.0, "manhattan").fit_predict(ROWS)).all()
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match="too big"):
        model.partial_fit([[50, 0, 0], [500, 0, 0]])
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: m.fit([]), "empty"),
        (lambda m: m.fit(FRAME.assign(b="x")), "row 0, column 'b'"),
        (lambda m: m.partial_fit([[1, 1, 1], [1, np.inf, 1]]), "row 1, column 'b' is infinite"),
        (lambda m: m.partial_fit([[1, 1, 1], [1, 1, -1]]), "row 1, column 'c' is negative"),
        (lambda m: m.partial_fit(ROWS[:, :2]), "2 columns, but the model learned 3"),
        (lambda m: m.partial_fit(FRAME.rename(columns={"a": "z"})), "Missing: 'a'. New: 'z'"),
        (lambda m: m.learn_one({"a": 1, "b": 1, "c": -1}), "negative"),
        (lambda m: m.learn_one({"a": 1, "b": 1, "c": np.inf}), "infinite"),
        (lambda m: m.learn_one({"a": 1, "b": 1, "c": "x"}), "not a real number"),
        (lambda m: m.learn_one({"a": 1, "b": 1, "c": 1, "d": 1}), "New: 'd'"),
        (lambda m: m.predict(FRAME, "near"), "match must be"),
        (lambda m: m.predict(FRAME, 0), "above 0"),
        (lambda m: ss.EMM().predict(ROWS), "learned nothing"),
        (lambda m: ss.EMM(0).fit(ROWS), "threshold"),
        (lambda m: ss.EMM("big").fit(ROWS), "threshold"),
        (lambda m: ss.EMM(measure="hamming").fit(ROWS), "measure must be"),
        (lambda m: ss.EMM(1, lambda a, b: np.nan).fit(ROWS), "must return one number"),
        (lambda m: ss.EMM(decay=-1).fit(ROWS), "decay"),
        (lambda m: ss.EMM(max_states=0).fit(ROWS), "max_states"),
        (lambda m: m.copy().set_params(measure="cosine").partial_fit(FRAME), "measure has changed"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, words):
    model = ss.EMM(0.01, "kullback").fit(FRAME)
    model.learn_one({"a": 1, "b": 1, "c": 1})
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=words):
        call(model)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("measure", ["euclidean", "kullback"])
@pytest.mark.parametrize("threshold", [0.001, 100.0])
def test_plots_draw_one_state_or_hundreds_with_gaps_and_odd_names(measure, threshold):
    from streamstates.plots import states as plots

    frame = FRAME.mask(np.random.default_rng(0).random(ROWS.shape) < 0.05).rename(columns={"a": "$x^$"})
    model = ss.EMM(threshold, measure).fit(frame)
    assert plots.plot_graph(model).svg().count('class="node"') == min(model.n_states_, 50)
    assert len(plots.plot_state_counts(model).patches) == min(model.n_states_, 30)
    for ax in (plots.plot_map(model, frame), plots.plot_timeline(model.labels_, frame)):
        ax.figure.canvas.draw()
        assert ax.collections
    plt.close("all")


def test_the_map_keeps_distances_that_fit_in_a_plane():
    from scipy.spatial.distance import pdist

    from streamstates.plots.states import plot_map

    flat = np.random.default_rng(0).normal(size=(12, 2))
    model = ss.TNN(1e-3).fit(flat @ np.linalg.qr(np.random.default_rng(1).normal(size=(5, 2)))[0].T)
    np.testing.assert_allclose(pdist(plot_map(model).collections[0].get_offsets()), pdist(flat))
    plt.close("all")
