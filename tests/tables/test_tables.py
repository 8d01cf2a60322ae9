"""Files as people save them give the same table as clean ones, or an error that names the mend."""

import bz2
import gzip
import io
import json
import lzma
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from streamstates.tables import text as text_module
from streamstates.tables.job import MAX_COLUMNS, MAX_LINE
from streamstates.tables.reader import follow_table, read_table, tidy_frame

ROOT = Path(__file__).parents[2]
HEAD = "date,site,flow,count\n"
BODY = "2020-01-01,Zürich,1234.5,1200\n2020-01-02,Bern,-3.25,15\n2020-01-13,Genève,,7\n"
CLEAN = HEAD + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
EXPECTED = pd.DataFrame(
    {
        "date": np.array(["2020-01-01", "2020-01-02", "2020-01-13"], "M8[us]"),
        "site": ["Zürich", "Bern", "Genève"],
        "flow": [1234.5, -3.25, np.nan],
        "count": [1200.0, 15, 7],
    }
)


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def read(content, **options):
    """The whole table, checked against the same in chunks."""
    whole = read_table(io.BytesIO(as_bytes(content)), **options)
    chunks = list(read_table(io.BytesIO(as_bytes(content)), chunk_rows=max(2, len(whole) // 7), **options))
    assert_frame_equal(pd.concat(chunks), whole, check_index_type=False, check_exact=True)
    assert all(chunk.dtypes.equals(whole.dtypes) for chunk in chunks)
    assert sorted(chunks[-1].attrs["notes"]) == sorted(whole.attrs["notes"])
    return whole


def refusal(content, **options):
    """The one-line message with which both ways of reading stop."""
    with pytest.raises(ValueError) as whole:
        read_table(as_bytes(content), **options)
    with pytest.raises(ValueError) as chunked:
        list(read_table(as_bytes(content), chunk_rows=2, **options))
    assert str(whole.value) == str(chunked.value) and "\n" not in str(whole.value)
    return str(whole.value)


def notes(frame):
    return " ".join(frame.attrs["notes"])


def each_line(change, text=CLEAN):
    return "".join(change(line) + "\n" for line in text.splitlines())


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("levels.csv", content)
    return file.getvalue()


def dated(*dates):
    return CLEAN.replace("2020-01-01", dates[0]).replace("2020-01-02", dates[1]).replace("2020-01-13", dates[2])


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("è".encode(), b"\xe8"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "cr cr lf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zip": zipped(CLEAN),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "whitespace": each_line(lambda line: "  " + line.replace(",,", ",NA,").replace(",", " \t  ")),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1234", "1.234").replace("1200", "1.200"),
    "thousands spaces": EUROPEAN.replace("1234", "1\u202f234").replace("1200", "1\xa0200"),
    "thousands commas": CLEAN.replace("1234.5", '"1,234.5"').replace("1200", '"1,200"'),
    "typographic minus": CLEAN.replace("-3", "−3"),
    "negative in brackets": CLEAN.replace("-3.25", "(3.25)"),
    "sep line": "sep=;\n" + EUROPEAN,
    "spaces around cells": CLEAN.replace(",", " , "),
    "all quoted": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "trailing separator": each_line(lambda line: line + ","),
    "trailing separator in rows": HEAD + each_line(lambda line: line + ",", BODY),
    "trailing separator in header": HEAD.replace("\n", ",\n") + BODY,
    "title": "River flows 2020\n\n" + CLEAN,
    "padded title": "River flows,,,\n,,,\n" + CLEAN,
    "details above": "Station,12\nLatitude,52.1\nExported,2020-02-01\n" + CLEAN,
    "another table above": "lat,lon,height,zone\n52.5,13.4,38,1\n\n" + CLEAN,
    "comments": '# made by "the logger\n# a, b, c, d\n' + CLEAN.replace("2020-01-02", "# restart\n2020-01-02"),
    "commented header": "# " + CLEAN,
    "names over names": "Where,,What,\n" + CLEAN,
    "units": HEAD + ",,m³/s,-\n" + BODY,
    "units in brackets": HEAD + "[UTC],[text],[m3/s],[1]\n" + BODY,
    "unnamed index": ",date,site,flow,count\n" + "".join(f"{i},{r}\n" for i, r in enumerate(BODY.splitlines())),
    "row names of R": HEAD + "".join(f'"{i}",{row}\n' for i, row in enumerate(BODY.splitlines(), 1)),
    "names again": CLEAN.replace("2020-01-02", HEAD + "2020-01-02"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n"),
    "empty rows below": CLEAN + ",,,\n,,,\n",
    "totals": CLEAN + "Total,,1231.25,1222\n",
    "remark below": CLEAN + "\nSource: the agency\n",
    "last line cut": CLEAN + "2020-01-14,Be",
    "markdown": each_line(lambda line: f"| {line.replace(',', ' | ')} |", HEAD + "---,---,--:,--:\n" + BODY),
    "code fence": f"```csv\n{CLEAN}```\n",
    **{f"gap as {gap}": CLEAN.replace(",,", f",{gap},") for gap in ["NA", "N/A", "null", "-", "nan", "Null", "#N/A"]},
    "day first": dated("01/01/2020", "02/01/2020", "13/01/2020"),
    "month first": dated("1/1/20", "1/2/20", "1/13/20"),
    "dots": dated("01.01.2020", "02.01.2020", "13.01.2020"),
    "year first": dated("2020/01/01", "2020/1/2", "2020/01/13"),
    "month names": dated("1 Jan 2020", "02-JAN-20", '"January 13th, 2020"'),
    "compact dates": dated("20200101", "20200102", "20200113"),
    "spreadsheet days": dated("43831", "43832", "43843"),
    "json lines": EXPECTED.astype({"date": str}).to_json(orient="records", lines=True),
    "json array": EXPECTED.astype({"date": str}).to_json(orient="records", indent=1),
}


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_clean_table(form):
    frame = read(FORMS[form])
    assert_frame_equal(frame, EXPECTED, check_index_type=False)
    assert frame.attrs["time"] == "date"


@pytest.mark.parametrize("form", [form for form in FORMS if form != "json array"])
def test_each_form_can_be_followed(form):
    bad = []
    frame = pd.concat(follow_table(io.BytesIO(as_bytes(FORMS[form])), on_bad_line=lambda *fault: bad.append(fault)))
    assert_frame_equal(frame, EXPECTED, check_index_type=False)
    assert len(bad) == (form in ("totals", "remark below", "last line cut"))


def test_what_was_done_is_noted():
    assert read(CLEAN).attrs == {"time": "date", "units": {}, "notes": []}
    assert read(FORMS["units"]).attrs["units"] == {"flow": "m³/s"}
    for form, words in {
        "cp1252": "cp1252",
        "title": "2 lines",
        "unnamed index": "row numbers",
        "totals": "Total",
    }.items():
        assert words in notes(read(FORMS[form]))


@pytest.mark.parametrize(("name", "page"), [("Температура воздуха", "cp1251"), ("北京市朝阳区气象站", "gbk")])
def test_other_code_pages(name, page):
    content = f"{name},b\n1,2\n".encode(page)
    assert read(content, encoding=page).columns[0] == name
    assert read(content).iloc[0].tolist() == [1, 2] and "--encoding" in notes(read(content))
    assert "--encoding" in refusal(content, encoding="utf-8")


CLEAN_BUT_TRICKY = {
    "one column": ("value\n1\n2.5\n", {"value": [1, 2.5]}),
    "one column named in two words": ("wind speed\n1\n2.5\n", {"wind speed": [1, 2.5]}),
    "one column of decimal commas": ("level\n1,5\n2,25\n3\n", {"level": [1.5, 2.25, 3]}),
    "one column without a name": ("0\n1.5\n2\n", {"column_1": [0, 1.5, 2]}),
    "one column under a title": ("My levels\n\nlevel\n1\n2\n", {"level": [1, 2]}),
    "one column with a unit": ("level\nmm\n1\n2\n", {"level": [1, 2]}),
    "one row": ("a,b\n1,2\n", {"a": [1], "b": [2]}),
    "two columns of integers": ("x,y\n1,5\n2,25\n", {"x": [1, 2], "y": [5, 25]}),
    "no header": ("1,5\n2,25\n", {"column_1": [1, 2], "column_2": [5, 25]}),
    "no header, with text": ("a,5\nb,25\n", {"column_1": ["a", "b"], "column_2": [5, 25]}),
    "no header, decimal commas": ("1,5;2\n3;4,5\n", {"column_1": [1.5, 3], "column_2": [2, 4.5]}),
    "no header, counting": ("0,1,2\n3,4,5\n", {f"column_{j + 1}": [j, j + 3] for j in range(3)}),
    "numpy.savetxt": ("# x y\n1.0e+00 2.5e+00\n3.0e+00 -4e-1\n", {"x": [1, 3], "y": [2.5, -0.4]}),
    "years as names": ("site,2019,2020\nA,1,2\nB,3,4\n", {"site": ["A", "B"], "2019": [1, 3], "2020": [2, 4]}),
    "only years as names": ("2019,2020\n1,2\n3,4\n", {"2019": [1, 3], "2020": [2, 4]}),
    "one name and numbers": ("depth,10,20\n1,1.5,2\n2,3,4\n", {"depth": [1, 2], "10": [1.5, 3], "20": [2, 4]}),
    "pandas' own names": ("0,1\n0.5,1.5\n2.5,3.5\n", {"0": [0.5, 2.5], "1": [1.5, 3.5]}),
    "a saved series": (",0\n0,1.5\n1,2.5\n", {"0": [1.5, 2.5]}),
    "names that are units": ("t,m,s\n5,1,2\n3,3,4\n4,1,1\n", {"t": [5, 3, 4], "m": [1, 3, 1], "s": [2, 4, 1]}),
    "names that are gaps": ("Na,K\n1,2\n3,4\n", {"Na": [1, 3], "K": [2, 4]}),
    "a counter": ("n,x\n1,9\n2,8\n3,7\n", {"n": [1, 2, 3], "x": [9, 8, 7]}),
    "large counts": ("bytes\n1700000000\n1700000009\n1700000010\n", {"bytes": [17e8, 17e8 + 9, 17e8 + 10]}),
    "durations": ("run_time,x\n5e8,1\n7e8,2\n6e8,3\n", {"run_time": [5e8, 7e8, 6e8], "x": [1, 2, 3]}),
    "leading zeros": ("id,x\n007,1\n012,2\n", {"id": ["007", "012"], "x": [1, 2]}),
    "padded numbers": ("bearing,x\n090,1\n270,2\n", {"bearing": [90, 270], "x": [1, 2]}),
    "mixed labels": ("station,x\n1,1\n2,2\n2b,3\n", {"station": ["1", "2", "2b"], "x": [1, 2, 3]}),
    "versions": ("v,x\n1.2.3,1\n1.2.4,2\n", {"v": ["1.2.3", "1.2.4"], "x": [1, 2]}),
    "an empty column": ("a,b,c\n1,,2\n3,,4\n", {"a": [1, 3], "b": [np.nan] * 2, "c": [2, 4]}),
    "gaps in the first row": ("a,b,c\nNA,NA,2\n3,1,4\n", {"a": [np.nan, 3], "b": [np.nan, 1], "c": [2, 4]}),
    "text alone in the first row": ("s,x\nA,\nB,1\nC,2\n", {"s": ["A", "B", "C"], "x": [np.nan, 1, 2]}),
    "text alone in the last row": ("s,x\nA,1\nB,2\nC,\n", {"s": ["A", "B", "C"], "x": [1, 2, np.nan]}),
    "booleans": ("open,x\nTrue,1\nfalse,2\n", {"open": [1, 0], "x": [1, 2]}),
    "infinities": ("x\n1\ninf\n-Infinity\n", {"x": [1, np.inf, -np.inf]}),
    "percentages and prices": ("p,c\n5%,$1.50\n7.5%,$2\n", {"p": [5, 7.5], "c": [1.5, 2]}),
    "quoted line ends": ('note,x\n"one\n\ntwo, ""2""",1\nb,2\n', {"note": ['one\n\ntwo, "2"', "b"], "x": [1, 2]}),
    "an inch mark": ('pipe,x\n5" wide,1\nthin,2\n', {"pipe": ['5" wide', "thin"], "x": [1, 2]}),
    "colours": ("c,x\n#f00,1\n#0f0,2\nred,3\n", {"c": ["#f00", "#0f0", "red"], "x": [1, 2, 3]}),
    "only text": ("a,b\nx,y\nz,w\n", {"a": ["x", "z"], "b": ["y", "w"]}),
    "prose": ("s,x\nit is 5 or 6,1\nit is 7 or 8,2\n", {"s": ["it is 5 or 6", "it is 7 or 8"], "x": [1, 2]}),
    "repeated names": ("a,a,a.1\n1,2,3\n", {"a": [1], "a.2": [2], "a.1": [3]}),
    "odd names": ('<script>,"a""b",$x^$,=1+1\n1,2,3,4\n', {"<script>": [1], 'a"b': [2], "$x^$": [3], "=1+1": [4]}),
    "short rows": ("a,b,c\n1,2\n3,4\n5,6,7\n8,9\n", {"a": [1, 3, 5, 8], "b": [2, 4, 6, 9], "c": [None, None, 7, None]}),
    "nested json": (
        '{"a": {"b": 1}, "ok": true}\n{"ok": false, "c": "2"}\n',
        {"a.b": [1, None], "ok": [1, 0], "c": [None, 2]},
    ),
    "json lists": ("[1, 2]\n[3, 4]\n", {"column_1": [1, 3], "column_2": [2, 4]}),
}


@pytest.mark.parametrize("case", CLEAN_BUT_TRICKY)
def test_sniffing_does_not_misfire(case):
    content, expected = CLEAN_BUT_TRICKY[case]
    frame = read(content)
    assert_frame_equal(frame, pd.DataFrame(expected), check_dtype=False, check_index_type=False)
    assert frame.attrs["time"] is None


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("a,b\n1,2\n3,oops\n5,6\n", {}, ["line 3", "'b'", "na_values=['oops']", "--na oops"]),
        ("a,b\n1,oops\n3,4\n5,6\n", {}, ["line 2", "'b'"]),
        ("a,b\n1,2\n3,4\noops,6\n", {}, ["line 4", "'a'"]),
        ("sensor,x\n1.5,1\noops,2\n2.5,3\n", {}, ["line 3", "'sensor'"]),
        ("year,month,day,x\n2020,2,28,1\n2020,2,30,2\n", {}, ["line 3", "no date"]),
        ('{\n"a": 1\n}', {}, ["JSON Lines"]),
        ("a\noops\n3\n5\n", {}, ["line 2", "'a'"]),
        ("a\n3\n5\noops\n", {}, ["line 4", "'a'"]),
        ("date,b\n2020-01-01,oops\n2020-01-02,4\n2020-01-03,6\n", {}, ["line 2", "'b'"]),
        ('# c\ns,b\n"x\ny",2\n\nz,3\nw,oops\n', {}, ["line 7"]),
        ('{"a": 1}\n{"a": 2}\n{"a": "oops"}\n', {}, ["line 3", "'a'"]),
        ('{"a": 1}\n{"a": \n', {}, ["line 2", "JSON"]),
        ("a,b\n1,2\n3,4,5\n6,7\n", {}, ["line 3", "3 cells"]),
        ("a,b\n1,2\n3\n6,7\n", {}, ["line 3", "1 cell,"]),
        ("a,b\n1,5,2,5\n3,5,4,5\n", {}, ["names 2 columns", "--sep"]),
        ('a,b\n1,2\n"3,4\n5,6\n', {}, ["line 3", "quotation mark"]),
        ("a\tb\n1,234\t1\n2,500\t2\n", {}, ["two ways", "--decimal"]),
        ("a;b\n1.200;1\n950;2\n", {}, ["two ways", "--decimal"]),
        ("a;b\n1,5;1\n2,5;1\n2.5;2\n", {}, ["line 4", "--decimal"]),
        ("d,x\n01/02/2020,1\n01/03/2020,2\n", {}, ["--dayfirst", "--monthfirst"]),
        ("d,x\n13/02/2020,1\n14/02/2020,1\n02/15/2020,2\n", {}, ["line 4", "day first"]),
        ("d,x\n24-01-29,1\n24-01-30,2\n24-01-31,2\n", {}, ["year", "--time-format"]),
        ("d,x\n2020-01-01,1\n2020-02-30,2\n2020-03-01,3\n", {}, ["line 3", "not a time"]),
        ("d,x\n2020-01-01T00:00Z,1\n2020-01-01T01:00,2\n", {}, ["line 3", "time zone"]),
        ("", {}, ["empty"]),
        ("\n \n", {}, ["empty"]),
        ("a,b\n", {}, ["empty"]),
        ("a,b\n,\n,\n", {}, ["empty"]),
        (bytes(range(256)) * 9, {}, ["not text"]),
        ("<!DOCTYPE html><html>", {}, ["web page"]),
        (b"\xd0\xcf\x11\xe0" + bytes(99), {}, [".xls"]),
        (gzip.compress(CLEAN.encode())[:-9], {}, ["cut short"]),
        (zipped(CLEAN)[:-9], {}, ["cut short"]),
        (CLEAN, {"time": "when"}, ["'when'", "--time", "'date'"]),
        (CLEAN, {"time": "site"}, ["'site'", "--time-format"]),
        (CLEAN, {"columns": ["flow", "depth"]}, ["'depth'", "--columns"]),
        (CLEAN, {"encoding": "klingon"}, ["--encoding"]),
        (CLEAN, {"decimal": ",", "thousands": ","}, ["must differ"]),
        (CLEAN, {"time_format": "%Q"}, ["--time-format"]),
        ("{}\n{}\n", {}, ["empty"]),
        (CLEAN, {"header": 2}, ["--skip"]),
    ],
)
def test_a_refusal_names_the_cause_and_the_mend(content, options, words):
    message = refusal(content, **options)
    assert all(word in message for word in words), message


def test_options_settle_doubts():
    assert read("a\tb\n1,234\t1\n", decimal=",")["a"].tolist() == [1.234]
    assert read("a\tb\n1,234\t1\n", thousands=",")["a"].tolist() == [1234]
    assert read("d,x\n01/02/2020,1\n", dayfirst=True)["d"].dt.month.tolist() == [2]
    assert read("d,x\n01/02/2020,1\n", dayfirst=False)["d"].dt.month.tolist() == [1]
    assert read("d,x\n2020_032,1\n", time_format="%Y_%j")["d"].tolist() == [pd.Timestamp("2020-02-01")]
    assert read("t,x\n86400,1\n", time_format="s")["t"].tolist() == [pd.Timestamp("1970-01-02", tz="UTC")]
    assert list(read("10,20\n1,2\n", header=True)) == ["10", "20"]
    assert len(read("2019,2020\n1,2\n", header=False)) == 2
    assert list(read("7,8\na,b\n1,2\n", skip=1)) == ["a", "b"]
    assert list(read("a:b\n1:2\n", sep=":")) == ["a", "b"]
    assert read("id,x\n007,1\n", columns=["id"])["id"].tolist() == [7]
    assert read("x,y\n-9999.0,1\n2,ERR\n", na_values=[-9999, "ERR"]).isna().sum().tolist() == [1, 1]


def test_columns_left_out_are_not_checked():
    frame = read(CLEAN.replace(",15", ",oops"), columns=["flow"], group="site")
    assert list(frame) == ["date", "site", "flow"]


def test_group_labels_stay_as_written():
    assert read("g,x\nNA,1\n01,2\n1,3\n", group="g")["g"].tolist() == ["NA", "01", "1"]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2024-01-31T14:30:05.25", "2024-01-31 14:30:05.25"),
        ("2024-01-31 14:30:05.123456789", "2024-01-31 14:30:05.123456"),
        ("1/31/2024 12:05 AM", "2024-01-31 00:05"),
        ("1/31/2024 2:05:00 pm", "2024-01-31 14:05"),
        ("2024-01-31 24:00", "2024-02-01"),
        ("Wed Jan 31 14:30:05 2024", "2024-01-31 14:30:05"),
        ("2024年1月31日", "2024-01-31"),
        ("1850-03", "1850-03-01"),
        ("2024Q3", "2024-07-01"),
        ("202401311430", "2024-01-31 14:30"),
        ("2024-01-31T14:30:00-05:30", "2024-01-31 20:00Z"),
        ("31/Jan/2024:14:30:00 +0100", "2024-01-31 13:30Z"),
        ("Wed, 31 Jan 2024 14:30:00 GMT", "2024-01-31 14:30Z"),
        ("2024-07-31 14:30 CEST", "2024-07-31 12:30Z"),
        ("1706711400", "2024-01-31 14:30Z"),
        ("1706711400.5", "2024-01-31 14:30:00.5Z"),
        ("1706711400250", "2024-01-31 14:30:00.25Z"),
        ("1706711400000001", "2024-01-31 14:30:00.000001Z"),
        ("1706711400000000000", "2024-01-31 14:30Z"),
    ],
)
def test_spellings_of_a_time(written, meant):
    for rows, time in ((1, None), (400, "timestamp")):  # both parsers; a long constant column must be asked for
        table = read("timestamp\tx\n" + f"{written}\t1.5\n" * rows, time=time)
        assert (table["timestamp"] == pd.Timestamp(meant)).all()


