from html.parser import HTMLParser

import pandas as pd
import pytest

import streamstates as ss
from planted import planted
from streamstates.report import files as module


def test_names_stay_text_in_the_report_and_the_rows(tmp_path):
    names = ["<script>", 'a"b', "$x^$", "=1+1"]
    table = (
        planted(5, width=4, n=1200)[0].set_axis([*names, "time"], axis=1).assign(g=["=cmd()"] * 600 + ["<img>"] * 600)
    )
    ss.analyze(table, group="g", out=tmp_path)
    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = lambda tag, _: tags.append(tag), texts.append
    parser.feed((tmp_path / "report.html").read_text())
    # The scripts are the data, Bokeh and the timeline.
    assert tags.count("script") == 3 and tags.count("img") == 2 and set(names) <= set(texts)
    assert set(pd.read_csv(tmp_path / "rows.csv")["group"]) == {"'=cmd()", "<img>"}


def test_a_failed_write_leaves_the_old_files_and_never_the_input(weather_analysis, tmp_path, monkeypatch):
    paths = ss.analyze(planted(0, n=60)[0]).write(tmp_path)
    before = [path.read_bytes() for path in paths]
    with pytest.raises(ValueError, match="overwrite the input"):
        ss.analyze(tmp_path / "rows.csv", out=tmp_path)

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(module, "csv_bytes", full)
    with pytest.raises(OSError, match="No space"):
        weather_analysis.write(tmp_path)
    assert [path.read_bytes() for path in paths] == before and len(list(tmp_path.iterdir())) == 5


@pytest.mark.parametrize("name", ["rows.csv", "events.csv", "episodes.csv", "report.html", "model.zip"])
@pytest.mark.parametrize("beside_a_report", [False, True])
def test_a_file_that_no_report_wrote_is_never_replaced(name, beside_a_report, tmp_path):
    result = ss.analyze(planted(0, n=60)[0])
    if beside_a_report:
        result.write(tmp_path)
    (tmp_path / name).write_text(mine := "row,time,state,regime,score\n1,2,3,4,5\n")
    with pytest.raises(ValueError, match=f"{name} is not as a report left it"):
        result.write(tmp_path)
    assert (tmp_path / name).read_text() == mine
    if name == "rows.csv":
        result.write(tmp_path, rows=False)
        assert (tmp_path / name).read_text() == mine


def test_a_folder_is_written_again_also_after_an_older_release_or_with_its_own_model(tmp_path):
    table = planted(0, n=60)[0]
    ss.analyze(table, out=tmp_path)
    report = tmp_path / "report.html"
    report.write_text(report.read_text().rpartition("<!--")[0])  # without the digests
    ss.analyze(table, out=tmp_path)
    ss.analyze(table, model=tmp_path / "model.zip").write(tmp_path, rows=False)
    assert not (tmp_path / "rows.csv").exists()
    assert len(ss.analyze(table).write(tmp_path)) == len(list(tmp_path.iterdir())) == 5
