from html.parser import HTMLParser

import pandas as pd
import pytest

import streamstates as ss
from planted import planted
from streamstates.report import analyze as module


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
