"""`analyze` on a real cluster of two workers."""

import json
import os
import threading
import time

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from sklearn.metrics import adjusted_rand_score

import streamstates as ss
from cluster import dask_client, two_workers  # noqa: F401
from streamstates.analysis import fleet
from streamstates.commands.analyze import analyze

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("dask_client")]


@pytest.fixture(scope="module")
def log():
    """Twenty interleaved sensors in three regimes. One has a spike."""
    rng, parts = np.random.default_rng(0), []
    for sensor in range(20):
        truth = np.repeat(rng.integers(1, 3, 12).cumsum() % 3, 100)
        values = np.array([[0, 0], [6, 0], [0, 6]])[truth] + rng.normal(0, 0.5, (1200, 2))
        values[900, 0] += 90 * (sensor == 13)
        times = pd.date_range("2024", periods=1200, freq="min")
        parts.append(pd.DataFrame(values, columns=["a", "b"]).assign(time=times, sensor=f"s{sensor}"))
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)


@pytest.fixture(scope="module")
def local(log):
    return ss.analyze(log, group="sensor")


def agreement(rows, local):
    assert sorted(rows["row"]) == list(range(local.n_rows))
    return adjusted_rand_score(local.rows.sort_values("row")["regime"], rows.sort_values("row")["regime"])


def test_a_sampled_fleet_agrees_with_one_machine(log, local, tmp_path, monkeypatch):
    monkeypatch.setattr(fleet, "SAMPLE_CELLS", 30_000)
    result = ss.analyze(dd.from_pandas(log, 5), group="sensor", out=tmp_path)
    assert (
        isinstance(result.rows, dd.DataFrame) and agreement(pd.read_parquet(tmp_path / "rows.parquet"), local) >= 0.95
    )
    assert (result.n_rows, result.n_groups, result.regimes["rows"].sum()) == (24_000, 20, 24_000)
    assert result.unusual.loc[0, ["row", "group"]].tolist() == [900 * 20 + 13, "s13"]
    assert len(pd.read_csv(tmp_path / "episodes.csv")) == result.regimes["episodes"].sum() == len(local.episodes)
    assert result.forecast(1, "s3").max() == pytest.approx(local.forecast(1, "s3").max(), abs=0.02)
    assert result.forecasts("5min").shape == (20, 3) and "learned from" in (tmp_path / "report.html").read_text()
    local.write(tmp_path)
    assert not (tmp_path / "rows.parquet").exists()


@pytest.fixture
def client():
    with two_workers() as client, dask.config.set(scheduler=client):
        yield client


def test_a_killed_worker_loses_nothing(log, local, client):
    def kill_one_at_work():
        while not done.is_set():
            busy = [w for w, keys in client.processing().items() if any("study" in str(key) for key in keys)]
            if busy:
                os.kill(pids[busy[0]], 9)
                return killed.append(busy[0])
            time.sleep(0.005)

    pids, killed, done = client.run(os.getpid), [], threading.Event()
    (killer := threading.Thread(target=kill_one_at_work)).start()
    try:
        rows = ss.analyze(dd.from_pandas(log, 8), group="sensor").rows.compute()
    finally:
        done.set()
        killer.join()
    assert killed and agreement(rows, local) >= 0.95


def test_the_command_shares_a_folder_out(log, local, tmp_path, dask_client):  # noqa: F811
    for number, rows in enumerate(np.array_split(np.arange(len(log)), 3)):
        log.iloc[rows].to_csv(tmp_path / f"part{number}.csv", index=False)
    flags = [str(tmp_path), "--scheduler", dask_client.scheduler.address, "--json"]
    assert "--group" in CliRunner().invoke(analyze, flags).output
    found = json.loads(CliRunner().invoke(analyze, [*flags, "--group", "sensor"], catch_exceptions=False).stdout)
    assert [regime["rows"] for regime in found["regimes"]] == local.regimes["rows"].tolist()
