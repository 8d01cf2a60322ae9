"""BFR against k-means on all the rows, and its promises: one pass, bounded sets, exact sums, safe failure."""

import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.cluster import KMeans

import streamstates as ss
from cluster import dask_client  # noqa: F401
from streamstates.bfr_em.bfr import BFR


def blobs(seed=0, n=6000, d=4, k=5, box=10.0, even=True):
    """Rows sorted by cluster."""
    rng = np.random.default_rng(seed)
    truth = np.sort(rng.choice(k, n, p=None if even else rng.dirichlet(np.full(k, 0.5))))
    return rng.uniform(-box, box, (k, d))[truth] + rng.normal(size=(n, d)) * rng.uniform(0.5, 1.5, (k, d))[truth]


def error(X, centers):
    return sum(((part[:, None] - centers) ** 2).sum(axis=2).min(axis=1).sum() for part in np.array_split(X, 8))


def excess(model, X):
    X = np.asarray(X, np.float64)
    best = KMeans(model.n_clusters, n_init=10, random_state=0).fit(X).cluster_centers_
    return error(X, model.cluster_centers_) / error(X, best) - 1


def assert_same(a, b):
    assert np.array_equal(a.cluster_centers_, b.cluster_centers_) and np.array_equal(a.counts_, b.counts_)


SHAPES = {
    "two columns": ({"d": 2, "k": 8}, 500),
    "thirty columns": ({"d": 30}, 500),
    "overlapping": ({"d": 3, "box": 2}, 700),
    "overlapping in thirty columns": ({"d": 30, "box": 1}, 700),
    "unequal sizes": ({"k": 8, "even": False}, 1000),
    "small chunks": ({"n": 2000}, 25),
    "sampled chunks": ({"n": 20_000, "k": 10}, 5000),
    "overlapping in many chunks": ({"n": 30_000, "d": 8, "k": 10, "box": 1.5}, 1500),
    "one chunk": ({"k": 10, "box": 4}, 10**6),
}


@pytest.mark.parametrize(("seed", "shuffle"), [(0, False), (1, False), (2, True)])
@pytest.mark.parametrize("shape", SHAPES)
def test_within_two_per_cent_of_kmeans(shape, seed, shuffle):
    options, chunk_rows = SHAPES[shape]
    X = blobs(seed, **options)
    X = np.random.default_rng(seed).permutation(X) if shuffle else X
    assert excess(BFR(options.get("k", 5), chunk_rows=chunk_rows, random_state=seed).fit(X), X) < 0.02


@pytest.mark.parametrize("chunk_rows", [400, 4000])
def test_an_offset_float32_and_a_constant_column_do_no_harm(chunk_rows):
    X = np.c_[blobs(), np.full(6000, 0.1)]
    near = BFR(5, chunk_rows=chunk_rows, random_state=0).fit(X)
    for moved in (X + 1e8, (X + 1e4).astype(np.float32), X * 1e-30, X * 1e100):
        model = BFR(5, chunk_rows=chunk_rows, random_state=0).fit(moved)
        assert len(set(zip(model.labels_, near.labels_, strict=True))) == 5
        assert (model.variances_[:, -1] == 0).all() and (model.variances_[:, :-1] > 0).all()
        assert model.history_["discard"].iloc[-1] > 5950


def test_the_clusters_add_up_to_the_rows():
    X = np.random.default_rng(0).standard_t(2, (20_000, 3))
    model = BFR(4, chunk_rows=5000, max_retained=30, max_compressed=7, tail=0.05, random_state=0).fit(X)
    assert model.counts_.sum() == model.n_rows_ == len(X)
    assert np.allclose(model.counts_ @ model.cluster_centers_, X.sum(axis=0))
    assert np.allclose(model.counts_ @ (model.variances_ + model.cluster_centers_**2), (X**2).sum(axis=0))
    history = model.history_
    assert (history[["discard", "compressed", "retained"]].sum(axis=1) == history["rows"]).all()
    assert history["retained"].max() <= 30 and history["mini_clusters"].max() == 7
    assert np.array_equal(model.sets_.retained.means, X[model.sets_.retained.rows])


def test_inertia_is_exact_in_memory_and_close_on_a_stream():
    X = blobs(box=2)
    model = BFR(5, chunk_rows=2000, random_state=0)
    assert np.isclose(model.fit(X).inertia_, error(X, model.cluster_centers_))
    assert np.isclose(model.fit(iter([X])).inertia_, error(X, model.cluster_centers_), rtol=0.05)
    assert np.allclose(model.counts_, np.bincount(model.predict(X)), rtol=0.15)
    assert np.allclose(model.counts_ @ (model.variances_ + model.cluster_centers_**2), (X**2).sum(axis=0))


