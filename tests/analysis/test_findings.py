"""What the report says of groups, of a later run, of episodes and of a log of named states."""

import numpy as np
import pandas as pd
import pytest

import streamstates as ss


def pump(seed, rest=40, run=40, cycles=30, noise=0.5):
    """A pump that rests and runs by turns, a row a minute."""
    on = np.tile(np.repeat([0, 1], [rest, run]), cycles)
    flow = 10 + 20 * on + np.random.default_rng(seed).normal(0, noise, len(on))
    return pd.DataFrame({"time": pd.date_range("2024", periods=len(on), freq="min"), "flow": flow})


def test_episodes_tile_the_clock_and_only_the_ends_are_incomplete():
    episodes = ss.analyze(pump(0, rest=60, run=20)).episodes
    assert episodes["duration"].tolist() == [3600, 1200] * 30
    assert episodes["end"][:-1].tolist() == episodes["start"][1:].tolist()
    assert episodes["complete"].tolist() == [False, *[True] * 58, False]


def test_the_sensor_that_reads_high_stands_out_alone():
    sensors = [pump(seed, cycles=10, noise=2).assign(site=f"s{seed}") for seed in range(6)]
    sensors[4]["flow"] += 3
    groups = ss.analyze(pd.concat(sensors), group="site").groups
    assert groups.index[0] == "s4" and "higher than the others" in groups["how"].iloc[0]
    assert (groups["how"].iloc[1:] == "").all()


def test_a_later_run_tells_what_changed_and_what_is_unknown():
    earlier = ss.analyze(pump(0))
    same, later = ss.analyze(pump(1), model=earlier), pump(2, rest=10, run=70)
    assert not same.changes.regimes[["share_notable", "stay_notable"]].any(axis=None) and same.n_unfamiliar < 5
    later.loc[1000:1199, "flow"] = 90
    changed = ss.analyze(later, model=earlier)
    assert changed.changes.regimes["share_notable"].all() and changed.changes.regimes["stay_notable"].any()
    assert changed.n_unfamiliar == pytest.approx(200, abs=15)


def test_a_dip_is_called_below_and_a_spike_above():
    table = pump(3)
    table.loc[[700, 1500], "flow"] = -60, 150
    reasons = ss.analyze(table).events.set_index("row")["reason"]
    assert "below" in reasons[700] and "above" in reasons[1500]


def test_a_rare_step_in_a_log_of_named_states():
    modes = np.tile(["fill", "wash", "drain"], 150).astype(object)
    modes[301] = "drain"
    log = pd.DataFrame({"mode": modes.repeat(4)}, pd.date_range("2024", periods=1800, freq="min"))
    assert ss.analyze(log).unusual["row"][0] == 301 * 4
