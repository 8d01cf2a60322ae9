"""EM, EMMs and scores on a real cluster of two worker processes, against the same work in memory."""

import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from sklearn.base import clone

import streamstates as ss
from cluster import dask_client  # noqa: F401
from streamstates.analysis.distributed import fit_groups, fit_layer, fit_partitions, score_groups
from streamstates.core.partitions import Partitions

da, dd = pytest.importorskip("dask.array"), pytest.importorskip("dask.dataframe")
pytestmark = pytest.mark.usefixtures("dask_client")


def walk(n=600, noise=0.1, seed=0):
    """Rows about four far centres, and their labels."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(4, size=n + 1)[np.cumsum(rng.random(n) > 0.6)]
    return np.array([[0, 0], [5, 0], [0, 5], [5, 5.0]])[labels] + rng.normal(0, noise, (n, 2)), labels


def as_frame(X, partitions=4):
    return dd.from_pandas(pd.DataFrame(X, columns=["a", "b"]), npartitions=partitions)


def assert_same_mixture(ours, theirs, tol=1e-10):
    for name in ("weights_", "means_", "covariances_", "log_likelihoods_"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), rtol=0, atol=tol)


def assert_same_layer(ours, theirs):
    """Equal but for the ids, which rise in the same order."""
    assert_allclose(ours.to_sparse().toarray(), theirs.to_sparse().toarray(), atol=1e-10)
    assert_allclose(ours.initial_distribution("counts"), theirs.initial_distribution("counts"), atol=1e-10)
    assert_allclose(ours.counts_, theirs.counts_)
    assert_array_equal(ours.states_ == ours.current_state_, theirs.states_ == theirs.current_state_)


def test_work_runs_in_the_two_worker_processes():
    pids = Partitions(da.ones((400, 2), chunks=(10, 2))).reduce(lambda _: {os.getpid()}, set.union)
    assert len(pids) == 2 and os.getpid() not in pids


# EM


@pytest.mark.parametrize("kind", ["full", "diag", "spherical"])
def test_em_on_an_array_equals_the_fit_in_memory(kind):
    X, _ = walk(15_000, noise=1.2)
    weights, spread = np.random.default_rng(0).integers(3, size=len(X)), da.from_array(X, chunks=(4000, 1)).persist()
    model = ss.GaussianEM(4, covariance_type=kind, random_state=0)
    given = weights if kind == "full" else da.from_array(weights, chunks=7000)
    assert_same_mixture(clone(model).fit(spread, sample_weight=given), model.fit(X, sample_weight=weights))


def test_em_on_parquet_files_with_empty_partitions_and_a_far_origin(tmp_path):
    X, _ = walk(2000, noise=1.2)
    table = pd.DataFrame(X + 1e8, columns=["a", "b"]).assign(w=np.arange(2000))
    dd.from_pandas(table, npartitions=4).to_parquet(tmp_path)
    frame, table = dd.read_parquet(tmp_path).query("w >= 700"), table.query("w >= 700")
    model = ss.GaussianEM(4, random_state=0)
    fitted = clone(model).fit(frame[["a", "b"]], sample_weight=frame.w)
    assert_same_mixture(fitted, model.fit(table[["a", "b"]], sample_weight=table.w), 1e-7)
    assert_array_equal(fitted.predict(frame[["b", "a"]]).compute(), model.labels_)
    assert fitted.bic(frame[["b", "a"]]) == pytest.approx(model.bic(table[["a", "b"]]))


def test_em_answers_stay_lazy_and_feed_a_layer():
    X, _ = walk()
    model, spread = ss.GaussianEM(4, random_state=0), da.from_array(X.astype(np.float32), chunks=(130, 2))
    labels = model.fit_predict(spread)
    assert isinstance(labels, da.Array) and model.predict_proba(spread).shape == (600, 4)
    assert_allclose(model.score_samples(spread).compute(), model.score_samples(spread.compute()))
    assert_same_layer(fit_layer(labels), ss.MarkovLayer().update(model.predict(X)))
    assert_same_mixture(clone(model).partial_fit(spread), clone(model).partial_fit(spread.compute()))


def test_em_names_the_partition_with_bad_input():
    X, _ = walk()
    model, gappy = ss.GaussianEM(4), np.where(np.arange(600)[:, None] == 310, np.nan, X)
    with pytest.raises(ValueError, match="partition 2: A value is missing at row 10, column 'a'"):
        model.fit(as_frame(gappy))
    with pytest.raises(ValueError, match=r"partition 0: The weight of row \d+ is -"):
        model.fit(as_frame(X, 1), sample_weight=as_frame(X, 1).a)
    with pytest.raises(ValueError, match="only 1 distinct row"):
        model.fit(da.ones((50, 2), chunks=10))
    with pytest.raises(ValueError, match="not a real number"):
        model.fit(as_frame(X).assign(c="text"))
    assert not hasattr(model, "means_")


# Borders

CUTS = (1, 99, 0, 100, 1, 1, 198, 200)
BREAKS = {"none": [], "at the borders": [0, 99, 200, 400, 599], "whole partitions": list(range(100, 202))}


@pytest.mark.parametrize("decay", [0, 0.01])
@pytest.mark.parametrize("breaks", BREAKS)
def test_every_step_across_a_border_is_kept(decay, breaks):
    X, labels = walk()
    X[BREAKS[breaks]], labels[BREAKS[breaks]] = np.nan, -1
    layer = fit_layer(da.from_array(labels, chunks=(CUTS,)), decay)
    assert_same_layer(layer, ss.MarkovLayer(decay).update(labels))

    model = ss.EMM(1.5, decay=decay)
    joined = fit_partitions(model, da.from_array(X, chunks=(CUTS, 2)))
    assert not hasattr(model, "markov_")
    assert_same_layer(joined.markov_, model.fit(X).markov_)
    assert_allclose(joined.cluster_centers_, model.cluster_centers_)
    assert_allclose(joined.counts_, model.counts_)
    more, _ = walk(seed=1)
    assert_same_layer(joined.partial_fit(more).markov_, model.partial_fit(more).markov_)


@pytest.mark.parametrize("merge", [True, False])
def test_overlapping_states_still_count_each_row_and_step_once(merge):
    X, _ = walk(noise=2)
    joined = fit_partitions(ss.EMM(), as_frame(X), merge=merge)
    assert joined.counts_.sum() == 600 and joined.markov_.to_sparse().sum() == 599
    assert joined.markov_.initial_distribution("counts").sum() == 1
    assert list(joined.feature_names_in_) == ["a", "b"]
    assert (len(set(joined.thresholds_)) > 1) == merge


def test_bad_input_to_partitions():
    X, labels = walk()
    with pytest.raises(ValueError, match="Expected a Dask"):
        fit_partitions(ss.EMM(), X)
    with pytest.raises(TypeError, match="Expected an EMM"):
        fit_partitions(ss.TNN(), as_frame(X))
    with pytest.raises(ValueError, match="threshold"):
        fit_partitions(ss.EMM(-1), as_frame(X))
    with pytest.raises(ValueError, match="infinite"):
        fit_partitions(ss.EMM(1), as_frame(X + np.inf))
    with pytest.raises(ValueError, match="not a label"):
        fit_layer(da.from_array(labels + 0.5))


# Groups


@pytest.fixture
def log():
    X, _ = walk(900, noise=1)
    X[[5, 300]] = np.nan
    sensors = np.random.default_rng(0).choice(["north", "east", "south"], len(X))
    return pd.DataFrame(X, columns=["a", "b"]).assign(sensor=[*sensors[:-1], "once"])


@pytest.mark.parametrize("way", ["dask", "categories", "index", "by time", "pandas", "polars"])
def test_each_group_gets_the_model_of_its_own_rows_in_order(way, log):
    timed = log.assign(time=pd.date_range("2020", periods=len(log))).sample(frac=1, random_state=0, ignore_index=True)
    frame = {
        "dask": lambda: dd.from_pandas(log, npartitions=5),
        "categories": lambda: dd.from_pandas(log.astype({"sensor": "category"}), npartitions=5),
        "index": lambda: dd.from_pandas(log.set_index("sensor"), npartitions=5, sort=False),
        "by time": lambda: dd.from_pandas(timed, npartitions=5),
        "pandas": lambda: log,
        "polars": lambda: pytest.importorskip("polars").DataFrame(log.to_dict("list")),
    }[way]()
    models = fit_groups(ss.EMM(2.0, decay=0.01), frame, "sensor", order="time" if way == "by time" else None)
    assert list(models) == ["east", "north", "once", "south"]
    for sensor, rows in log.groupby("sensor"):
        alone = ss.EMM(2.0, decay=0.01).fit(rows[["a", "b"]])
        assert_frame_equal(models[sensor].summary(), alone.summary(), check_exact=True)
        assert_frame_equal(models[sensor].markov_.transitions(), alone.markov_.transitions(), check_exact=True)


def test_fleet_model_has_no_step_between_sensors(log):
    log = log.dropna()
    fleet = ss.combine(fit_groups(ss.EMM(2.0), dd.from_pandas(log, npartitions=3), "sensor").values(), merge=True)
    assert fleet.markov_.to_sparse().sum() == len(log) - 4


def test_scores_equal_those_in_memory_and_are_nan_without_a_step_or_model(log):
    frame, models = dd.from_pandas(log, npartitions=4), fit_groups(ss.EMM(2.0), log, "sensor")
    rows = {sensor: part[["a", "b"]] for sensor, part in log.groupby("sensor") if sensor != "once"}
    wanted = pd.Series({sensor: ss.score(models["east"], part, "log_loss", "nn") for sensor, part in rows.items()})
    scores = score_groups(models["east"], frame, "sensor", "log_loss", "nn")
    assert np.isnan(scores["once"])
    assert_series_equal(scores.dropna(), wanted.rename("log_loss").rename_axis("sensor"), check_index_type=False)
    own = score_groups({"north": models["north"]}, frame, "sensor", "sum")
    assert own.dropna().to_dict() == {"north": ss.score(models["north"], rows["north"], "sum")}


def test_labels_are_scored_by_several_keys():
    log = pd.DataFrame({"site": [1, 2] * 30, "unit": list("aabb") * 15, "state": walk(60)[1]})
    layer = ss.MarkovLayer().update(log.state)
    scores = score_groups(layer, dd.from_pandas(log, npartitions=3), ["site", "unit"])
    assert scores.index.names == ["site", "unit"]
    assert scores[2, "b"] == ss.score(layer, log.state[3::4])


def test_bad_input_to_groups(log):
    def fit(table, by="sensor"):
        return fit_groups(ss.EMM(2.0), dd.from_pandas(table, npartitions=2), by)

    with pytest.raises(ValueError, match="among the columns"):
        fit(log, "station")
    with pytest.raises(ValueError, match="'sensor' is missing in 1 row"):
        fit(log.replace({"sensor": {"once": None}}))
    with pytest.raises(ValueError, match=r"In group 'once'.*infinite"):
        fit(log.assign(a=log.a.mask(log.sensor == "once", np.inf)))
    with pytest.raises(ValueError, match="empty"):
        fit(log[:0])
    with pytest.raises(ValueError, match="need a frame"):
        fit_groups(ss.EMM(), da.ones((4, 2)), 0)
