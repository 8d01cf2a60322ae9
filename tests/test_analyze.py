import json
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.metrics import adjusted_rand_score

import streamstates as ss
from streamstates.cli import main
from streamstates.report import analyze as module


def planted(seed, k=4, n=3000, width=3):
    """A sticky walk over k centres, at least 8 noise units apart, in columns of very different units."""
    rng = np.random.default_rng(seed)
    centers = rng.normal(size=(k, width))
    centers *= 8 / np.min(np.linalg.norm(centers[:, None] - centers, axis=2) + 1e9 * np.eye(k))
    truth = rng.integers(k, size=n + 1)[np.cumsum(rng.random(n) > 0.93)]
    values = (centers[truth] + rng.normal(size=(n, width))) * 10.0 ** rng.integers(-3, 5, width) + 500
    table = pd.DataFrame(values, columns=[f"x{j}" for j in range(width)])
    return table.assign(time=pd.date_range("2024-01-01", periods=n, freq="min")), truth


@pytest.fixture(scope="module")
def weather():
    return ss.analyze()


def test_the_false_wind_reading_is_among_the_top_three(weather):
    top = weather.unusual[:3].set_index("time")
    assert "wind_speed is 1,048" in top.loc["2013-02-12 08:00Z", "reason"]
    assert weather.unusual["score"].is_monotonic_decreasing and weather.rows["score"].between(0, 1).all()
    assert 3 <= len(weather.regimes) <= 8 and weather.regimes["name"].is_unique
    assert weather.regimes["share"].max() < 0.6 and weather.regimes["name"].str.contains("cold").any()


def test_the_derwent_flood_is_named(shared):
    path = shared / "data/remm/derwent.csv"
    flood = pd.read_csv(path)["Long Bridge"].idxmax()
    assert {flood - 1, flood} & set(ss.analyze(path).unusual["row"][:3])


@pytest.mark.parametrize("k", range(3, 9))
def test_separate_regimes_are_recovered(k):
    table, truth = planted(k, k, width=[2, 5, 8][k % 3])
    result = ss.analyze(table)
    assert len(result.regimes) == k and adjusted_rand_score(truth, result.rows["regime"]) > 0.95


def test_wild_values_noise_and_a_mostly_zero_column_do_not_spoil_the_regimes():
    (table, truth), rng = planted(1), np.random.default_rng(0)
    table = table.assign(noise=rng.normal(size=3000), rain=rng.exponential(size=3000) * (rng.random(3000) < 0.1))
    table.loc[[40, 2000], "x0"] = [1e12, -9e15]
    result = ss.analyze(table)
    assert adjusted_rand_score(truth, result.rows["regime"]) > 0.95 and set(result.unusual["row"][:2]) == {40, 2000}
    assert "'noise', 'rain'" in result.notes[-1]


def test_noise_is_one_regime_with_nothing_unusual():
    result = ss.analyze(np.random.default_rng(0).normal(size=(1500, 2)))
    assert len(result.regimes) == 1 and "Nothing stands out" in str(result)


def test_columns_that_are_not_readings_are_left_out_with_a_reason():
    table = planted(2)[0].assign(note="ok", fixed=3, n=range(3000), empty=np.nan, unit_id=[1, 2] * 1500)
    result = ss.analyze(table)
    assert result.columns == ["x0", "x1", "x2"] and result.time == "time"
    assert set(result.left_out) == {"note", "fixed", "n", "empty", "unit_id"} and "never changes" in str(result)
    assert ss.analyze(table, columns=["n", "x0"], regimes=2).columns == ["n", "x0"]


