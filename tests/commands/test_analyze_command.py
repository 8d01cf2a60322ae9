import json

import pandas as pd
import pytest

import streamstates as ss
from planted import planted
from streamstates.commands.cli import main


def test_the_command_writes_its_files_and_applies_its_model(tmp_path, capsys):
    table, _ = planted(4)
    table[:2000].to_csv(tmp_path / "old.csv", index=False)
    table[2000:].iloc[:, ::-1].assign(extra=1.5).to_csv(tmp_path / "new.csv", index=False)
    assert main(["analyze", str(tmp_path / "old.csv"), "--out", str(tmp_path / "a"), "--json"]) == 0
    first, rows = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "a/rows.csv", parse_dates=["time"])
    assert (first["rows"], first["columns"], len(first["regimes"])) == (2000, ["x0", "x1", "x2"], 4)
    assert set(first["unusual"][0]) == {"row", "time", "score", "reason", "rows", "id"}
    assert (
        list(rows) == ["row", "time", "state", "regime", "score", "confidence"]
        and (rows["time"] == table["time"][:2000]).all()
    )

    model = tmp_path / "a/model.zip"
    assert (ss.load(model).predict(table[:2000]) == rows["regime"]).all()
    assert (
        main(["analyze", str(tmp_path / "new.csv"), "--model", str(model), "--out", str(tmp_path / "b"), "--no-rows"])
        == 0
    )
    assert all(regime["name"] in capsys.readouterr().out for regime in first["regimes"][:1])
    assert {path.name for path in (tmp_path / "b").iterdir()} == {"report.html", "episodes.csv", "events.csv"}
    assert (ss.analyze(tmp_path / "new.csv", model=model).rows["regime"] == ss.load(model).predict(table[2000:])).all()


@pytest.mark.parametrize("flags", [["x0,x2"], ["x0", "x2"], ["x0", "--columns", "x2"]])
def test_columns_may_be_listed_in_any_of_three_ways(flags, tmp_path, capsys):
    planted(0, n=60)[0].to_csv(path := tmp_path / "t.csv", index=False)
    assert main(["analyze", "--json", "--columns", *flags, str(path)]) == 0
    assert json.loads(capsys.readouterr().out)["columns"] == ["x0", "x2"]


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