def test_heavy_tails_cost_little_when_leftovers_are_assigned():
    X = np.random.default_rng(0).lognormal(size=(20_000, 3))
    assert excess(BFR(6, chunk_rows=4000, random_state=0).fit(X), X) < 0.02


def test_the_model_does_not_grow_with_the_stream():
    rng, sizes = np.random.default_rng(0), []
    model = BFR(2, chunk_rows=100, max_discard=8, max_retained=10, max_compressed=5, tail=0.01, random_state=0)
    for chunks in (210, 500):
        model.partial_fit(rng.standard_t(3, (100, 2)) for _ in range(chunks))
        sizes.append(len(pickle.dumps(model)))
    assert sizes[1] < 1.4 * sizes[0] < 12_000 and len(model.history_) == 200


def test_every_source_gives_the_same_model(tmp_path):
    X = blobs(n=3000).round(6)
    frame = pd.DataFrame(X, columns=list("abcd"))
    np.save(tmp_path / "x.npy", X)
    frame.to_csv(tmp_path / "x.csv", index=False)
    first = BFR(5, chunk_rows=700, random_state=0).fit(X)
    mapped = np.load(tmp_path / "x.npy", mmap_mode="r")
    for source in (mapped, tmp_path / "x.npy", tmp_path / "x.csv", iter(np.array_split(X, 37)), lambda: [frame]):
        model = clone(first).fit(source)
        assert np.allclose(model.cluster_centers_, first.cluster_centers_) and model.labels_ is None
    assert np.array_equal(clone(first).fit_predict(tmp_path / "x.csv"), first.labels_)
    assert np.array_equal(clone(first).fit(frame).predict(frame[list("dcba")]), first.labels_)
    assert np.isclose(first.score(mapped), -error(X, first.cluster_centers_))
    with pytest.raises(ValueError, match="second pass"):
        clone(first).fit_predict(iter([X]))


@pytest.mark.parametrize("chunk_rows", [300, 4000])
@pytest.mark.parametrize("shuffle", [False, True])
def test_far_rows_are_reported_and_take_no_cluster(chunk_rows, shuffle):
    rng = np.random.default_rng(1)
    clean = rng.permutation(blobs()) if shuffle else blobs()
    X, planted = clean.copy(), np.r_[0, rng.choice(np.arange(1, 6000), 19, replace=False)]
    X[planted] = rng.normal(size=(20, 4)) * np.geomspace(100, 1e6, 20)[:, None]
    model = BFR(5, leftovers="outliers", chunk_rows=chunk_rows, random_state=0).fit(X)
    assert set(planted) <= set(model.outliers_["row"].dropna()) and model.outliers_["count"].sum() < 30
    assert model.counts_.sum() + model.outliers_["count"].sum() == len(X)
    assert (model.labels_[planted] == -1).all() and excess(model, clean) < 0.02
    assert BFR(5, random_state=0).fit(X).outliers_.empty


@pytest.mark.parametrize("d", [1, 8, 30])
def test_the_tail_is_the_share_turned_away_in_any_dimension(d):
    X = np.random.default_rng(0).normal(size=(40_000, d))
    assert 0.007 < (BFR(1, tail=0.01, leftovers="outliers", random_state=0).fit_predict(X) < 0).mean() < 0.02


def test_a_rare_distinct_row_still_gets_its_cluster():
    X = np.zeros((30_000, 2))
    X[[17, 29_000]] = [[1, 0], [0, 1]]
    for leftovers in ("assign", "outliers"):
        model = BFR(3, chunk_rows=10_000, leftovers=leftovers, random_state=0).fit(X)
        assert sorted(model.counts_) == [1, 1, 29_998]


def test_partial_fit_waits_for_enough_distinct_rows():
    model = BFR(3, random_state=0).partial_fit([[1.0]] * 5).partial_fit([[2.0]])
    assert "too few" in model._repr_html_()
    with pytest.raises(ValueError, match="fewer distinct rows"):
        model.predict([[1.0]])
    assert sorted(model.partial_fit([[9.0]]).partial_fit([]).counts_) == [1, 1, 5]


def test_clusters_keep_their_numbers_from_chunk_to_chunk():
    X = np.random.default_rng(0).permutation(blobs())
    model = BFR(5, random_state=0).partial_fit(X[:500])
    first = model.labels_
    for chunk in np.array_split(X[500:], 6):
        assert np.array_equal(model.partial_fit(chunk).predict(X[:500]), first)


def test_a_saved_model_goes_on_as_if_it_never_stopped():
    X = blobs()
    model = BFR(5, chunk_rows=700, random_state=0).partial_fit(X[:2500])
    loaded = pickle.loads(pickle.dumps(model))
    assert_same(model.partial_fit(X[2500:]), loaded.partial_fit(X[2500:]))


