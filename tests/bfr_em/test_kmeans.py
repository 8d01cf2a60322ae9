"""k-means and bisecting k-means: parity, weights, offsets, mending and bad input."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn import cluster
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from streamstates.bfr_em.kmeans import BisectingKMeans, KMeans

RNG = np.random.default_rng(0)
TRUTH = RNG.integers(4, size=300)
BLOBS = np.array([[0, 0, 0], [9, 0, 0], [0, 9, 0], [0, 0, 9]])[TRUTH] + RNG.normal(size=(300, 3))
CLOUD = RNG.normal(size=(200, 2))
MODELS = [
    *(KMeans(4, init=init, random_state=0) for init in ("k-means++", "random", "farthest", "hierarchical")),
    KMeans(4, update="incremental", random_state=0),
    BisectingKMeans(4, random_state=0),
    BisectingKMeans(4, split="count", refine=True, random_state=0),
]
every_model = pytest.mark.parametrize("model", MODELS, ids=repr)


def test_agrees_with_scikit_learn_from_the_same_start():
    ours, theirs = KMeans(6, init=CLOUD[:6]).fit(CLOUD), cluster.KMeans(6, init=CLOUD[:6], n_init=1).fit(CLOUD)
    assert np.array_equal(ours.labels_, theirs.labels_) and np.isclose(ours.inertia_, theirs.inertia_)
    assert np.allclose(ours.transform(CLOUD), theirs.transform(CLOUD))


@every_model
@pytest.mark.parametrize("X", [BLOBS, BLOBS + 1e8, (BLOBS + 1e4).astype(np.float32), np.c_[BLOBS, np.ones(300)]])
def test_finds_the_blobs_wherever_they_lie(model, X):
    before, model = X.copy(), clone(model).fit(X)
    assert adjusted_rand_score(TRUTH, model.labels_) == 1 and np.array_equal(X, before)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.labels_)


@every_model
def test_sums_of_squares_add_up(model):
    model = clone(model).fit(CLOUD)
    assert np.isclose(model.inertia_, ((CLOUD - model.cluster_centers_[model.labels_]) ** 2).sum())
    assert np.isclose(model.inertia_ + model.between_ss_, 200 * CLOUD.var(axis=0).sum())
    assert np.array_equal(model.counts_, np.bincount(model.labels_))


@pytest.mark.parametrize("model", [model for model in MODELS if "incremental" not in repr(model)], ids=repr)
def test_a_weight_of_three_equals_three_copies(model):
    weights = np.arange(200) % 4
    weighted, copied = clone(model).fit(CLOUD, sample_weight=weights), clone(model).fit(CLOUD.repeat(weights, axis=0))
    assert np.allclose(weighted.cluster_centers_, copied.cluster_centers_)
    assert np.array_equal(weighted.counts_, copied.counts_) and np.isclose(weighted.inertia_, copied.inertia_)


@every_model
def test_as_many_clusters_as_distinct_rows_and_no_more(model):
    X = np.array([[0.0], [1], [2], [3]]).repeat([1500, 1, 1, 2], axis=0)
    assert sorted(clone(model).fit(X).counts_) == [1, 1, 2, 1500]
    with pytest.raises(ValueError, match="only 3 distinct rows"):
        clone(model).fit(X[:-2])
    with pytest.raises(ValueError, match="only 1 distinct row"):
        clone(model).fit(X[:1])


@pytest.mark.filterwarnings("ignore:Number of distinct clusters")
@pytest.mark.parametrize("update", ["batch", "incremental"])
def test_a_useless_start_leaves_no_cluster_empty(update):
    model = KMeans(4, init=np.full((4, 3), 1e3), update=update)
    assert model.fit(BLOBS).counts_.all()
    with pytest.raises(ValueError, match="only 2 distinct rows"):
        model.fit(BLOBS[:2].repeat(5, axis=0))


def test_partial_fit_in_batches_equals_single_rows():
    whole, single = KMeans(4, init=BLOBS[:4]).partial_fit(BLOBS), KMeans(4, init=BLOBS[:4])
    labels = [single.partial_fit([row]).labels_[0] for row in BLOBS]
    assert np.array_equal(labels, whole.labels_) and np.array_equal(single.cluster_centers_, whole.cluster_centers_)
    assert np.isclose(whole.total_ss_, 300 * BLOBS.var(axis=0).sum())


def test_mending_returns_new_models_whose_sums_are_right():
    many, few = KMeans(9, tol=0, random_state=0).fit(BLOBS), KMeans(1, random_state=0).fit(BLOBS)
    before = pickle.dumps((many, few))
    for mended in (many.merge_close(4), few.split_loose(BLOBS, 5)):
        assert adjusted_rand_score(TRUTH, mended.labels_) == 1 and mended.n_clusters == 4
        assert np.isclose(mended.inertia_, ((BLOBS - mended.cluster_centers_[mended.labels_]) ** 2).sum())
    assert many.merge_close(100, max_variance=5).n_clusters == 4
    dropped = many.drop_small(30)
    assert np.array_equal(dropped.labels_ < 0, many.counts_[many.labels_] < 30) and dropped.counts_.min() >= 30
    assert pickle.dumps((many, few)) == before
    with pytest.raises(ValueError, match="No cluster would be left"):
        many.drop_small(1000)


def test_splitting_stops_at_single_rows():
    assert KMeans(2, random_state=0).fit(CLOUD[:9]).split_loose(CLOUD[:9] + 1e8, 1e-300).inertia_ == 0


def test_bisecting_gives_nested_clusterings():
    tree = BisectingKMeans(6, random_state=0).fit(CLOUD)
    for k in range(1, 6):
        coarse, fine = tree.predict(CLOUD, k), tree.predict(CLOUD, k + 1)
        assert np.array_equal(np.where(fine == k, tree.parents_[k], fine), coarse)
    assert (np.diff(tree.errors_) < 0).all() and np.isclose(tree.errors_[-1], tree.inertia_)
    assert BisectingKMeans(6, refine=True, random_state=0).fit(CLOUD).inertia_ < tree.inertia_


def test_frames_are_matched_by_name_and_names_stay_text():
    frame = pd.DataFrame(BLOBS, columns=["<b>", "y", "z"])
    model = KMeans(4, init=frame[:4][["z", "y", "<b>"]]).fit(frame)
    assert np.array_equal(model.start_, BLOBS[:4]) and "&lt;b&gt;" in model._repr_html_()
    assert np.array_equal(model.predict(frame[["z", "<b>", "y"]]), model.labels_)
    assert make_pipeline(StandardScaler(), KMeans(4)).fit_transform(frame).shape == (300, 4)


@pytest.mark.parametrize("kind", [KMeans, BisectingKMeans])
@pytest.mark.parametrize(
    ("X", "weights", "words"),
    [
        ([[1, 2], [3, np.nan]], None, "missing at row 1, column 1"),
        ([[1, 2], [np.inf, 4]], None, "row 1, column 0 is infinite"),
        ([[1, 2], [1e200, 4]], None, "too large"),
        ([[1, 2], [3]], None, "different lengths"),
        ([], None, "empty"),
        ([[1], [2]], [1, -1], "row 1 is -1"),
        ([[1], [2]], [1, np.nan], "finite"),
        ([[1], [2]], [0, 0], "Every weight is zero"),
        ([[1], [2]], [1], "one weight a row"),
    ],
)
def test_bad_input_leaves_the_model_as_it_was(kind, X, weights, words):
    model = kind(2, n_init=1, random_state=0).fit(CLOUD)
    before = pickle.dumps(model)
    with pytest.raises(ValueError, match=words):
        model.fit(X, sample_weight=weights)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("bad", [{"init": "best"}, {"init": [[1, 2]]}, {"n_clusters": 2.5}, {"update": 1}, {"tol": -1}])
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        KMeans(**bad).fit(CLOUD)


@pytest.mark.parametrize("kind", [KMeans, BisectingKMeans])
def test_predicting_before_learning(kind):
    with pytest.raises(ValueError, match="learned nothing yet"):
        kind().predict(CLOUD)
