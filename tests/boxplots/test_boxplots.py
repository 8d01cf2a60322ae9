"""The boxplot stream, against a plain version that remembers every window."""

import pickle
from collections import Counter
from itertools import combinations, pairwise, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import make_lsq_spline
from sklearn.base import clone

import streamstates as ss
from streamstates import BoxplotStream
from streamstates.boxplots.engine.curves import smoothed
from streamstates.boxplots.slots import _macro_cluster

SHARED = Path(__file__).parents[3] / "shared"


def distance(one, other):
    return np.linalg.norm(one - other, axis=-1).sum(axis=-1)


def plain_boxes(X, window):
    return np.array([ss.functional_boxplot(X[i : i + window].T).to_numpy() for i in range(0, len(X), window)])


def plain_history(boxes, cap, max_age, threshold):
    """After each window, the windows that each cluster holds."""
    members, born, history = {}, 0, [{}]
    for now, box in enumerate(boxes):
        centers = {k: boxes[held].mean(axis=0) for k, held in members.items()}
        gap, *pair = min(((distance(centers[a], centers[b]), a, b) for a, b in combinations(centers, 2)), default=[0])
        away, nearest = min(((distance(box, center), k) for k, center in centers.items()), default=(np.inf, None))
        stale = [k for k in members if max_age and now - max(members[k]) > max_age]
        limit = gap if threshold in ("gap", "auto") else threshold
        if len(members) == cap and not stale:
            limit = max(limit, gap)
        elif threshold == "auto" and members:
            limit = min(limit, distance(centers[nearest], centers[nearest][2]))
        if away < limit or away == 0:
            members[nearest].append(now)
        else:
            if len(members) == cap and stale:
                del members[min(stale, key=lambda k: max(members[k]))]
            elif len(members) == cap:
                members[pair[0]] += members.pop(pair[1])
            members[born], born = [now], born + 1
        history.append({k: list(held) for k, held in members.items()})
    return history


def wandering(windows, window=4, series=6, seed=0):
    rng = np.random.default_rng(seed)
    levels = np.repeat(rng.standard_t(2, windows).cumsum() + 3 * rng.normal(size=windows), window)
    return levels[:, None] + rng.normal(size=(windows * window, series))


def planted(kinds, seed=0, window=20, series=15):
    t = np.linspace(0, 1, window)
    shapes = np.array([0 * t, 10 + 2 * np.sin(6 * t), 3 + 4 * t])
    noise = np.random.default_rng(seed).normal(0, 0.5, (len(kinds) * window, series))
    return shapes[kinds].reshape(-1, 1) + noise


def steps_of(layer):
    return {(s, t): c for s, t, c in layer.transitions()[["source", "target", "count"]].itertuples(index=False)}


