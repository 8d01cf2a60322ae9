import itertools

import numpy as np
import pandas as pd
import pytest
from scipy.cluster import hierarchy
from scipy.spatial.distance import cdist
from sklearn.cluster import DBSCAN, AgglomerativeClustering, KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import streamstates as ss
from streamstates.datasets.synthetic import make_stream
from streamstates.manipulation.editing import merge_groups
from streamstates.manipulation.reclustering import emm_from_labels, group_states, pool_transitions

STREAM = make_stream(300, random_state=0)
LINKAGES = ["single", "complete", "average", "weighted", "ward", "centroid", "median"]


@pytest.fixture
def model():
    """Its ids have holes, so that a position taken for an id shows."""
    gone = ss.prune(ss.EMM(0.1).fit([[50, 50], [60, 60], [70, 70]]), 1)
    return gone.partial_fit(STREAM.rows)


def counts(model):
    return model.markov_.to_sparse().toarray()


@pytest.mark.parametrize(
    "method, options",
    [(name, {"n_states": 4}) for name in [*LINKAGES, "kmeans", "kmedoids"]]
    + [
        ("kmeans", {"n_states": 4, "use_counts": True}),
        ("kmedoids", {"n_states": 4, "use_counts": True}),
        ("average", {"height": 0.6}),
        ("reachability", {}),
        ("reachability", {"threshold": 0.4}),
        ("tnn", {"threshold": 0.5}),
        (DBSCAN(0.3, min_samples=2), {}),
        (KMeans(n_init=5, random_state=0), {"n_states": 4, "use_counts": True}),
        (GaussianMixture(random_state=0), {"n_states": 4}),
        (AgglomerativeClustering(4, metric="precomputed", linkage="average"), {}),
    ],
    ids=str,
)
def test_every_method_finds_the_planted_clusters(model, method, options):
    merged, groups = ss.recluster(model, method, **options), group_states(model, method, **options)
    assert adjusted_rand_score(merged.labels_, STREAM.labels) == 1
    assert merged.states_.tolist() == sorted(set(groups))
    assert (groups <= groups.index).all() and (groups[model.labels_] == merged.labels_).all()
    np.testing.assert_array_equal(counts(merge_groups(model, groups)), counts(merged))
    assert merged.partial_fit(STREAM.centers).n_states_ == 4
    assert not hasattr(method, "labels_")


@pytest.mark.parametrize("method", LINKAGES[:5])
def test_a_linkage_cuts_as_scipy_does(method):
    points = np.random.default_rng(1).normal(size=(1100, 3))  # more than one block of distances
    expected = hierarchy.fcluster(hierarchy.linkage(points, method), 7, "maxclust")
    assert adjusted_rand_score(group_states(ss.TNN(1e-6).fit(points), method, 7), expected) == 1


def test_reachability_follows_a_chain_across_blocks():
    places = np.random.default_rng(0).permutation(np.r_[:700, 705:1400])
    groups = group_states(ss.TNN(0.6).fit(places), "reachability")
    assert adjusted_rand_score(groups, places < 700) == 1


@pytest.mark.parametrize("method", [*LINKAGES, "kmeans", "kmedoids"])
def test_equal_distances_still_give_the_number_asked_for(method):
    models = ss.recluster(ss.EMM(0.5).fit(np.arange(6)), method, range(1, 7))
    assert [m.n_states_ for m in models] == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("method", ["average", "kmeans", "kmedoids"])
def test_one_state_and_states_that_share_no_column(method):
    assert ss.recluster(ss.EMM(1).fit([0]), method, 1).n_states_ == 1
    gappy = ss.EMM(0.1).fit([[0, np.nan], [1, np.nan], [np.nan, 5], [np.nan, 6]])
    merged = ss.recluster(gappy, method, 2)
    assert merged.n_states_ == 2 and np.isfinite(merged.thresholds_).all()