def test_times_agree_with_pandas():
    times = pd.to_datetime(np.sort(np.random.default_rng(0).integers(-4e9, 7e9, 3000)), unit="s")
    for pattern in ["%Y-%m-%dT%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d %B %Y %H:%M:%S"]:
        assert (read("t,x\n" + "".join(times.strftime(pattern) + ",1\n"))["t"] == times).all()


@pytest.mark.parametrize("sep", [";", " "])
def test_a_date_and_a_time_of_day_are_joined(sep):
    frame = read("Date;Time;x\n16/12/2006;17:25:00;2\n16/12/2006;17:24:00;1\n".replace(";", sep))
    assert list(frame) == ["Date", "x"] and frame["Date"].iloc[0] == pd.Timestamp("2006-12-16 17:24")


def test_times_of_day_with_dots_are_joined():
    assert read("Date;Time;x\n16/12/2006;18.05.00;2\n")["Date"].iloc[0] == pd.Timestamp("2006-12-16 18:05")


def test_year_month_and_day_are_joined():
    content = "Year,Month,Day,Hour,x\n2020,1,1,0,2\n2019,12,31,23,1\n"
    frame = read(content)
    assert frame.to_dict("list") == {"time": list(pd.date_range("2019-12-31 23:00", periods=2, freq="h")), "x": [1, 2]}
    assert list(read(content, columns=["Month", "x"])) == ["Month", "x"]