@pytest.mark.parametrize("sites", [2, 60])
def test_interleaved_groups_are_sequences_of_their_own(sites, monkeypatch):
    monkeypatch.setattr(module, "_CHUNK_ROWS", 499)
    site = np.tile(np.arange(sites), 1200 // sites)
    level = 50 * (site % 2) + np.random.default_rng(0).normal(size=1200)
    level[1101] = 400
    result = ss.analyze(pd.DataFrame({"site": [f"s{s}" for s in site], "level": level}), group="site")
    assert (
        result.markov.transition_matrix("counts").to_numpy().trace() == 1200 - sites == result.markov.to_sparse().sum()
    )
    assert result.model.markov_.initial_distribution("counts").sum() == sites
    assert result.unusual.loc[0, ["row", "group"]].tolist() == [1101, f"s{1101 % sites}"]
    assert "s1" in result.to_html()


def test_chunks_files_and_frames_give_the_same_rows(tmp_path, monkeypatch):
    table = planted(3)[0].round(dict.fromkeys(["x0", "x1", "x2"], 6))
    whole = ss.analyze(table)
    table.to_csv(tmp_path / "t.csv", index=False)
    table[::-1].to_csv(tmp_path / "newest_first.csv", index=False)
    monkeypatch.setattr(module, "_CHUNK_ROWS", 333)
    for source in (tmp_path / "t.csv", tmp_path / "newest_first.csv", pl.from_pandas(table)):
        rows = ss.analyze(source).rows
        assert rows[["state", "regime"]].equals(whole.rows[["state", "regime"]])
        np.testing.assert_allclose(rows["score"], whole.rows["score"], atol=1e-6)


@pytest.mark.parametrize("values", [[1.0], [1.0, 2.0], [5.0] * 40, [0.0] * 99 + [1.0], [np.nan, 1, np.nan, 3] * 9])
def test_tiny_and_flat_tables_give_a_report(values):
    result = ss.analyze(pd.DataFrame({"v": values, "word": "a"}))
    assert len(result.rows) == len(values) and "Timeline" in result.to_html()
    json.dumps(result.to_dict(), allow_nan=False)


def test_the_command_writes_its_files_and_applies_its_model(tmp_path, capsys):
    table, _ = planted(4)
    table[:2000].to_csv(tmp_path / "old.csv", index=False)
    table[2000:].iloc[:, ::-1].assign(extra=1.5).to_csv(tmp_path / "new.csv", index=False)
    assert main(["analyze", str(tmp_path / "old.csv"), "--out", str(tmp_path / "a"), "--json"]) == 0
    first, rows = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "a/rows.csv", parse_dates=["time"])
    assert (first["rows"], first["columns"], len(first["regimes"])) == (2000, ["x0", "x1", "x2"], 4)
    assert set(first["unusual"][0]) == {"row", "time", "score", "reason"}
    assert list(rows) == ["row", "time", "state", "regime", "score"] and (rows["time"] == table["time"][:2000]).all()

    model = tmp_path / "a/model.zip"
    assert (ss.load(model).predict(table[:2000]) == rows["regime"]).all()
    assert (
        main(["analyze", str(tmp_path / "new.csv"), "--model", str(model), "--out", str(tmp_path / "b"), "--no-rows"])
        == 0
    )
    assert all(regime["name"] in capsys.readouterr().out for regime in first["regimes"][:1])
    assert [path.name for path in (tmp_path / "b").iterdir()] == ["report.html"]
    assert (ss.analyze(tmp_path / "new.csv", model=model).rows["regime"] == ss.load(model).predict(table[2000:])).all()


@pytest.mark.parametrize("flags", [["x0,x2"], ["x0", "x2"], ["x0", "--columns", "x2"]])
def test_columns_may_be_listed_in_any_of_three_ways(flags, tmp_path, capsys):
    planted(0, n=60)[0].to_csv(path := tmp_path / "t.csv", index=False)
    assert main(["analyze", "--json", "--columns", *flags, str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["columns"] == ["x0", "x2"]


def test_names_stay_text_in_the_report_and_the_rows(tmp_path):
    names = ["<script>", 'a"b', "$x^$", "=1+1"]
    table = (
        planted(5, width=4, n=1200)[0].set_axis([*names, "time"], axis=1).assign(g=["=cmd()"] * 600 + ["<img>"] * 600)
    )
    ss.analyze(table, group="g", out=tmp_path)
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed((tmp_path / "report.html").read_text())
    assert "script" not in tags and tags.count("img") == 2 and set(names) <= set(texts)
    assert set(pd.read_csv(tmp_path / "rows.csv")["group"]) == {"'=cmd()", "<img>"}


@pytest.mark.parametrize(
    ("text", "flags", "words"),
    [
        ("", [], "empty"),
        ("a,b\n", [], "no rows|empty"),
        ("a,b\nx,y\nz,w\n", [], "no numeric column"),
        ("a,b\n1,2\n3,inf\n", [], "row 1, column 'b' is infinite"),
        ("a,b\n1,2\n3,4\n", ["--columns", "c"], "'c'"),
        ("a,b\n1,2\n3,4\n", ["--group", "c"], "'c'"),
        ("a,b\n1,2\n3,4\n", ["--threshold", "-1"], "threshold"),
        ("a,b\n1,2\n3,4\n", ["--threshold", "wide"], "--threshold"),
        ("a,b\n1,2\n3,4\n", ["--regimes", "9"], "9 regimes"),
        ("a,b\n1,2\n3,4\n", ["--model", "none.zip"], "no model file"),
        (None, [], "t.csv"),
    ],
)
def test_bad_input_is_one_line_and_status_2_and_writes_nothing(text, flags, words, tmp_path, capsys):
    if text is not None:
        (tmp_path / "t.csv").write_text(text)
    assert main(["analyze", str(tmp_path / "t.csv"), "--out", str(tmp_path / "out"), *flags]) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and any(word in err for word in words.split("|"))
    assert not (tmp_path / "out").exists()


def test_a_failed_write_leaves_the_old_files_and_never_the_input(weather, tmp_path, monkeypatch):
    paths = ss.analyze(planted(0, n=60)[0]).write(tmp_path)
    before = [path.read_bytes() for path in paths]
    with pytest.raises(ValueError, match="overwrite the input"):
        ss.analyze(tmp_path / "rows.csv", out=tmp_path)

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(module, "_csv", full)
    with pytest.raises(OSError, match="No space"):
        weather.write(tmp_path)
    assert [path.read_bytes() for path in paths] == before and len(list(tmp_path.iterdir())) == 3
