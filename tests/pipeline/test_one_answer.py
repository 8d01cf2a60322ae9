"""With a saved model, a table, a live stream and a fleet give the same labels, events and reasons."""

from itertools import pairwise

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import streamstates as ss

STATES = np.array(["RUN", "IDLE", "CLEAN", "FAULT"], object)


def site(rng, name, n, start, named, faults):
    """One sensor that moves between three regimes. With `faults` it has gaps, outages and things to find."""
    stays = rng.integers(15, 40, n)
    regimes = np.cumsum(rng.integers(1, 3, n) if not named else np.ones(n, int)) % 3
    if faults and named:
        stays[rng.integers(1, 3)], regimes[rng.integers(3, 5)] = 200, 3
    truth, waits = np.repeat(regimes, stays)[:n], np.full(n, 60)
    values = np.array([[0, 0], [8, 1], [1, 8], [0, 0]])[truth] + rng.normal(0, 0.4, (n, 2))
    if faults:
        waits[rng.integers(1, n, 2)] = rng.integers(2000, 90_000, 2)
        values[rng.integers(n), 0] += 60
        values[(at := rng.integers(n)) : at + rng.integers(2, 40), 1] -= 30
        values[rng.random((n, 2)) < 0.02] = np.nan
        values[(at := rng.integers(n)) : at + 3] = np.nan
    table = pd.DataFrame({"time": pd.Timestamp(start, tz="Europe/Paris") + pd.to_timedelta(waits.cumsum(), unit="s")})
    readings = {"mode": STATES[truth]} if named else {"flow": values[:, 0], "heat": values[:, 1]}
    return table.assign(site=name, **readings)


def fleet(rng, sizes, start, named, faults):
    sites = [site(rng, name, n, start, named, faults) for name, n in sizes.items()]
    return pd.concat(sites).sort_values("time", kind="stable", ignore_index=True)


def watched(monitor, table, rng, folder):
    """The messages of a monitor that gets the table in random pieces, and is saved and loaded on the way."""
    cuts = np.unique(np.r_[0, rng.integers(0, len(table), 12), rng.integers(len(table) - 9) + np.arange(9), len(table)])
    messages = []
    for number, (start, stop) in enumerate(pairwise(cuts)):
        messages += monitor.update(table[start:stop])
        if number % 8 == 7:
            ss.save(monitor, folder / "monitor.zip")
            monitor = ss.load(folder / "monitor.zip")
    return messages + monitor.flush()


@pytest.mark.parametrize("seed", range(6))
def test_a_table_a_monitor_and_a_fleet_agree(seed, tmp_path):
    rng, named = np.random.default_rng(seed), seed % 3 == 2
    length = 300 if seed % 3 == 1 else 1200  # short groups share a detector
    learned = ss.analyze(fleet(rng, dict.fromkeys("abc", length), "2024-01-01", named, False), group="site")
    ss.save(learned, model := tmp_path / "model.zip")
    later = fleet(rng, {"a": 900, "c": 40, "new": 700}, "2024-03-30", named, True)  # b is missing, and c is short

    table = ss.analyze(later, group="site", model=model)
    rows, events = table.rows.set_index("row").sort_index(), table.events.set_index("id")
    assert len(events) >= 3 and len(table.summary.outages) >= 3 and set(events["group"]) >= {"a", "new"}

    with dask.config.set(scheduler="sync"):
        shared = ss.analyze(dd.from_pandas(later, int(rng.integers(2, 5))), group="site", model=model)
        on_workers = shared.rows.compute().set_index("row").sort_index()
        pd.testing.assert_frame_equal(shared.forecasts(5), table.forecasts(5).sort_index(), check_index_type=False)
    pd.testing.assert_frame_equal(on_workers, rows, check_dtype=False)
    pd.testing.assert_frame_equal(shared.events, table.events)

    messages = watched(ss.Monitor(model, group="site"), later, rng, tmp_path)
    told = {kind: [one for one in messages if one["event"] == kind] for kind in ("alarm", "end", "regime", "outage")}
    assert sorted(alarm["id"] for alarm in told["alarm"]) == sorted(events.index)
    for alarm in told["alarm"]:
        row, event = rows.loc[alarm["line"] - 1], events.loc[alarm["id"]]
        assert (alarm["group"], alarm["state"]) == (event["group"], row["state"])
        assert 0.5 < alarm["score"] <= row["score"] + 1e-6 and event["start_row"] <= row.name <= event["end_row"]
    for end in told["end"]:
        event = events.loc[end["alarm"]]
        assert (end["reason"], end["rows"], end["start"]) == (
            event["reason"],
            event["rows"],
            event["start"].isoformat(),
        )
    assert len(told["end"]) >= len(events) - 3 and len(told["outage"]) == len(table.summary.outages)

    unfamiliar = pd.concat(pd.Series(marks["unfamiliar"], chunk.rows) for chunk, marks in table._replay.walk())
    for name, own in rows.groupby("group"):
        changes = {one["start_row"]: one["regime"] for one in told["regime"] if one["group"] == name}
        changes |= {one["start_row"]: -1 for one in messages if one["event"] == "unknown" and one["group"] == name}
        live = pd.Series(changes).reindex(range(len(own))).ffill().to_numpy()
        known = (live >= 0) & (own["regime"] >= 0) & ~unfamiliar[own.index]  # a few such rows change no live regime
        assert known.mean() > 0.5 or len(own) < 50
        assert all(own["regime"].iloc[row] == regime for row, regime in changes.items() if regime >= 0)
        assert (live[known] == own["regime"][known]).all()