def test_no_swap_improves_the_medoids():
    points = np.random.default_rng(2).normal(size=(40, 2))
    medoids = ss.recluster(ss.TNN(1e-6, "manhattan").fit(points), "kmedoids", 4).cluster_centers_
    assert (cdist(medoids, points).min(axis=1) == 0).all()
    cost = cdist(points, medoids, "cityblock").min(axis=1).sum()
    for i, point in itertools.product(range(4), points):
        assert cdist(points, [*np.delete(medoids, i, 0), point], "cityblock").min(axis=1).sum() >= cost - 1e-9


def test_noise_stays_as_it_is():
    model = ss.EMM(0.5).fit([0, 1, 50, 90])
    assert ss.recluster(model, DBSCAN(2, min_samples=2)).states_.tolist() == [0, 2, 3]


def test_the_models_own_measure_is_used():
    model = ss.EMM(1e-4, "cosine").fit([[1, 0], [0, 1], [100, 5], [5, 100]])
    assert group_states(model, "average", 2).tolist() == [0, 1, 0, 1]


def test_pooling_keeps_the_states_and_the_counts_between_groups(model):
    pooled, groups = pool_transitions(model), group_states(model, "reachability")
    np.testing.assert_array_equal(pooled.cluster_centers_, model.cluster_centers_)
    np.testing.assert_allclose(counts(merge_groups(pooled, groups)), counts(merge_groups(model, groups)))
    a, b = (groups.to_numpy() == group for group in groups.unique()[:2])
    np.testing.assert_allclose(counts(pooled)[a][:, b], counts(model)[a][:, b].mean())
    assert pooled.markov_.initial_distribution("counts").sum() == pytest.approx(1)
    np.testing.assert_allclose(counts(model), pool_transitions(model.markov_, model.states_).to_sparse().toarray())


def test_combining_keeps_every_count_and_reuses_no_id():
    first, second = (
        ss.remove_states(ss.EMM(1).fit([0, 5, 0, 9]), 2),
        ss.remove_states(ss.EMM(1).fit([5, 30, 40, 30]), 2),
    )
    joined, ids = ss.combine(iter([first, second]), return_ids=True)
    assert [m.to_dict() for m in ids] == [{0: 0, 1: 1}, {0: 3, 1: 4}]
    assert counts(joined).tolist() == [[0, 1, 0, 0], [1, 0, 0, 0], [0, 0, 0, 1], [0, 0, 0, 0]]
    assert joined.labels_.tolist() == [3, 4, -1, 4] and joined.markov_.current_state_ == 4
    split = ss.split_state(joined, 0)
    assert split.states_.tolist() == split.markov_.states_.tolist() == [1, 3, 4, 6, 7]
    assert joined.partial_fit([70]).markov_.transition(4, 6, "counts") == 1


def test_parts_learned_apart_combine_into_the_whole():
    parts = np.array_split(STREAM.rows, 7)
    models = [ss.EMM(0.5).fit(part) for part in parts]
    joined, ids = ss.combine(models, merge=True, return_ids=True)
    whole = ss.EMM(0.5).fit(np.vstack([row for part in parts for row in ([np.nan] * 2, part)]))
    np.testing.assert_array_equal(counts(joined), counts(whole))
    np.testing.assert_allclose(joined.cluster_centers_, whole.cluster_centers_)
    assert joined.markov_.initial_distribution().equals(whole.markov_.initial_distribution())
    labels = np.concatenate([to[m.labels_] for to, m in zip(ids, models, strict=True)])
    np.testing.assert_array_equal(labels, STREAM.labels)


def test_combining_again_and_again_does_not_swallow_the_neighbours():
    joined = ss.EMM(1).fit([0.0] * 1000)
    for place in np.arange(0.9, 6, 0.9):
        joined = ss.combine([joined, ss.EMM(1).fit([place])], merge=True)
    assert joined.thresholds_.max() < 2


def test_combining_matches_columns_by_name_and_takes_empty_models():
    table = pd.DataFrame({"a": [0, 5], "b": [1, 9]})
    first, second = ss.TNN(1).fit(table), ss.TNN(1).fit(table[["b", "a"]])
    empty = ss.prune(first, 9)
    assert ss.combine([empty, first, empty, second], merge=True).counts_.tolist() == [2, 2]
    assert ss.combine([ss.prune(ss.EMM(1).fit(table), 9)] * 2, merge=True).partial_fit(table).labels_.tolist() == [4, 5]


