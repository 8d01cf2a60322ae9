"""GaussianEM: parity with scikit-learn, the same answer from every source, degenerate data and bad input."""

import pickle
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

import streamstates as ss
from streamstates.bfr_em.em import GaussianEM

KINDS = ["full", "diag", "spherical", "tied"]
every_kind = pytest.mark.parametrize("kind", KINDS)


def blobs(n=1500, width=3, k=3, apart=3.0, seed=0):
    rng = np.random.default_rng(seed)
    labels = rng.integers(k, size=n)
    shapes = np.eye(width) + rng.normal(0, 0.5 / width**0.5, (k, width, width))
    noise = rng.normal(size=(n, width))
    for j in range(k):
        noise[labels == j] @= shapes[j]
    return rng.normal(0, apart, (k, width))[labels] + noise, labels


def start(X, kind, k=3):
    width = X.shape[1]
    precisions = {"full": [np.eye(width)] * k, "diag": np.ones((k, width)), "spherical": np.ones(k)}
    given = {"weights_init": np.ones(k) / k, "means_init": X[:k], "covariance_type": kind}
    return given | {"precisions_init": np.array(precisions.get(kind, np.eye(width)))}


def assert_same(ours, theirs, tol=1e-9, shift=0.0):
    assert_allclose(ours.weights_, theirs.weights_, rtol=0, atol=tol)
    assert_allclose(ours.means_ - shift, theirs.means_, rtol=0, atol=tol)
    assert_allclose(ours.covariances_, theirs.covariances_, rtol=0, atol=tol)


@pytest.fixture
def X():
    return blobs()[0]


# Agreement