def test_times_of_day_that_run_backwards_are_reversed_unasked():
    assert read("time,x\n10:02,3\n10:01,2\n10:00,1\n")["x"].tolist() == [1, 2, 3]


def test_a_count_of_years_or_seconds_orders_the_rows_and_stays_numeric():
    frame = read("year,x\n2002,3\n2001,2\n2000,1\n")
    assert frame.attrs["time"] == "year" and frame["year"].tolist() == [2000, 2001, 2002]
    assert read("step,x\n2,2\n3,3\n1,1\n", time="step")["step"].tolist() == [1, 2, 3]


def test_the_date_column_that_runs_in_order_is_the_time():
    frame = read("born,seen,x\n1990-01-01,2020-01-01,1\n1970-01-01,2020-01-02,2\n1980-01-01,2020-01-03,3\n")
    assert frame.attrs["time"] == "seen" and frame["born"].iloc[0] == "1990-01-01"


def test_empty_rows_are_skipped_or_kept_as_breaks():
    content = "a,b\n,\n1,2\n\n3,4\nNA,NA\n5,6\n"
    assert read(content).index.tolist() == [1, 2, 4]  # as pandas.read_csv numbers them
    assert read(content, breaks=True)["a"].fillna(0).tolist() == [0, 1, 0, 3, 0, 5]


