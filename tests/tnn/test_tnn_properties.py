"""The tuned loops against the plain rules, on seeded streams that strain each shortcut."""

import pickle

import numpy as np
import pytest

import streamstates as ss
from plain import PlainEMM, assert_same

pytestmark = pytest.mark.filterwarnings("ignore:The model has reached")


def stream(kind, rng, n=300):
    width = rng.integers(1, 10)
    path = rng.integers(8, size=n)[np.cumsum(rng.random(n) < 0.2) % n]
    rows = rng.normal(0, 4, (8, width))[path] + rng.normal(0, 0.1, (n, width))
    if kind == "overlapping":
        rows = rng.normal(0, 1.5 / width**0.7, (n, width))
    elif kind == "tied":
        rows = rng.integers(0, 5, (n, min(width, 3))) / 2
    elif kind == "drifting":  # centres wander into each other's rooms
        rows = rows[:, :2] * (np.cos(np.arange(n) / 40)[:, None] / 2)
    elif kind == "gappy":
        rows[rng.random(rows.shape) < 0.15] = np.nan
        rows[rng.random(n) < 0.02] = np.nan
    return rows


@pytest.mark.parametrize("kind", ["separate", "overlapping", "tied", "drifting", "gappy"])
@pytest.mark.parametrize("measure", ["euclidean", "sqeuclidean", "manhattan", "chebyshev"])
@pytest.mark.parametrize("seed", range(3))
def test_labels_model_and_matches_equal_the_plain_rules(kind, measure, seed):
    rng = np.random.default_rng([seed, len(kind), len(measure)])
    rows = stream(kind, rng)
    decay = 0.0 if kind == "tied" or seed == 0 else 0.3  # rounding under fading would settle ties either way
    options = {"measure": measure, "centroids": seed < 2, "decay": decay, "max_states": [1000, 12, 6][seed]}
    model, plain = ss.EMM(1.0, **options).fit(rows), PlainEMM(1.0, **options)
    assert model.labels_.tolist() == plain.learn(rows)
    assert_same(model, plain)
    for match in ("exact", "nn", 0.5, 2.0):
        assert model.predict(rows[::5], match).tolist() == plain.predict(rows[::5], match)


@pytest.mark.parametrize("measure", ["cosine", "correlation", "ejaccard", "kullback"])
@pytest.mark.parametrize("centroids", [False, True])
def test_the_other_measures_equal_the_plain_rules(measure, centroids):
    rng = np.random.default_rng(1)
    rows = rng.gamma(2, 1, (6, 9))[rng.integers(6, size=120)] * rng.uniform(0.7, 1.3, (120, 9))
    rows[rng.random(rows.shape) < 0.05] = np.nan
    model, plain = ss.EMM(0.06, measure, centroids).fit(rows), PlainEMM(0.06, measure, centroids)
    assert model.labels_.tolist() == plain.learn(rows)
    assert 3 < model.n_states_ < 100
    assert_same(model, plain)


@pytest.mark.parametrize("kind", ["separate", "overlapping", "tied", "drifting", "gappy"])
def test_the_shortcut_changes_no_label_on_long_streams(kind):
    """Squared Euclidean distance takes no shortcut, and with one threshold of 1 it picks the same states."""
    for seed in range(20):
        rows = stream(kind, np.random.default_rng(seed), n=5000)
        decay = [0.0, 0.05, 0.5][seed % 3] * (kind != "tied")
        quick, scanned = (ss.TNN(1.0, m, True, decay).fit(rows) for m in ("euclidean", "sqeuclidean"))
        if kind == "tied":  # a root may round two nearly equal distances to one, so compare fixed centres
            quick, scanned = (ss.TNN(1.0, m, False).fit(rows) for m in ("euclidean", "sqeuclidean"))
        np.testing.assert_array_equal(quick.labels_, scanned.labels_)
        for match in ("exact", "nn"):
            np.testing.assert_array_equal(quick.predict(rows, match), scanned.predict(rows, match))


@pytest.mark.parametrize("states", [15, 64, 65, 200])
@pytest.mark.parametrize("width", [3, 8, 13])
def test_guesses_among_many_states_change_no_label(states, width):
    """Some centres stand clear and some crowd a neighbour. Moves go to a usual follower, or anywhere."""
    rng = np.random.default_rng([states, width])
    centers = rng.uniform(-30, 30, (states, width))
    centers[: states // 5] = centers[-(states // 5) :] + rng.normal(0, 1.3 / width**0.5, (states // 5, width))
    steps = np.where(rng.random(8000) < 0.5, 1, rng.integers(states, size=8000)) * (rng.random(8000) < 0.3)
    rows = centers[np.cumsum(steps) % states] + rng.normal(0, 0.4 / width**0.5, (8000, width))
    for decay in (0.0, 1e-4, 0.01):
        quick, scanned = (ss.EMM(1.0, m, True, decay) for m in ("euclidean", "sqeuclidean"))
        ours, theirs = quick.observe(rows), scanned.observe(rows)
        np.testing.assert_array_equal(ours.states, theirs.states)
        np.testing.assert_array_equal(ours.distances, np.sqrt(theirs.distances))
        np.testing.assert_array_equal(quick.cluster_centers_, scanned.cluster_centers_)
        np.testing.assert_array_equal(quick.counts_, scanned.counts_)
        for match in ("exact", "nn"):
            np.testing.assert_array_equal(quick.predict(rows, match), scanned.predict(rows, match))


def test_rows_one_by_one_outgrow_the_table_and_keep_their_labels():
    rows = np.random.default_rng(0).uniform(0, 12, (600, 2))
    whole, singly, labels = ss.EMM(1.0, max_states=50).fit(rows), ss.EMM(1.0, max_states=50), []
    for row in rows:
        singly.learn_one(dict(enumerate(row)))
        labels.append(singly.labels_)
    assert np.concatenate(labels).tolist() == whole.labels_.tolist()
    assert singly.n_evicted_ == whole.n_evicted_ > 0
    assert [singly.predict_one(dict(enumerate(row))) for row in rows] == whole.predict(rows).tolist()


@pytest.mark.parametrize("kind", ["overlapping", "drifting", "gappy"])
def test_any_split_into_batches_gives_the_same_model(kind):
    rng = np.random.default_rng(3)
    rows, options = stream(kind, rng, n=1500), {"threshold": 0.8, "decay": 0.01, "max_states": 9}
    whole, pieces, singly, labels = ss.EMM(**options).fit(rows), ss.EMM(**options), ss.EMM(**options), []
    for piece in np.split(rows, np.sort(rng.integers(1, len(rows), 25))):
        pieces = pickle.loads(pickle.dumps(pieces.partial_fit(piece)))
        labels += pieces.labels_.tolist()
    for row in rows:
        singly.learn_one(dict(enumerate(row)))
    assert labels == whole.labels_.tolist()
    for model in (pieces, singly):
        np.testing.assert_array_equal(model.cluster_centers_, whole.cluster_centers_)
        assert model.markov_.transitions().equals(whole.markov_.transitions())


def test_threads_match_as_one_does():
    rows = stream("gappy", np.random.default_rng(0), n=60_000)
    model = ss.TNN(1.0).fit(rows[:5000])
    in_parts = np.concatenate([model.predict(part) for part in np.split(rows, 60)])
    np.testing.assert_array_equal(model.predict(rows), in_parts)
