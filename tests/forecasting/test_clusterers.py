"""The Markov layer on other libraries' clusterers."""

import pickle

import numpy as np
import pytest
from sklearn.cluster import Birch, MiniBatchKMeans

import streamstates as ss

cluster = pytest.importorskip("river.cluster")
CLUSTERERS = [
    cluster.CluStream(max_micro_clusters=9, time_gap=10_000, time_window=150),
    cluster.DBSTREAM(clustering_threshold=1.0, fading_factor=0.05),
    cluster.DenStream(decaying_factor=0.05, epsilon=0.8, n_samples_init=30),
    Birch(threshold=0.4, branching_factor=3),
    MiniBatchKMeans(7, batch_size=40, reassignment_ratio=0.3, random_state=0),
]
PLACES = np.r_[np.tile([0, 1, 2], 80), np.tile([3, 4, 5], 80)]
ROWS = 20 * np.c_[PLACES, PLACES**2 % 7] + np.random.default_rng(0).normal(0, 0.3, (len(PLACES), 2))
each_clusterer = pytest.mark.parametrize("clusterer", CLUSTERERS, ids=lambda each: type(each).__name__)


@each_clusterer
def test_the_counts_are_those_of_the_final_labels(clusterer):
    model = ss.MarkovClusterer(clusterer).fit(ROWS)
    assert model.markov_.transitions().equals(ss.MarkovLayer().update(model.labels_).transitions())
    assert np.array_equal(model.markov_.states_, model.states_) and (model.labels_[-50:] >= 0).mean() > 0.5


@pytest.mark.parametrize("clusterer", CLUSTERERS[1:4], ids=lambda each: type(each).__name__)
def test_an_id_stays_with_its_place(clusterer):
    model = ss.MarkovClusterer(clusterer).fit(ROWS)
    kept = model.labels_ >= 0
    centers = model.cluster_centers_[np.searchsorted(model.states_, model.labels_[kept])]
    assert np.mean(np.abs(centers - ROWS[kept]).max(axis=1) < 5) > 0.97


def test_a_merge_adds_the_counts():
    model = ss.MarkovClusterer(cluster.CluStream(n_macro_clusters=2, max_micro_clusters=3, time_gap=10_000))
    assert model.fit([[0, 0], [50, 9], [1, 1], [90, -70]]).labels_.tolist() == [0, 1, 0, 3]
    assert model.markov_.counts_.tolist() == [2, 1, 1]


@each_clusterer
def test_a_failed_call_changes_nothing_and_a_gap_is_a_break(clusterer):
    model = ss.MarkovClusterer(clusterer).fit(ROWS[:90])
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match="column"):
        model.partial_fit(ROWS[:5, :1])
    assert pickle.dumps(model) == before
    model.learn_one({0: 1.0, 1: np.nan})
    assert model.markov_.current_state_ == -1 and model.n_samples_seen_ == 91