def test_limits_are_refused():
    assert "limit is 20,000" in refusal(",".join(["1"] * (MAX_COLUMNS + 1)) + "\n")
    assert "4 MB" in refusal("x" * (MAX_LINE + 1))
    assert "line 5002" in refusal("a,b\n" + "1,2\n" * 5000 + "3" * (MAX_LINE + 1) + "\n4,5\n")


def test_an_endless_line_is_refused_without_unpacking_it_all():
    packed = gzip.compress(b"a,b\n1,2\n" + b"9" * 5 * MAX_LINE, 1)
    assert "4 MB" in refusal(packed[:-20])  # the damage at the end is never reached


class TestLongFiles:
    """What comes long after the first rows, across many blocks."""

    ROWS = "".join(f"{i},{i / 8},\n" for i in range(6000))

    @pytest.fixture(autouse=True)
    def small_blocks(self, monkeypatch):
        monkeypatch.setattr(text_module, "PIECE", 7001)

    def test_a_stray_word(self):
        assert "line 6003" in refusal("a,b,c\n\n" + self.ROWS + "1,oops,\n" + self.ROWS)

    def test_rows_of_the_wrong_width(self):
        for row in ["1,2\n", "1,2,3,4\n"]:
            assert "line 6002" in refusal("a,b,c\n" + self.ROWS + row + self.ROWS)

    def test_text_in_a_column_that_starts_empty(self):
        assert read("a,b,c\n" + self.ROWS + "1,2,cleaned\n")["c"].iloc[-1] == "cleaned"

    def test_numbers_in_a_column_that_starts_empty(self):
        assert read("a,b,c\n" + self.ROWS + "1,2,3\n")["c"].iloc[-1] == 3

    def test_numbers_in_a_column_without_a_name(self):
        assert read("a,b,\n" + self.ROWS + "1,2,3\n").iloc[-1].tolist() == [1, 2, 3]

    def test_the_first_decimal_comma(self):
        assert read("a;b\n" + "1;2\n" * 9000 + "1;2,5\n")["b"].iloc[-1] == 2.5

    def test_the_first_accent(self):
        assert read(("s,b\n" + "x,2\n" * 9000 + "é,2\n").encode("cp1252"))["s"].iloc[-1] == "é"

    def test_the_date_that_settles_day_and_month(self):
        assert read("d,x\n" + "02/01/2020,1\n" * 5000 + "13/01/2020,2\n")["d"].iloc[0].day == 2

    def test_a_longer_time(self):
        content = "d,x\n" + "2020-01-01,1\n" * 5000 + "2020-01-01 10:30:15.5,2\n"
        assert read(content)["d"].iloc[-1] == pd.Timestamp("2020-01-01 10:30:15.5")

    def test_totals(self):
        assert len(read("a,b,c\n" + self.ROWS + "Total,1,\n")) == 6000

    @pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
    def test_quotes_and_line_ends_at_the_borders(self, encoding):
        frame = pd.DataFrame({"s": [f'é "{i}",\nend' for i in range(5000)], "x": np.arange(5000.0)})
        assert_frame_equal(read(frame.to_csv(index=False, lineterminator="\r\n").encode(encoding)), frame)

    def test_both_parsers_give_the_same_digits(self):
        rows = "".join(f"{x!r}\n" for x in np.random.default_rng(0).lognormal(0, 9, 3000).tolist())
        fast, careful = read("x\n" + rows), read("x\n" + rows.replace("5\n", "5\n# a comment\n"))
        exact = int(pd.__version__.split(".")[0]) >= 3  # pandas 2 rounds the last digits of a long number
        pd.testing.assert_frame_equal(fast, careful, check_exact=exact, rtol=1e-10, atol=0)

    def test_chunks_have_the_size_asked_and_progress_rises(self):
        chunks = list(read_table(("a,b,c\n" + self.ROWS).encode(), chunk_rows=700))
        progress = [chunk.attrs["progress"] for chunk in chunks]
        assert [len(chunk) for chunk in chunks] == [700] * 8 + [400]
        assert progress == sorted(progress) and 0 < progress[0] < 0.5 and progress[-1] == 1


