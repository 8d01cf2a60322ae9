"""What loggers and services write: sample files with their right answers, and seeded tables of the same kinds."""

import io
import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import streamstates as ss
from streamstates.schema.source import open_table
from streamstates.schema.table import StoredTable

FOLDER = Path(__file__).parents[1] / "samples/exports"
EXPECTED = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))


def local(time):
    return pd.Timestamp(time).tz_localize(None)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_sample_file_gets_its_right_answer(name):
    result, right = ss.analyze(FOLDER / name), dict(EXPECTED[name])
    regimes, unusual, times = result.regimes, result.unusual, result.rows["time"].dropna()
    answers = {
        "rows": lambda: result.n_rows,
        "columns": lambda: result.columns,
        "n_columns": lambda: len(result.columns),
        "time": lambda: result.time,
        "group": lambda: result.group,
        "span": lambda: [str(local(times.min())), str(local(times.max()))] if len(times) else None,
        "regimes": lambda: len(regimes),
        "names": lambda: sorted(regimes["name"]),
        "stays": lambda: regimes["stay"].round().tolist(),
        "worst_row": lambda: unusual["row"][0],
    }
    assert {key: answers[key]() for key in right if key in answers} == {k: right[k] for k in right if k in answers}
    if "lasts" in right:
        assert sorted(regimes["duration"]) == pytest.approx(right["lasts"], rel=right.get("within", 0.15))
    if "worst_near" in right:
        assert abs(local(unusual["time"][0]) - local(right["worst_near"])) <= pd.Timedelta("10min")
    if "one_event" in right:
        assert unusual["row"].between(*right["one_event"]).sum() == 1
    assert right.get("ordinary_row") not in result.events["row"].tolist()
    assert re.search(right.get("says", ""), " ".join(result.notes) + str(result.left_out), re.I)


def plant(seed):
    """A random generator, and a table with two regimes of an hour each, of a seeded length and level."""
    rng = np.random.default_rng(seed)
    n, high = 120 * int(rng.integers(6, 12)), rng.uniform(30, 60)
    on = np.arange(n) // 60 % 2
    times = pd.date_range("2021-03-02 06:00", periods=n, freq="min")
    return rng, pd.DataFrame({"stamp": times, "torque": (12 + high * on + rng.normal(0, 0.8, n)).round(2)})


def analyzed(table, sep=",", encoding="utf-8", **options):
    return ss.analyze(io.BytesIO(table.to_csv(index=False, sep=sep).encode(encoding)), **options)


def has_the_two_hours(result):
    return result.regimes["duration"].tolist() == pytest.approx([3600, 3600], rel=0.05)


@pytest.mark.parametrize("seed, code", list(enumerate([-999, 9999.9, -32768, 6999, "offline"])))
def test_a_code_or_word_is_a_gap(seed, code):
    rng, table = plant(seed)
    table["torque"] = table["torque"].astype(object).mask(rng.random(len(table)) < 0.04, code)
    assert has_the_two_hours(result := analyzed(table)) and any("--gap-" in n or "gap_" in n for n in result.notes)


def test_a_round_setting_and_a_single_spike_are_readings():
    _, table = plant(5)
    table["lamp"] = np.where(table["torque"] > 20, 500.0, table["torque"])
    table.loc[300, "torque"] = 1377.0
    result = analyzed(table)
    assert result.unusual["row"][0] == 300 and max(p.median[1] for p in result.learned.profiles) == 500


@pytest.mark.parametrize("sep, encoding", [(",", "utf-8"), (";", "utf-16"), ("\t", "cp1252")])
def test_long_format_becomes_columns(sep, encoding):
    rng, table = plant(6)
    table["débit"] = (table["torque"] * 9 + rng.normal(0, 3, len(table))).round(1)
    long = table.melt("stamp", var_name="tag", value_name="reading").sort_values("stamp", kind="stable")
    assert sorted((result := analyzed(long, sep, encoding)).columns) == ["débit", "torque"] and has_the_two_hours(
        result
    )


def test_like_sensors_become_groups():
    tables = [plant(seed)[1][:720].assign(unit=f"press-{seed}") for seed in (7, 8, 9)]
    result = analyzed(pd.concat(tables).sort_values("stamp", kind="stable"))
    assert (result.group, result.n_groups, result.columns) == ("unit", 3, ["torque"])