def assert_same(one, other):
    for name in ("states_", "counts_", "cluster_centers_", "snapshot_times_", "n_pending_", "n_skipped_", "absences_"):
        assert_array_equal(getattr(one, name), getattr(other, name), name)
    assert steps_of(one.markov_) == steps_of(other.markov_)
    assert one.markov_.current_state_ == other.markov_.current_state_
    assert_array_equal(one.markov_.initial_distribution("counts"), other.markov_.initial_distribution("counts"))
    for start in (0, one.n_windows_ // 2):
        ours, theirs = one.summarize(None, start), other.summarize(None, start)
        assert ours.regimes == theirs.regimes and steps_of(ours.markov) == steps_of(theirs.markov)
        assert_array_equal([box.to_numpy() for box in ours.boxplots], [box.to_numpy() for box in theirs.boxplots])


# Learning, and slots


@pytest.mark.parametrize("threshold", ["auto", "gap", 0, 25.0])
@pytest.mark.parametrize(("cap", "max_age", "snapshots"), [(2, None, None), (5, None, 4), (5, 7, 2), (3, 1, 5)])
def test_states_transitions_and_slots_equal_the_plain_version(threshold, cap, max_age, snapshots):
    X = wandering(90, seed=cap + (max_age or 0))
    boxes = plain_boxes(X, 4)
    history = plain_history(boxes, cap, max_age, threshold)
    model = BoxplotStream(4, cap, max_age, smooth=False, threshold=threshold, snapshots=snapshots).fit(X)

    def holders(stop):
        owner = {window: k for k, held in history[stop].items() for window in held}
        return np.array([owner.get(window, -1) for window in range(stop)])

    labels = holders(90)
    assert_array_equal(model.labels_, labels)
    assert_allclose(model.cluster_centers_, [boxes[labels == k].mean(axis=0) for k in model.states_], atol=1e-9)
    assert_array_equal(model.markov_.states_, model.states_)
    assert_array_equal(model.markov_.counts_, model.counts_)
    assert steps_of(model.markov_) == Counter(step for step in pairwise(labels) if min(step) >= 0)
    assert model.n_discarded_ == (labels < 0).sum()

    slots = list(combinations(model.snapshot_times_, 2))
    for start, stop in slots[:: max(1, len(slots) // 40)]:
        slot, labels = model.summarize(None, start, stop), holders(stop)[start:]
        assert (slot.start, slot.stop, slot.n_discarded) == (start, stop, (labels < 0).sum())
        assert set(slot.regimes) == set(labels) - {-1}
        for state, regime in slot.regimes.items():
            assert slot.counts[regime] == (labels == state).sum()
            assert_allclose(slot.boxplots[regime].to_numpy(), boxes[start:stop][labels == state].mean(0), atol=1e-9)
        assert steps_of(slot.markov) == Counter(step for step in pairwise(slot.regimes_of(labels)) if min(step) >= 0)
        assert_array_equal(slot.markov.counts_, slot.counts)
        parts = np.split(slot.regimes_of(labels), slot.times[1:-1] - start)
        assert_array_equal(slot.timeline, [np.bincount(part[part >= 0], None, len(slot.counts)) for part in parts])


@pytest.mark.parametrize("cap", [2, 3, 50])
def test_one_cluster_summary_of_every_slot_is_the_mean_of_its_boxplots(cap):
    X = wandering(24, window=12)
    model = BoxplotStream(12, cap, threshold=0).fit(X)
    boxes = np.array([box.to_numpy() for box in model.window_boxplots(X)])
    assert (model.states_.max() >= cap) == (cap < 50)  # the small caps forced merges
    for start, stop in combinations(range(25), 2):
        slot = model.summarize(1, start, stop)
        assert slot.counts.tolist() == [stop - start]
        assert_allclose(slot.boxplots[0].to_numpy(), boxes[start:stop].mean(axis=0), rtol=0, atol=1e-12)


def test_a_wild_reading_spoils_no_later_slot():
    X = wandering(30)
    X[:4] = 1e20
    model = BoxplotStream(4, 2, smooth=False).fit(X)
    assert_allclose(model.summarize(1, 5).boxplots[0].to_numpy(), plain_boxes(X, 4)[5:].mean(axis=0))


def test_batches_and_pickling_make_no_difference():
    rng, X = np.random.default_rng(0), wandering(120, window=9)[:-2]
    X[rng.random(X.shape) < 0.1] = X[200:230] = np.nan
    whole = BoxplotStream(9, 4, 6, snapshots=4).fit(X)
    assert whole.n_discarded_ and whole.n_skipped_ and whole.n_pending_ == 7
    for cuts in (range(1, len(X)), np.sort(rng.integers(1, len(X), 60))):
        model = clone(whole)
        for i, batch in enumerate(np.split(X, cuts)):
            model.partial_fit(batch)
            model = pickle.loads(pickle.dumps(model)) if i % 20 == 0 else model
        assert_same(model, whole)


def test_a_saved_stream_goes_on_as_if_it_had_not_stopped(tmp_path):
    X = pd.DataFrame(wandering(60), columns=list("abcdef"))
    whole = BoxplotStream(4, 4, 6, whiskers="range", snapshots=4).fit(X)
    for cut in (2, 101):
        ss.save(clone(whole).fit(X[:cut]), tmp_path / f"{cut}.model")
        assert_same(ss.load(tmp_path / f"{cut}.model").partial_fit(X[cut:]), whole)


def test_a_reused_buffer_does_not_change_waiting_rows():
    X, model, buffer = wandering(12), BoxplotStream(4), np.empty((3, 6))
    for batch in np.split(X, 16):
        buffer[:] = batch
        model.partial_fit(buffer)
    assert_same(model, BoxplotStream(4).fit(X))


def test_frames_are_matched_by_name_and_left_alone():
    frame = pd.DataFrame(wandering(20), columns=list("abcdef"))
    frame.iloc[3, 2] = np.nan
    before = frame.copy()
    model = BoxplotStream(4).fit(pl.DataFrame(frame[:33].to_dict("list"))).partial_fit(frame.iloc[33:, ::-1])
    assert_same(model, BoxplotStream(4).fit(frame))
    assert frame.equals(before)


def test_fit_starts_anew_and_looking_changes_nothing():
    X = wandering(20)
    model = BoxplotStream(4, 5).fit(wandering(9, series=3)[:-1]).fit(X)
    nearest = distance(plain_boxes(X, 4)[:, None], model.cluster_centers_).argmin(axis=1)
    assert_array_equal(model.predict(X), model.states_[nearest])
    model.summarize(None).boxplots[0].median[:] = model.cluster_centers_[:] = model.counts_[:] = 0
    assert_same(model, BoxplotStream(4, 5).fit(X))


@pytest.mark.parametrize("threshold", ["auto", "gap", 0])
def test_equal_windows_join_one_state(threshold):
    for X in (np.zeros((100, 4)), np.tile(wandering(1, window=10), (10, 1))):
        assert BoxplotStream(10, threshold=threshold).fit(X).counts_.tolist() == [10]


def test_units_and_origin_do_not_change_the_states():
    X = wandering(60, window=12)
    labels = BoxplotStream(12, 6).fit(X).labels_
    for other in (X + 1e8, X * 1e-12, X * 1e12):
        assert_array_equal(BoxplotStream(12, 6).fit(other).labels_, labels)


# Snapshots


def test_memory_grows_by_equal_steps_as_the_stream_doubles():
    model, sizes = BoxplotStream(2, 4, max_age=10, snapshots=8), []
    X = wandering(4096, window=2, series=3)
    for now, batch in enumerate(np.split(X, 64), 1):
        model.partial_fit(batch)
        sizes += [len(pickle.dumps(model))] * (now in (4, 16, 64))
    assert model.states_.max() > 100 and len(model.labels_) == 64
    assert max(len(span.fates) for span in model._pyramid.spans) <= 4
    assert sizes[2] - sizes[1] < 1.5 * (sizes[1] - sizes[0]) and sizes[2] < 2 * sizes[0]


def test_an_old_slot_moves_to_the_nearest_snapshots_and_says_so():
    model = BoxplotStream(2, 4).fit(wandering(1500, window=2, series=3))
    times = model.snapshot_times_
    assert set(range(1500 - 127, 1501)) <= set(times) and len(times) < 200
    assert all(np.abs(times - t).min() <= (1500 - t) / 32 for t in range(1500))
    slot = model.summarize(1, 70, 1001)
    assert (slot.start, slot.stop, slot.requested) == (64, 1008, (70, 1001)) and "nearest on record" in repr(slot)
    assert slot.counts.tolist() == [1008 - 64]
    narrow = model.summarize(1, 3, 4)
    assert narrow.start <= 3 < 4 <= narrow.stop and model.summarize(1, 1490, 9999).stop == 1500


# Macro-clusters


@pytest.mark.parametrize("cap", [3, 6, 50])
@pytest.mark.parametrize("opening", [*permutations(range(3)), (0, 0, 0)])
def test_three_planted_kinds_are_recovered_whichever_come_first(opening, cap):
    kinds = np.r_[opening, np.random.default_rng(cap).permutation(np.repeat([0, 1, 2], [30, 18, 7]))]
    model = BoxplotStream(20, cap).fit(planted(kinds, seed=cap))
    slot = model.summarize(3)
    assert_array_equal(slot.counts, np.bincount(kinds))
    assert_array_equal(slot.regimes_of(model.labels_), kinds)


def test_the_regimes_layer_forecasts_a_cycle():
    slot = BoxplotStream(20).fit(planted([0, 1, 2] * 10)).summarize(3)
    assert slot.markov.transition_matrix().to_numpy().tolist() == [[0, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert slot.markov.most_likely() == 0


@pytest.mark.parametrize("seed", range(6))
def test_macro_clusters_cost_the_least_that_any_round_from_any_start_reaches(seed):
    model = BoxplotStream(4, 6).fit(wandering(60, seed=seed))
    boxes, weights, slot = model.cluster_centers_, model.counts_, model.summarize(3)

    def means(groups):
        return np.array([np.average(boxes[groups == g], 0, weights[groups == g]) for g in range(3)])

    costs = []
    for centers in map(np.array, combinations(boxes, 3)):
        for _ in range(6):
            groups = distance(boxes[:, None], centers).argmin(axis=1)
            centers = means(groups)
            costs.append(weights @ distance(boxes, centers[groups]))
    groups = slot.regimes_of(model.states_)
    assert_allclose([box.to_numpy() for box in slot.boxplots], means(groups))
    assert slot.cost == pytest.approx(weights @ distance(boxes, means(groups)[groups])) == pytest.approx(min(costs))


def test_as_many_macro_clusters_come_back_as_were_asked_for_even_from_equal_states():
    groups = _macro_cluster(np.ones((5, 5, 2)), np.arange(1, 6), 4, np.random.default_rng(0))
    assert set(groups) == {0, 1, 2, 3}


@pytest.mark.skipif(not SHARED.exists(), reason="the rainfall data in ../shared is absent")
def test_australian_rainfall_gives_four_boxplots_of_all_97_windows():
    rain = pd.read_csv(SHARED / "data/curves/australia_rainfall.csv", index_col=0)
    model = BoxplotStream(window=30, max_clusters=50).partial_fit(rain)
    slot = model.summarize(4)
    assert model.counts_.sum() == slot.counts.sum() == 97 and len(slot.boxplots) == 4 and model.n_states_ <= 50
    for box in slot.boxplots:
        assert box.minimum.min() >= 0 and (np.diff(box.to_numpy(), axis=0) >= 0).all() and box.upper.max() > 1


# Smoothing and gaps


@pytest.mark.parametrize(("length", "splines"), [(5, 4), (30, 11), (30, 20), (365, 38)])
def test_smoothing_is_the_least_squares_spline_within_each_range(length, splines):
    window, t = np.random.default_rng(0).exponential(size=(length, 7)) ** 3, np.arange(length)
    knots = np.r_[[0] * 3, np.linspace(0, length - 1, splines - 2), [length - 1] * 3]
    expected = np.clip(make_lsq_spline(t, window, knots)(t), window.min(axis=0), window.max(axis=0))
    assert_allclose(smoothed(window, splines), expected, atol=1e-8)


def test_smoothing_keeps_equal_series_equal_and_flat_ones_flat():
    X = np.c_[np.tile(wandering(1, 30, 1), 13), np.full(30, 0.1)]
    fits = smoothed(X, 11)
    assert (fits[:, :13] == fits[:, :1]).all() and (fits[:, 13] == 0.1).all()


def test_a_dead_sensor_changes_nothing():
    X = wandering(20, window=8)
    model = BoxplotStream(8).fit(np.c_[np.full(160, np.nan), X])
    alive = BoxplotStream(8).fit(X)
    assert_array_equal(model.cluster_centers_, alive.cluster_centers_)
    assert model.absences_.tolist() == [20, 0, 0, 0, 0, 0, 0]
    assert_array_equal(model.outlier_counts_, np.r_[0, alive.outlier_counts_])
    assert alive.outlier_counts_.any()


def test_gaps_are_bridged_up_to_half_a_window_and_no_further():
    X = wandering(1, window=8)
    X[[0, 3, 4, 7], 1] = X[:5, 2] = np.nan
    filled = pd.DataFrame(X).drop(columns=2).interpolate(limit_direction="both")
    (box,) = BoxplotStream(8, smooth=False, whiskers="range").window_boxplots(X)
    assert_allclose(box.to_numpy(), ss.functional_boxplot(filled.T, whiskers="range").to_numpy())
    assert np.isnan(box.depths).tolist() == [False, False, True, False, False, False]


def test_a_window_with_two_working_series_is_skipped_and_ends_the_sequence():
    X = wandering(5)
    X[8:12, 2:] = np.nan
    model = BoxplotStream(4).fit(X)
    assert model.labels_[2] == model.predict(X)[2] == -1 and model.window_boxplots(X)[2] is None
    assert (model.n_windows_, model.n_skipped_, model.n_discarded_, model.summarize(1).n_skipped) == (5, 1, 0, 1)
    assert sum(steps_of(model.markov_).values()) == 2 and model.absences_.tolist() == [0, 0, 1, 1, 1, 1]
    with pytest.raises(ValueError, match="empty slot"):
        model.summarize(1, 2, 3)


# Bad input


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: m.fit(np.ones((40, 2))), "at least three series"),
        (lambda m: m.fit(np.ones(40)), "at least three series"),
        (lambda m: m.partial_fit(np.ones((40, 5))), "5 columns, but the model learned 6"),
        (lambda m: m.partial_fit(np.r_[np.ones((9, 6)), np.full((1, 6), np.inf)]), "row 9, column 0 is infinite"),
        (lambda m: m.partial_fit(np.full((4, 6), -1.7e308)), "too large"),
        (lambda m: m.summarize(6), "5 micro-clusters, too few for 6"),
        (lambda m: m.summarize(2, 3, 4), "1 micro-cluster, too few for 2"),
        (lambda m: m.summarize(0), "n_clusters must be"),
        (lambda m: m.summarize(1, 5, 5), "is empty"),
        (lambda m: m.summarize(1, 20), "is empty"),
        (lambda m: m.summarize(1, 25, 30), "is empty"),
        (lambda m: m.summarize(1, 9, 2), "is reversed"),
        (lambda m: m.summarize(1, -3), "start, which counts windows"),
        (lambda m: m.summarize(1, 0, "1980"), "stop is a date"),
    ],
)
def test_a_bad_call_is_named_and_changes_nothing(call, words):
    model = BoxplotStream(4, 5, threshold=0).fit(wandering(21)[:-1])
    before = model.copy()
    with pytest.raises(ValueError, match=words):
        call(model)
    assert_same(model, before)


@pytest.mark.parametrize(
    "options",
    [
        {"window": 1},
        {"window": 2.5},
        {"max_clusters": 1},
        {"max_age": 0},
        {"smooth": 3},
        {"smooth": 31},
        {"threshold": -1},
        {"threshold": "wide"},
        {"method": "deep"},
        {"whiskers": "long"},
        {"factor": -1},
        {"snapshots": 0},
    ],
)
def test_a_bad_parameter_is_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        BoxplotStream(**options).fit(wandering(10))


@pytest.mark.parametrize("change", [{"window": 5}, {"whiskers": "range"}, {"snapshots": 9}, {"max_clusters": 2}])
def test_the_meaning_of_a_state_cannot_change_in_mid_stream(change):
    model = BoxplotStream(4).fit(wandering(20)).set_params(**change)
    with pytest.raises(ValueError, match="once the stream has begun"):
        model.partial_fit(wandering(2))


def test_a_stream_with_nothing_to_show_says_why_and_still_has_a_card():
    short, blank = BoxplotStream().fit(np.ones((7, 3))), BoxplotStream().fit(np.full((60, 3), np.nan))
    for model, words in [(BoxplotStream(), "learned nothing"), (short, "7 of 30 rows"), (blank, "was skipped")]:
        with pytest.raises(ValueError, match=words):
            model.summarize(1)
        assert "BoxplotStream" in pickle.loads(pickle.dumps(model))._repr_html_()