def test_excel_with_a_title_a_total_and_another_sheet(tmp_path):
    openpyxl = pytest.importorskip("openpyxl")
    book = openpyxl.Workbook()
    book.active.append(["About this file"])
    sheet = book.create_sheet("flows")
    rows = EXPECTED.astype(object).where(EXPECTED.notna(), None).to_numpy().tolist()
    for row in [["Flows"], [], list(EXPECTED), *rows, ["Total", None, 1231.25, 1222]]:
        sheet.append([None, *row])
    book.save(tmp_path / "flows.xlsx")
    content = (tmp_path / "flows.xlsx").read_bytes()
    assert_frame_equal(read(content), EXPECTED, check_index_type=False)
    assert_frame_equal(read(content, sheet="flows"), EXPECTED, check_index_type=False)
    assert "'flows'" in refusal(content, sheet="levels")


def test_parquet_with_a_time_index():
    pytest.importorskip("pyarrow")
    content = EXPECTED.set_index("date").iloc[::-1].to_parquet()
    assert_frame_equal(read(content).reset_index(drop=True), EXPECTED)
    assert "damaged" in refusal(content[:-5])


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("order", "CF")
def test_npy(order):
    array = np.arange(12, dtype=">i4").reshape((4, 3), order=order)
    assert np.array_equal(read(npy(array)), array)
    assert read(npy(array[:, 0])).shape == (4, 1)
    assert list(read(npy(np.ones(2, [("a", "f4"), ("b", "i2")])))) == ["a", "b"]
    assert "cut short" in refusal(npy(array)[:-1])
    assert "not safe" in refusal(npy(array.astype(object)))
    assert "shape" in refusal(npy(array[None]))