def test_a_meter_is_taken_by_its_rate_and_a_trend_is_not():
    rng, table = plant(10)
    total = table["torque"].cumsum()
    meter = table[["stamp"]].assign(litres=(total - total[400] * (table.index > 400)).round(1))
    result = analyzed(meter)
    assert has_the_two_hours(result) and "meter" in " ".join(result.notes)
    assert next(result.row_chunks(readings=True)).iloc[:, -1].min() > 0  # the restart is no flow
    idle = analyzed(meter.assign(litres=np.minimum(meter["litres"], 40.0)), model=result)
    assert idle.columns == result.columns and "meter" in " ".join(idle.notes)  # the model knows what it is
    trend = table[["stamp"]].assign(litres=table.index / 50 + rng.normal(0, 1, len(table)))
    assert "meter" not in " ".join(analyzed(trend).notes)


def test_an_angle_wraps_and_a_temperature_does_not():
    rng, table = plant(11)
    degrees = ((table.pop("torque") > 20) * 150 + rng.normal(0, 8, len(table))).round() % 360
    assert has_the_two_hours(analyzed(table.assign(heading=degrees)))
    assert analyzed(table.assign(oven_degrees=(degrees + 100) % 360)).columns == ["oven_degrees"]


def test_an_outage_ends_a_stay_and_closed_nights_are_none():
    _, table = plant(12)
    table.loc[330:, "stamp"] += pd.Timedelta("3D")
    assert len(analyzed(table).to_dict()["outages"]) == 1 and not analyzed(table, outage="none").to_dict()["outages"]
    hours = pd.date_range("2021-03-01", periods=6 * 24 * 20, freq="10min")
    hours = hours[(hours.hour >= 8) & (hours.hour < 14)]
    assert not analyzed(pd.DataFrame({"stamp": hours, "torque": table["torque"][: len(hours)]})).to_dict()["outages"]


def test_named_states_are_the_regimes():
    _, table = plant(13)
    result = analyzed(table[["stamp"]].assign(mode=np.where(table["torque"] > 20, "Wash", "Drain")))
    assert sorted(result.names.values()) == ["Drain", "Wash"] and has_the_two_hours(result)


@pytest.mark.parametrize("form", ["parts", "clock", "spreadsheet"])
def test_other_forms_of_time(form):
    _, table = plant(14)
    times = table.pop("stamp")
    columns = {
        "parts": {
            name: times.dt.strftime(f"%{c}") for name, c in zip(["YY", "MM", "DD", "hh", "mm"], "ymdHM", strict=True)
        },
        "clock": {"day": times.dt.strftime("%Y%m%d"), "at": times.dt.strftime("%H:%M")},
        "spreadsheet": {"time": ((times - pd.Timestamp("1899-12-30")) / pd.Timedelta("1D")).round(8)},
    }[form]
    result = analyzed(pd.DataFrame(columns).join(table))
    assert result.columns == ["torque"] and abs(result.rows["time"] - times).max() < pd.Timedelta("1s")


def test_judgements_are_saved_with_the_model_and_can_be_turned_off():
    rng, table = plant(15)
    coded = table.assign(torque=table["torque"].mask(rng.random(len(table)) < 0.05, -9999))
    table.loc[70, "torque"] = -9999  # once is too seldom to be judged a code afresh
    assert analyzed(table, model=analyzed(coded)).rows["regime"][70] == -1
    assert analyzed(coded, as_is=True).rows["regime"].min() == 0


def test_a_regime_that_comes_only_late_in_a_long_table_is_found_and_scaled():
    level = np.r_[np.zeros(90_000), np.full(30_000, 40.0)] + np.random.default_rng(0).normal(size=120_000)
    result = ss.analyze(level)
    assert result.regimes["rows"].tolist() == [90_000, 30_000]
    assert np.mean(StoredTable(open_table(level)).sample > 20) == pytest.approx(0.25, abs=0.02)


@pytest.mark.slow
def test_a_very_wide_table_needs_no_matrix_of_columns_by_columns():
    def peak(width):
        tracemalloc.start()
        try:
            ss.analyze(np.random.default_rng(0).normal(size=(40, width)))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    ss.analyze([1.0, 2.0, 4.0])
    assert peak(4000) < 4.5 * peak(1000)
