"""What the one pipeline must do, wherever its rows come from."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from dateutil import tz

import streamstates as ss
from planted import planted
from streamstates.live import journal


def stays_at(levels, seed=0):
    """A stay of random length at each level in turn, so that no rhythm gives the next one away."""
    rng = np.random.default_rng(seed)
    values = np.repeat(levels, rng.integers(3, 12, len(levels)))
    return values + rng.normal(0, 0.2, len(values))


TURN = [0, 10, 20, 30]


def minutes(n, start="2024-01-01"):
    return pd.date_range(start, periods=n, freq="min", name="time")


def sites(n, levels, seed=0, start="2024-01-01"):
    rng = np.random.default_rng(seed)
    parts = [
        pd.DataFrame({"site": name, "level": rng.normal(at, 1, n)}, minutes(n, start)) for name, at in levels.items()
    ]
    return pd.concat(parts).reset_index()


@pytest.mark.parametrize(("n", "later"), [(800, 800), (800, 60), (200, 60)])
def test_a_shifted_site_is_judged_by_the_saved_detectors(n, later):
    model = ss.analyze(sites(n, {"a": 10, "b": 20}), group="site")
    shifted = sites(later, {"a": 60}, 1, "2024-02-01")
    events = ss.analyze(shifted, group="site", model=model).events
    alarms = [one for one in ss.Monitor(model, group="site").update(shifted) if one["event"] == "alarm"]
    assert events["start_row"].min() == 0 and sorted(events["id"]) == sorted(alarm["id"] for alarm in alarms)


def test_a_site_is_judged_by_its_own_past_and_a_new_one_by_the_fleet():
    model = ss.analyze(sites(800, {"a": 10, "b": 30}), group="site")
    later = ss.analyze(sites(100, {"a": 30, "like b": 30, "far": 90}, 1, "2024-02-01"), group="site", model=model)
    assert set(later.events["group"]) == {"a", "far"}


def test_no_step_is_judged_across_an_outage():
    """The level always passes through 10 between 0 and 20, except where the logger was off."""
    model = ss.analyze(pd.DataFrame({"level": (usual := stays_at(TURN * 45))}, minutes(len(usual))))
    cut = len(before := stays_at([*TURN * 4, 0], 1))
    levels = np.r_[before, stays_at([20, 30, *TURN], 2)]
    times = minutes(len(levels), "2024-02-01")

    def kinds(times):
        messages = ss.Monitor(model).update(pd.DataFrame({"level": levels}, times))
        return [one["event"] for one in messages if one["event"] in ("alarm", "outage") and one["row"] >= cut]

    assert kinds(times)[:1] == ["alarm"]
    assert kinds(times + pd.to_timedelta(1 * (np.arange(len(levels)) >= cut), unit="D")) == ["outage"]


def test_each_group_has_its_own_forecast():
    ends = {"low": 0.0, "high": 9.0}
    rng, course = np.random.default_rng(0), np.arange(630) // 60 % 2
    parts = [
        pd.DataFrame({"site": name, "level": abs(at - 9 * course) + rng.normal(0, 0.3, 630)})
        for name, at in ends.items()
    ]
    result = ss.analyze(pd.concat(parts, ignore_index=True), group="site")
    last = result.rows.groupby("group")["regime"].last()
    assert last["low"] != last["high"] == result.forecast().idxmax()
    for name in ends:
        assert result.forecast(group=name).idxmax() == result.forecasts().loc[name].idxmax() == last[name]
        assert result.outlook(name).regime == last[name]
    with pytest.raises(ValueError, match="no group 'mid'"):
        result.forecast(group="mid")


@pytest.mark.parametrize("with_model", [True, False])
def test_a_live_log_speaks_of_named_states_and_notices_a_long_stay(with_model):
    usual = ["RUN"] * 4 + ["IDLE"] * 2
    log = pd.DataFrame({"mode": usual * 60 + ["RUN"] * 120 + usual * 3 + ["RUN", "FAULT"]}, minutes(500))
    monitor = ss.Monitor(ss.analyze(log[:360]) if with_model else None)
    stay, step = (one for one in monitor.update(log[360 * with_model :]) if one["event"] == "alarm")
    assert stay["reason"] == "an overlong stay: RUN has lasted 13 minutes, where up to 4 minutes is usual"
    assert step["reason"].startswith("a rare step: RUN went to FAULT") and step["values"] == {"mode": "FAULT"}


def test_the_detector_judges_the_states_of_the_analysis():
    """The level once goes from 0 straight to 20. With one state for all rows, that is no step."""
    fine, coarse = (ss.analyze(stays_at([*TURN * 60, 0, 20, 30, *TURN * 9]), threshold=radius) for radius in (0.3, 50))
    assert coarse.rows["state"].nunique() == 1 < fine.rows["state"].nunique()
    assert "step" in fine.events["reason"][0] and not coarse.events["reason"].str.contains("step").any()


@pytest.mark.parametrize("zone", [tz.gettz("Europe/Paris"), tz.tzoffset(None, 3600), tz.tzutc()], ids=repr)
def test_a_dateutil_zone_works_live_and_is_saved(zone, tmp_path):
    level = np.random.default_rng(0).normal(size=400) + 50 * (np.arange(400) == 350)
    table = pd.DataFrame({"level": level}, minutes(400).tz_localize(zone))
    monitor = ss.Monitor(ss.analyze(table[:300]))
    monitor.update(table[300:320])
    ss.save(monitor, tmp_path / "m.zip")
    [alarm] = [one for one in ss.load(tmp_path / "m.zip").update(table[320:]) if one["event"] == "alarm"]
    assert alarm["time"] == table.index[350].isoformat()


def test_the_live_forecaster_has_the_times():
    level = 9.0 * (np.arange(1200) // 50 % 2) + np.random.default_rng(0).normal(0, 0.3, 1200)
    monitor = ss.Monitor(ss.analyze(level[:600]))  # a model that knows no clock
    monitor.update(pd.DataFrame({"0": level[600:]}, minutes(600)))
    assert monitor.outlook()["lasts"]["unit"] == "seconds"


def test_single_rows_go_through_without_a_copy_of_the_state(monkeypatch):
    table = planted(1, n=900)[0]
    monitor, copies = ss.Monitor(ss.analyze(table[:600])), []
    monitor.update(table[600:601])
    monkeypatch.setattr(
        journal.copy,
        "deepcopy",
        lambda value, *memo, real=copy.deepcopy: copies.append(type(value).__name__) or real(value, *memo),
    )
    for row in table[601:700].to_dict("records"):
        monitor.update(row)
    assert monitor.n_samples_seen_ == 100 and not {"Pipeline", "Detector"} & set(copies)


def test_a_call_that_fails_halfway_through_its_groups_changes_nothing(monkeypatch):
    table = sites(300, {"a": 0, "b": 5}).sort_values("time", kind="stable")
    table.iloc[570:572, 2] = 99
    monitor, twin = ss.Monitor(group="site"), ss.Monitor(group="site")
    for one in (monitor, twin):
        one.update(table[:500]), one.update(table[500:540])
    observe, calls = ss.Detector.observe, iter([False, True])
    with monkeypatch.context() as patch, pytest.raises(MemoryError):
        patch.setattr(
            ss.Detector,
            "observe",
            lambda *a, **k: (_ for _ in ()).throw(MemoryError) if next(calls) else observe(*a, **k),
        )
        monitor.update(table[540:])
    assert monitor.n_samples_seen_ == 540 and monitor.update(table[540:]) == twin.update(table[540:]) != []


def test_a_result_is_plain_data(tmp_path):
    result = ss.analyze(sites(700, {"a": 0, "b": 5}), group="site")
    again = pickle.loads(pickle.dumps(result))
    assert again.to_html() == result.to_html() and again.rows.equals(result.rows) and not hasattr(result, "stages")


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ss.analyze([1.0], groups="a"), "analyze has no option 'groups'. Did you mean 'group'"),
        (lambda: ss.analyze([1.0], n_regimes=2), "Did you mean 'regimes'"),
        (lambda: ss.Monitor(sensitivty=2), "Did you mean 'sensitivity'"),
        (lambda: ss.interpret([1.0], gapcodes=[9]), "Did you mean 'gap_codes'"),
        (lambda: ss.tidy_frame([1.0], day_first=True), "Did you mean 'dayfirst'"),
    ],
)
def test_an_unknown_keyword_is_told_with_the_nearest(call, words):
    with pytest.raises(TypeError, match=words):
        call()