def test_regrouping_needs_no_data_and_leaves_the_model_alone():
    X = blobs(k=8)
    model = BFR(4, chunk_rows=1000, random_state=0).fit(X)
    before = pickle.dumps(model)
    assert excess(model.regroup(8), X) < 0.02 and excess(model.regroup(2), X) < 0.02
    assert pickle.dumps(model) == before
    with pytest.raises(ValueError, match="too few"):
        model.regroup(5000)


def test_gaps_can_be_skipped():
    X = blobs()
    X[:1000, 1] = X[3000, 0] = np.nan
    model = BFR(4, missing="skip", chunk_rows=500, random_state=0).fit(X)
    assert model.counts_.sum() == 4999 and np.array_equal(model.labels_ < 0, np.isnan(X).any(axis=1))
    with pytest.raises(ValueError, match="only 0 distinct rows without gaps"):
        model.fit(X[:1000])


@pytest.mark.parametrize(
    ("last", "words"),
    [
        ([[0, 0, 0, np.nan]], "missing at row 6000, column 3"),
        ([[0, np.inf, 0, 0]], "row 6000, column 1 is infinite"),
        ([[0, 0, 1e200, 0]], "row 6000, column 2 is too large"),
        ([[0, 0]], "ragged"),
    ],
)
def test_a_bad_last_chunk_leaves_the_model_as_it_was(last, words):
    model = BFR(5, chunk_rows=2000, random_state=0).fit(blobs(1))
    before = pickle.dumps(model)
    for learn in (model.fit, model.partial_fit):
        with pytest.raises(ValueError, match=words):
            learn([blobs(), last])
    assert pickle.dumps(model) == before


@pytest.mark.parametrize(
    "bad",
    [
        {"n_clusters": 0},
        {"tail": 0},
        {"tail": 4},
        {"leftovers": "drop"},
        {"chunk_rows": 0},
        {"max_discard": 2},
        {"max_retained": -1},
        {"missing": None},
    ],
)
def test_bad_parameters_are_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        BFR(**bad).fit(blobs(n=100))


def test_more_clusters_than_distinct_rows():
    with pytest.raises(ValueError, match="only 3 distinct rows"):
        BFR(4, chunk_rows=4000).fit(np.tile([[0.1, 1e8], [0.2, 1e8], [0.3, 1e8]], (3000, 1)))


def test_input_is_not_changed_or_kept():
    X = blobs(n=300)
    model = BFR(5, random_state=0).partial_fit(X)
    assert np.array_equal(X, blobs(n=300))
    before = pickle.dumps(model)
    X[:] = model.cluster_centers_[:] = 0
    assert pickle.dumps(model) == before


def test_labels_feed_a_markov_layer():
    assert ss.MarkovLayer().update(BFR(5, random_state=0).fit_predict(blobs())).n_states_ == 5


def test_dask_collections_are_reduced_on_the_workers(dask_client):  # noqa: F811
    import dask.array as da
    import dask.dataframe as dd

    X = blobs(n=12_000) + 1e8
    array = da.from_array(X, chunks=((0, 3, *[1000] * 11, 997), (3, 1)))
    model = BFR(5, random_state=0).fit(array)
    assert excess(model, X) < 0.02 and model.counts_.sum() == len(X)
    assert np.allclose(model.counts_ @ (model.cluster_centers_ - 1e8), (X - 1e8).sum(axis=0), atol=0.1)
    assert np.array_equal(model.predict(array), model.predict(X)) and np.isclose(model.score(array), model.score(X))
    assert model.partial_fit(array).n_rows_ == 2 * len(X)

    X[7777] += 1e4
    frame = dd.from_pandas(pd.DataFrame(X, columns=list("abcd")), npartitions=5)
    strict = BFR(5, leftovers="outliers", random_state=0).fit(frame)
    assert list(strict.feature_names_in_) == list("abcd") and 7777 in set(strict.outliers_["row"].dropna())
    with pytest.raises(ValueError, match=r"In partition \d.*missing"):
        BFR(5).fit(frame.assign(e=np.nan))


@pytest.mark.parametrize("data", [[[1], [1], [2]], blobs(n=500)])
def test_the_explorer_takes_any_table_and_its_code_makes_its_model(data):
    pytest.importorskip("ipywidgets")
    from streamstates.explorers.bfr import explore_bfr

    explorer = explore_bfr(data).set(order="shuffled")
    assert not explorer.error
    assert_same(eval(explorer.code, {"ss": ss, "pd": pd, "data": data}), explorer.model)
    assert not explore_bfr(explorer.model).error and not explore_bfr(explorer.model, data).error