@every_kind
@pytest.mark.parametrize("width", [1, 2, 9])
def test_agrees_with_scikit_learn_from_the_same_start(kind, width):
    X, _ = blobs(width=width, apart=1.5)
    ours, theirs = (
        Model(3, tol=1e-4, max_iter=500, **start(X, kind)).fit(X) for Model in (GaussianEM, GaussianMixture)
    )
    assert_same(ours, theirs)
    assert (ours.n_iter_, ours.converged_) == (theirs.n_iter_, True)
    for name in ("lower_bound_", "precisions_", "precisions_cholesky_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=1e-8, atol=1e-9)
    for name in ("predict", "predict_proba", "score_samples", "score", "bic", "aic"):
        assert_allclose(getattr(ours, name)(X), getattr(theirs, name)(X), rtol=1e-9, atol=1e-9)


def test_agrees_with_scikit_learn_where_components_collapse():
    X = ss.datasets.weather().dropna()[:3000]  # rain is mostly 0, and visibility mostly 10
    first = GaussianEM(3, max_iter=0, random_state=0).fit(X)
    given = {f"{part}_init": getattr(first, f"{part}_") for part in ("weights", "means", "precisions")}
    ours, theirs = (Model(3, **given).fit(X) for Model in (GaussianEM, GaussianMixture))
    assert_same(ours, theirs, 1e-6)
    assert ours.summary()["sd precip"].min() == pytest.approx(1e-3)


def test_wide_rows_agree_too():
    X, _ = blobs(2300, 100, 2, apart=0.1)
    ours, theirs = (Model(2, tol=0.5, **start(X, "full", 2)).fit(X) for Model in (GaussianEM, GaussianMixture))
    assert_same(ours, theirs)
    for name in ("predict", "predict_proba", "score_samples"):
        assert_allclose(getattr(ours, name)(X), getattr(theirs, name)(X), atol=1e-8)
    times = np.arange(len(X)) % 3
    copies = clone(ours).fit(np.repeat(X, times, axis=0))
    assert_same(clone(ours).fit(X, sample_weight=times), copies)


@every_kind
@pytest.mark.parametrize("init", ["kmeans", "k-means++", "random_from_data"])
def test_likelihood_never_falls(kind, init):
    for seed in range(3):
        X, _ = blobs(400, apart=1.5, seed=seed)
        model = GaussianEM(4, covariance_type=kind, init_params=init, tol=0, max_iter=60, random_state=seed).fit(X)
        assert np.diff(model.log_likelihoods_).min() > -1e-10
        assert model.score(X) > model.log_likelihoods_[0]


@every_kind
def test_weight_of_three_is_three_copies_and_zero_is_none(kind, X):
    times = np.random.default_rng(1).integers(4, size=len(X))
    copies, model = np.repeat(X, times, axis=0), GaussianEM(3, covariance_type=kind, random_state=0)
    weighted, plain = clone(model).fit(X, sample_weight=times), clone(model).fit(copies)
    assert_same(weighted, plain)
    assert weighted.bic(X, sample_weight=times) == pytest.approx(plain.bic(copies))
    assert_same(weighted.partial_fit(X, sample_weight=times), plain.partial_fit(copies))


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_unit_of_the_weights_does_not_matter(scale, X):
    model = GaussianEM(3, random_state=0)
    assert_same(clone(model).fit(X, sample_weight=np.full(len(X), scale)), model.fit(X))


@pytest.mark.parametrize("source", ["list", "iterator", "function", "memmap", "npy", "csv", "shuffled"])
def test_every_source_gives_the_fit_in_memory(source, tmp_path):
    X = blobs(24_000, apart=1.5)[0].round(6)  # more than the start's sample holds; short enough to read back exactly
    chunks = np.split(X, [1, 1, 700, 15_000])
    np.save(tmp_path / "x.npy", X)
    if source == "csv":
        pd.DataFrame(X, columns=[*"abc"]).to_csv(tmp_path / "x.csv", index=False)
    data = {
        "list": chunks,
        "iterator": iter(chunks),
        "function": lambda: iter(chunks),
        "memmap": np.load(tmp_path / "x.npy", mmap_mode="r"),
        "npy": tmp_path / "x.npy",
        "csv": tmp_path / "x.csv",
        "shuffled": X[::-1],
    }[source]
    weights = None if source == "shuffled" else np.random.default_rng(0).random(len(X))
    model = GaussianEM(3, n_init=2, chunk_rows=5000, random_state=0)
    fitted = clone(model).fit(data, sample_weight=weights)
    assert_same(fitted, model.fit(X, sample_weight=weights))
    assert_array_equal(fitted.predict(chunks), model.labels_)
    assert fitted.score(iter(chunks)) == pytest.approx(model.score(X))


def test_fit_predict_takes_an_iterator(X):
    model = GaussianEM(3, random_state=0)
    assert_array_equal(model.fit_predict(iter(np.array_split(X, 4))), clone(model).fit_predict(X))


def test_memory_does_not_grow_with_the_chunks():
    chunk, _ = blobs(20_000)

    def peak(n):
        tracemalloc.start()
        GaussianEM(3, random_state=0).fit(chunk + 1e-6 * i for i in range(n))
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    peak(1)
    assert peak(30) < 1.5 * peak(3)


@every_kind
def test_adding_1e8_changes_nothing(kind, X):
    model = GaussianEM(3, covariance_type=kind, random_state=0)
    assert_same(clone(model).fit(X + 1e8), model.fit(X), 1e-6, shift=1e8)


def test_a_start_far_from_the_data_loses_no_digits(X):
    model = GaussianEM(1, tol=0, max_iter=1, reg_covar=0, **start(np.zeros((1, 3)), "full", 1)).fit(X + 1e8)
    assert_allclose(model.covariances_[0], np.cov(X.T, bias=True), atol=1e-6)


def test_float32_is_computed_in_full_precision(X):
    small = (X / 10 + 1e4).astype(np.float32)
    model = GaussianEM(3, random_state=0)
    assert_same(clone(model).fit(small), model.fit(small.astype(float) - 1e4), shift=1e4)


def test_default_start_finds_many_separate_clusters():
    for seed in range(3):
        X, labels = blobs(3000, 8, 10, apart=6, seed=seed)
        assert adjusted_rand_score(labels, GaussianEM(10, random_state=seed).fit_predict(X)) > 0.99


def test_more_starts_are_never_worse():
    X, _ = blobs(600, 2, 6, apart=5)
    model = GaussianEM(6, init_params="random_from_data", max_iter=300)
    gains = [
        np.subtract(*(model.set_params(n_init=n, random_state=seed).fit(X).lower_bound_ for n in (6, 1)))
        for seed in range(4)
    ]
    assert min(gains) >= 0 and max(gains) > 0.01


# Degenerate data


@every_kind
@pytest.mark.parametrize("reg_covar", [1e-6, 0])
@pytest.mark.parametrize("fault", ["constant", "zeros", "collinear", "repeated", "all alike", "wide", "wild"])
def test_survives(kind, reg_covar, fault, X):
    data, k = {
        "constant": (np.c_[X, np.full(len(X), 1e8 + 0.1)], 3),
        "zeros": (np.c_[X, np.zeros(len(X))], 3),
        "collinear": (np.c_[X, X.sum(axis=1)] * 1e7, 3),
        "repeated": (np.repeat(X[:3], 50, axis=0), 3),
        "all alike": (np.full((20, 2), 0.1), 1),
        "wide": (np.random.default_rng(0).normal(size=(6, 20)), 2),
        "wild": (np.r_[X, [[1e12, 0, 0]]], 4),
    }[fault]
    model = GaussianEM(k, covariance_type=kind, reg_covar=reg_covar, random_state=0).fit(data)
    assert model.converged_ and len(set(model.labels_)) == k
    assert np.isfinite(model.score_samples(data)).all() and np.isfinite(model.sample(5)[0]).all()
    assert np.diff(model.log_likelihoods_).min() > -1e-4
    assert_allclose(model.predict_proba(data).sum(axis=1), 1)


def test_constant_column_leaves_the_labels_alone(X):
    model = GaussianEM(3, random_state=0)
    assert_array_equal(model.fit_predict(np.c_[X, np.full(len(X), 7.7)]), model.fit_predict(X))


def test_component_with_no_rows_is_kept_and_reported(X):
    with pytest.warns(ConvergenceWarning, match="No row belongs to component 2"):
        model = GaussianEM(3, **start(X, "full") | {"means_init": [X[0], X[1], [1e6, 0, 0]]}).fit(X)
    assert model.weights_[2] == 0 and np.isfinite(model.score(X))


def test_far_rows_still_get_shares(X):
    model = GaussianEM(3, random_state=0).fit(X)
    assert_allclose(model.predict_proba([[1e6, 0, 0], [1e200, -1e300, 0]]).sum(axis=1), 1)


def test_warns_when_it_stops_early_or_reg_covar_blurs_a_column(X):
    with pytest.warns(ConvergenceWarning, match="max_iter"):
        GaussianEM(3, max_iter=2, **start(X, "full")).fit(X)
    with pytest.warns(ConvergenceWarning, match="Column 1 varies so little"):
        GaussianEM(3, random_state=0).fit(X * [1, 1e-5, 1])


# Stepwise, warm and BFR starts


@every_kind
def test_stepwise_comes_near_the_full_fit(kind):
    X, _ = blobs(20_000, apart=1.5)
    model = GaussianEM(3, covariance_type=kind, random_state=0)
    for batch in np.array_split(X, 100):
        model.partial_fit(batch)
    assert model.score(X) > clone(model).set_params(tol=1e-5).fit(X).score(X) - 0.02
    assert model.weight_seen_ == pytest.approx(len(X))
    assert_same(clone(model).partial_fit(np.array_split(X, 100)), model)


def test_tiny_first_batch_leaves_no_component_stranded(X):
    model = GaussianEM(3, random_state=0).partial_fit([X[:4], *np.array_split(X[4:], 100)])
    assert model.weights_.min() > 0.05 and np.linalg.eigvalsh(model.covariances_).min() > 0.01


def test_early_refits_keep_the_components_numbers_and_then_drop_the_rows():
    X, _ = blobs(apart=8)
    model = GaussianEM(3, random_state=0).partial_fit(X[:50])
    labels = model.predict(X)
    for batch in np.array_split(X[50:], 29):
        assert (model.partial_fit(batch).predict(X) == labels).mean() > 0.99
    assert len(pickle.dumps(model)) < 3000


def test_stepwise_with_equal_steps_is_the_running_mean(X):
    model = GaussianEM(1, learning_decay=1, reg_covar=0).partial_fit(np.split(X + 1e8, [10, 11, 500, 1100, 1101]))
    assert_allclose(model.means_[0] - 1e8, X.mean(axis=0), atol=1e-6)
    assert_allclose(model.covariances_[0], np.cov(X.T, bias=True), atol=1e-6)


def test_one_row_does_not_wipe_out_a_given_start(X):
    model = GaussianEM(3, **start(X, "full")).partial_fit(X[:1])
    assert model.weights_.min() > 0.3 and np.linalg.eigvalsh(model.covariances_).min() > 0.9


def test_empty_batch_changes_nothing(X):
    model = GaussianEM(3, random_state=0).fit(X)
    before = pickle.loads(pickle.dumps(model))
    GaussianEM(3, random_state=0).partial_fit(X[:50]).partial_fit(X[:0])
    assert_same(model.partial_fit(X[:0]).partial_fit(X, sample_weight=np.zeros(len(X))), before, 0)


def test_pickled_model_goes_on_alike(X):
    model = GaussianEM(3, random_state=0).partial_fit(X[:500])
    assert_same(pickle.loads(pickle.dumps(model)).partial_fit(X[500:]), model.partial_fit(X[500:]), 0)


def test_warm_start_and_trace_follow_the_same_path(X):
    path = GaussianEM(3, tol=0, max_iter=4, random_state=0).trace(X)
    warm = GaussianEM(3, tol=0, max_iter=2, warm_start=True, random_state=0)
    assert_same(warm.fit(X), path[2])
    assert_same(warm.fit(X), path[4])
    assert_same(GaussianEM(3, max_iter=0, random_state=0).fit(X), path[0])
    assert_allclose([step.score(X) for step in path[:-1]], path[-1].log_likelihoods_)


@every_kind
def test_starts_from_bfr_with_columns_matched_by_name(kind):
    X, labels = blobs(3000, apart=8)
    frame = pd.DataFrame(np.c_[X, np.ones(len(X))], columns=[*"abcd"])
    bfr = ss.BFR(3, random_state=0).fit(frame)
    model = clone(GaussianEM.from_bfr(bfr, covariance_type=kind))
    assert_allclose(model.trace(frame[[*"dcba"]])[0].means_, bfr.cluster_centers_)
    assert adjusted_rand_score(labels, model.labels_) > 0.99


# Manners


@every_kind
def test_samples_follow_the_model(kind, X):
    model = GaussianEM(3, covariance_type=kind, random_state=0).fit(X)
    rows, labels = model.sample(60_000)
    assert_allclose(np.bincount(labels) / len(rows), model.weights_, atol=0.01)
    for j in range(3):
        assert_allclose(rows[labels == j].mean(axis=0), model.means_[j], atol=0.05)
        assert_allclose(np.cov(rows[labels == j].T), model.covariance_matrices_[j], atol=0.1)


def test_frames_are_matched_by_name_and_input_is_not_aliased(X):
    polars = pytest.importorskip("polars")
    frame, given = pd.DataFrame(X, columns=["<b>", "b", "c"]), start(X.copy(), "full")
    model = GaussianEM(3, max_iter=0, **given).fit(frame)
    assert_array_equal(model.predict(polars.DataFrame(frame.iloc[:, ::-1].to_dict("list"))), model.labels_)
    assert not np.shares_memory(model.means_, given["means_init"])
    assert_array_equal(frame, blobs()[0])
    assert "&lt;b&gt;" in model._repr_html_()


def test_attributes_of_the_wrong_shape_never_reach_a_kernel(X):
    model = GaussianEM(3, random_state=0).fit(X)
    model.covariances_ = model.covariances_[:2]
    with pytest.raises(ValueError, match="covariances_ has shape"):
        model.predict(X)


def spoiled(X, value):
    X = X.copy()
    X[1200, 1] = value
    return X


BAD = {
    "missing": (lambda X: (spoiled(X, np.nan), None), "missing at row 1200, column 1"),
    "missing in a chunk": (lambda X: (np.array_split(spoiled(X, np.nan), 3), None), "missing at row 1200"),
    "infinite": (lambda X: (spoiled(X, np.inf), None), "row 1200, column 1 is infinite"),
    "huge": (lambda X: (spoiled(X, 1e200), None), "too large"),
    "ragged": (lambda X: ([X, X[:, :2]], None), "ragged"),
    "negative weight": (lambda X: (X, spoiled(X * 0 + 1, -1)[:, 1]), "weight of row 1200 is -1"),
    "late negative weight": (lambda X: (np.array_split(X, 3), spoiled(X * 0 + 1, -1)[:, 1]), "row 1200 is -1"),
    "missing weight": (lambda X: (X, spoiled(X * 0 + 1, np.nan)[:, 1]), "weight of row 1200 is nan"),
    "short weights": (lambda X: (X, [1, 2]), "one weight a row"),
    "short weights for chunks": (lambda X: ([X, X], np.ones(len(X))), "more rows"),
    "long weights for chunks": (lambda X: ([X], np.ones(2000)), "2000 weights for 1500 rows"),
    "one weight for chunks": (lambda X: ([X], np.array(1.0)), "sample_weight has shape"),
}


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
@pytest.mark.parametrize("case", BAD)
def test_bad_data_is_refused_and_the_model_kept(case, method, X):
    model = GaussianEM(3, random_state=0).fit(X)
    before, (data, weights) = pickle.dumps(model), BAD[case][0](X)
    with pytest.raises(ValueError, match=BAD[case][1]):
        getattr(model, method)(data, sample_weight=weights)
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("method", ["fit", "partial_fit"])
def test_too_few_distinct_rows(method, X):
    learn = getattr(GaussianEM(3), method)
    with pytest.raises(ValueError, match="only 2 distinct rows"):
        learn(np.tile([[0.0], [-0.0], [1.0]], (20_000, 1)))
    with pytest.raises(ValueError, match="only 2 distinct rows"):
        learn(X, sample_weight=np.arange(len(X)) < 2)
    with pytest.raises(ValueError, match="is zero"):
        learn(X, sample_weight=np.zeros(len(X)))
    with pytest.raises(ValueError, match="empty"):
        learn([])


def test_function_that_gives_other_rows_each_time(X):
    sizes = iter(range(1000, 1500))
    with pytest.raises(ValueError, match="1000 rows on the first pass and 1001"):
        GaussianEM(3).fit(lambda: [X[: next(sizes)]])


@pytest.mark.parametrize(
    "parameter",
    [
        {"n_components": 0},
        {"covariance_type": "round"},
        {"tol": -1},
        {"reg_covar": np.nan},
        {"max_iter": 1.5},
        {"init_params": "best"},
        {"learning_decay": 2},
        {"weights_init": [0.5, 0.6]},
        {"means_init": [[0, 0], [1, 1]]},
        {"means_init": [[0, 0, 0], [1, 1, np.nan]]},
        {"precisions_init": [np.eye(3), np.ones((3, 3)) * 2 - np.eye(3)]},
    ],
    ids=lambda parameter: next(iter(parameter)),
)
def test_bad_parameter_is_named(parameter, X):
    with pytest.raises(ValueError, match=next(iter(parameter))):
        GaussianEM(2).set_params(**parameter).fit(X)


def test_misuse(X):
    for call in (GaussianEM().predict, GaussianEM().score, lambda _: GaussianEM.from_bfr(ss.BFR(2))):
        with pytest.raises(NotFittedError):
            call(X)
    with pytest.raises(TypeError, match="fitted BFR"):
        GaussianEM.from_bfr(SimpleNamespace(cluster_centers_=X[:2]))
    model = GaussianEM(2, random_state=0).fit(X)
    with pytest.raises(ValueError, match="2 columns, but the model learned 3"):
        model.predict(X[:, :2])
    with pytest.raises(ValueError, match="has changed"):
        model.set_params(n_components=3).partial_fit(X)


# Pictures


def test_plots_keep_a_users_text_and_refuse_unknown_columns(X):
    from matplotlib.figure import Figure

    from streamstates.plots.em import plot_mixture

    frame = pd.DataFrame(X, columns=["$a$", "b", "c"])
    model = GaussianEM(3, covariance_type="diag", random_state=0).fit(frame)
    ax = plot_mixture(model, frame, ["c", "$a$"], ax=Figure().subplots())
    assert ax.get_ylabel() == r"\$a\$"
    assert_allclose([line.get_xydata()[0] for line in ax.lines[2::3]], model.means_[:, [2, 0]])
    with pytest.raises(ValueError, match="columns must be"):
        plot_mixture(model, frame, ["d"])


@pytest.mark.parametrize("given", ["bundled", "one column", "gappy frame", "model", "model and rows"])
def test_explorer_code_makes_its_model(given, X):
    pytest.importorskip("ipywidgets")
    from streamstates.explorers.em import explore_em

    model = GaussianEM(3, covariance_type="diag", random_state=0).fit(X)
    data = X[:, 0] if given == "one column" else pd.DataFrame(spoiled(X, np.nan)).assign(text="a", constant=1)
    data = X if given == "model and rows" else data
    explorer = explore_em(*{"bundled": (), "model": (model,), "model and rows": (model, data)}.get(given, (data,)))
    for values in ({"iteration": 0}, {"start": "huddled", "iteration": 7, "k": 4}):
        before = explorer.picture
        assert not explorer.set(**values).error and explorer.picture != before
        made = eval(explorer.code, {"ss": ss, "np": np, "pd": pd, "data": data, "model": model})
        assert_same(made, explorer.model)