def test_a_file_object_can_be_read_twice_and_stays_open():
    upload = io.BytesIO(CLEAN.encode())
    assert read_table(upload).equals(read_table(upload)) and not upload.closed


def test_a_missing_file_fails_before_the_first_chunk(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_table(tmp_path / "none.csv", chunk_rows=5)


def test_csv_from_a_pipe_needs_no_pyarrow_numba_or_scikit_learn():
    script = (
        "import sys; sys.modules['pyarrow'] = None; from streamstates.tables.reader import read_table; "
        "print(read_table(sys.stdin.buffer).shape[0], int('numba' in sys.modules or 'sklearn' in sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", script], input=(HEAD + BODY * 99).encode(), capture_output=True)
    assert done.stdout.split() == [b"297", b"0"], done.stderr


@pytest.mark.parametrize("folder", [ROOT / "data", ROOT.parent / "shared" / "data"], ids=["bundled", "shared"])
def test_real_files_read_as_pandas_reads_them(folder):
    if not folder.is_dir():
        pytest.skip("../shared is absent")
    files = sorted(file for file in folder.rglob("*.csv*") if file.parent.name != "exports")
    assert files
    for file in files:
        frame, expected = read_table(file), pd.read_csv(file).dropna(how="all")
        time = next((name for name in ("time", "date", "timestamp", "year") if name in expected), None)
        assert frame.attrs["time"] == time, file.name
        if time and time != "year":
            assert (frame.pop(time) == pd.to_datetime(expected.pop(time))).all(), file.name
        assert list(frame) == list(expected) and frame.index.equals(expected.index), file.name
        assert np.array_equal(frame, expected, equal_nan=True), file.name


