"""Rows come out in time order, the same whole and in chunks."""

import numpy as np
import pandas as pd
import pytest
from test_tables import notes, read

from streamstates.tables import order, text
from streamstates.tables.reader import read_table


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(text, "PIECE", 4500)
    monkeypatch.setattr(order, "_PIECE_CELLS", 200)
    monkeypatch.setattr(order, "_WAYS", 3)


def stream(rows=2000, start="2024-01-01", step="10min", **more):
    return pd.DataFrame({"time": pd.date_range(start, periods=rows, freq=step), "x": np.arange(rows), **more})


def csv(frame):
    return frame.to_csv(index=False)


def test_newest_first_is_reversed_with_its_ties():
    frame = stream()
    frame.loc[5, "time"] = frame.loc[4, "time"]
    result = read(csv(frame.iloc[::-1]))
    assert result["x"].tolist() == result.index[::-1].tolist() == list(range(2000))
    assert "reversed" in notes(result)


@pytest.mark.parametrize("start", ["2024-01-01", "2024-10-26"])
def test_shuffled_rows_are_sorted_and_point_back_to_the_file(start):
    shuffled = stream(start=start, step="min").sample(frac=1, random_state=0)
    result = read(csv(shuffled))
    assert result["x"].tolist() == shuffled["x"].iloc[result.index].tolist() == list(range(2000))


def test_one_row_out_of_place_at_the_end_is_known_before_the_first_chunk():
    content = csv(stream().iloc[np.roll(np.arange(2000), -1)])
    assert next(read_table(content.encode(), chunk_rows=5))["x"].tolist() == [0, 1, 2, 3, 4]


def test_keep_order():
    assert read(csv(stream(9).iloc[::-1]), keep_order=True)["x"].is_monotonic_decreasing


def test_a_row_without_a_time_stays_behind_its_neighbour():
    assert read("t,x\n2020-01-02,2\n,3\n2020-01-01,1\n2020-01-03,4\n")["x"].tolist() == [1, 2, 3, 4]


def test_order_matters_only_within_a_group():
    sites = pd.concat([stream(900, site=site) for site in "BA"])
    result = read(csv(sites), group="site")
    assert result.index.is_monotonic_increasing and not result.attrs["notes"]
    for disorder in (sites.iloc[::-1], sites.sample(frac=1, random_state=0)):
        assert read(csv(disorder), group="site").groupby("site")["x"].is_monotonic_increasing.all()


@pytest.mark.parametrize("interleaved", [False, True])
def test_several_sensors_without_a_group_get_a_note(interleaved):
    sites = pd.concat([stream(900, site=site) for site in (1, 2)])
    sites["x"] %= 3
    assert "--group site" in notes(read(csv(sites.sort_values("time") if interleaved else sites)))


def test_rows_are_never_sorted_across_a_break():
    content = "t,x\n2020-01-05,2\n2020-01-04,1\n\n2020-01-01,3\n2020-01-02,4\n"
    assert read(content, breaks=True)["x"].fillna(0).tolist() == [1, 2, 0, 3, 4]
    runs = "time,x\n" + ",\n".join([csv(stream(300)).partition("\n")[2]] * 4)
    assert read(runs, breaks=True).index.is_monotonic_increasing


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
@pytest.mark.parametrize("step", ["5min", "30min", "h"])
def test_the_repeated_hour_keeps_its_order(zone, step):
    start = {"E": "2024-10-26", "Am": "2024-11-02", "Au": "2024-04-06"}[zone[: 1 + (zone[0] == "A")]]
    frame = stream(600, pd.Timestamp(start, tz=zone), step)
    local = frame.assign(time=frame["time"].dt.tz_localize(None))
    assert local["time"].duplicated().any()
    for rows in (frame, local, local.iloc[::-1], local.iloc[[1, 0, *range(2, 600)]]):
        assert read(csv(rows))["x"].tolist() == list(range(600))


def test_times_of_day_pass_midnight():
    assert read("t,x\n23:58,1\n23:59,2\n00:00,3\n00:01,4\n", time="t")["x"].tolist() == [1, 2, 3, 4]
    assert read("t,x\n00:01,4\n00:00,3\n23:59,2\n23:58,1\n", time="t")["x"].tolist() == [1, 2, 3, 4]
    assert read("t,x\n23:59,2\n23:58,1\n00:00,3\n00:01,4\n", time="t")["x"].tolist() == [1, 2, 3, 4]