def test_layers_combine_apart_or_by_id():
    layers = [ss.MarkovLayer().update([0, 1]), ss.MarkovLayer().update([0, 1, 2])]
    assert ss.combine(layers).states_.tolist() == [0, 1, 2, 3, 4]
    merged = ss.combine(layers, merge=True)
    assert merged.transition(0, 1, "counts") == 2 and merged.current_state_ == 2


@pytest.mark.parametrize("measure", ["euclidean", "manhattan"])
def test_a_clustering_becomes_a_model_that_knows_its_rows(measure):
    table, labels = pd.DataFrame(STREAM.rows, columns=["x", "y"]), STREAM.labels * 2
    model = emm_from_labels(table, labels, measure=measure)
    np.testing.assert_array_equal(model.predict(table[["y", "x"]]), labels)
    assert model.markov_.transitions().equals(ss.MarkovLayer().update(labels).transitions())
    assert (cdist(model.cluster_centers_, table).min(axis=1) == 0).all() == (measure == "manhattan")
    assert model.partial_fit([STREAM.centers[0], [9, 9]]).labels_.tolist() == [0, 7]


def test_noise_breaks_and_lone_rows_in_a_clustering():
    model = emm_from_labels([0, 2, 99, np.nan, 10], [0, 0, -1, 0, 1])
    assert model.labels_.tolist() == [0, 0, -1, -1, 1] and counts(model).sum() == 1
    np.testing.assert_allclose(model.thresholds_, 1)
    alike = emm_from_labels([0.1] * 3 + [0.7] * 3, [0] * 3 + [1] * 3)
    assert alike.predict([0.1 + 1e-7, 0.7]).tolist() == [0, 1]
    given = emm_from_labels([0, 2], [0, 1], 0.5, centers=[[1], [3]])
    assert given.cluster_centers_.tolist() == [[1], [3]] and given.thresholds_.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda m: ss.recluster(m, n_states=999), "has only"),
        (lambda m: ss.recluster(m, n_states=0), "at least 1"),
        (lambda m: ss.recluster(m, n_states=[]), "empty"),
        (lambda m: ss.recluster(m), "give n_states or height"),
        (lambda m: ss.recluster(m, n_states=2, height=1), "not both"),
        (lambda m: ss.recluster(m, "kmeans", height=1), "takes no height"),
        (lambda m: ss.recluster(m, "tnn", 3), "takes no n_states"),
        (lambda m: ss.recluster(m, "best", 3), "must be one of"),
        (lambda m: ss.recluster(m, KMeans, 3), r"KMeans\(\)"),
        (lambda m: ss.recluster(m, DBSCAN(), 3), "its own number"),
        (lambda m: ss.recluster(m.markov_, n_states=2), "no centres"),
        (lambda m: ss.recluster(ss.prune(m, 999), n_states=1), "no states"),
        (lambda m: ss.recluster(ss.split_state(ss.EMM(1).fit([0]), 0), "kmeans", 2), "only 1 of"),
        (lambda m: group_states(m, n_states=[2, 3]), "one n_states"),
        (lambda m: ss.combine([]), "nothing to combine"),
        (lambda m: ss.combine([m, ss.EMM()]), "learned nothing"),
        (lambda m: ss.combine([m, m.markov_]), "different kinds"),
        (lambda m: ss.combine([m, ss.EMM(1).fit([1])]), "different columns"),
        (lambda m: ss.combine([m, *(ss.EMM(1).fit([{"a": 1, c: 2}]) for c in "bc")]), "different columns"),
        (lambda m: ss.combine([m, ss.EMM(1, "cosine").fit([[1, 2]])]), "different measures"),
        (lambda m: emm_from_labels([1, 2], [0]), "2 rows but 1 labels"),
        (lambda m: emm_from_labels([1, 2], [-1, -1]), "No row"),
    ],
)
def test_bad_input_is_named(model, call, words):
    with pytest.raises(ValueError, match=words):
        call(model)