class TestFramesInMemory:
    def test_the_argument_is_neither_changed_nor_aliased(self):
        given = EXPECTED.set_index("date")
        before, frame = given.copy(), tidy_frame(given)
        assert_frame_equal(frame, EXPECTED)
        assert not np.shares_memory(frame["flow"].to_numpy(), given["flow"].to_numpy())
        assert given.equals(before) and given.attrs == {}

    def test_a_zone_is_kept_and_the_index_gives_positions(self):
        index = pd.date_range("2024-01-01", periods=3, tz="Europe/Paris")[::-1]
        frame = tidy_frame(pd.Series([3, 2, 1], index, name="x"))
        assert frame.index.tolist() == [2, 1, 0] and frame["time"].dtype == index.dtype

    def test_polars(self):
        polars = pytest.importorskip("polars")
        assert_frame_equal(
            tidy_frame(polars.read_csv(CLEAN.encode(), try_parse_dates=True)).iloc[:, 1:], EXPECTED.iloc[:, 1:]
        )

    def test_text_is_read_as_in_a_file(self):
        assert_frame_equal(tidy_frame(pd.read_csv(io.StringIO(EUROPEAN), sep=";", dtype=str)), EXPECTED)
        with pytest.raises(ValueError, match=r"row 1\. 'oops' in column 'a'"):
            tidy_frame(pd.DataFrame({"a": [1, "oops", 3]}))

    def test_arrays_and_lists(self):
        array = np.array([[1, 2], [np.nan, np.nan], [3, np.inf]])
        assert tidy_frame(array).index.tolist() == [0, 2] and len(tidy_frame(array, breaks=True)) == 3
        assert list(tidy_frame(array, columns=[1])) == ["1"]
        assert tidy_frame(np.ma.masked_equal([1, 9, 3], 9))["0"].tolist() == [1, 3]
        assert tidy_frame([json.loads('{"a": 1}')])["a"].tolist() == [1]
        for bad, words in [([], "empty"), ([[1], [2, 3]], "lengths"), (np.ones((2, 2, 2)), "shape"), (5, "a int")]:
            with pytest.raises(ValueError, match=words):
                tidy_frame(bad)

    def test_pandas_own_types(self):
        given = pd.DataFrame(
            {
                "n": pd.array([1, None], "Int64"),
                "b": pd.array([True, None], "boolean"),
                "c": pd.Categorical(["x", None]),
                "d": pd.to_timedelta([1, 2], unit="min"),
                "z": [1j, 2j],
            },
            index=pd.MultiIndex.from_arrays(
                [[7, 8], pd.period_range("2020-01", periods=2, freq="M")], names=["g", "m"]
            ),
        )
        frame = tidy_frame(given, group="g")
        assert frame.iloc[0].tolist() == ["7", pd.Timestamp("2020-01-01"), 1, 1, "x", 60, "1j"]
        assert frame.iloc[1].isna().sum() == 3
