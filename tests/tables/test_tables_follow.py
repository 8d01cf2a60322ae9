"""Following a live stream: rows come at once, and a bad line costs only itself."""

import io

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from test_tables import EXPECTED, FORMS, as_bytes

from streamstates.tables.job import MAX_LINE
from streamstates.tables.reader import follow_table, read_table


class Pipe:
    """Gives one piece at each read, and counts them."""

    def __init__(self, pieces):
        self.pieces, self.given, self.piece = iter(pieces), 0, io.BytesIO()

    def read(self, size):
        if data := self.piece.read(size):
            return data
        self.given, self.piece = self.given + 1, io.BytesIO(as_bytes(next(self.pieces, "")))
        return self.piece.read(size)


def follow(pieces, **options):
    bad = {}
    frames = list(follow_table(Pipe(pieces), on_bad_line=bad.__setitem__, **options))
    return pd.concat(frames), [line for frame in frames for line in frame.attrs["lines"]], bad


@pytest.mark.parametrize(
    ("lines", "needed"),
    [
        (["time,x\n", "2024-01-01,1\n", "2024-01-02,2\n", "2024-01-03,3\n"], 2),
        (["x\r", "1\r", "2\r", "3\r"], 2),
        (["1\n", "2\n", "3\n"], 1),
        (["1,2\n", "3,4\n"], 1),
        (['{"x": 1}\n', '{"x": 2}\n'], 1),
        (['{"ts": 1700000000, "x": 1}\n', '{"ts": 1700000001, "x": 2}\n'], 1),
        (["Run 7\n", "a,b\n", "m,s\n", "1,2\n", "3,4\n"], 4),
        (["s,x\n", "a,1\n", "b,2\n", "c,3\n", "d,4\n"], 4),
    ],
)
def test_rows_come_as_soon_as_they_can(lines, needed):
    pipe = Pipe(lines)
    assert [pipe.given for _ in follow_table(pipe)] == list(range(needed, len(lines) + 1))


# These need to see further than the line at hand.
SLOW = ("json array", "zip", "day first", "month first", "thousands points", "another table above")


@pytest.mark.parametrize("form", [form for form in FORMS if form not in SLOW])
def test_each_form_in_small_pieces(form):
    content = as_bytes(FORMS[form])
    frame, _, _ = follow([content[i : i + 9] for i in range(0, len(content), 9)])
    assert_frame_equal(frame, EXPECTED, check_index_type=False)


@pytest.mark.parametrize("before", [0, 3, 900])
@pytest.mark.parametrize("at_once", [False, True])
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("2024-01-02,oops,1", "'oops' in column 'x'"),
        ("2024-01-02,1", "2 cells"),
        ("2024-01-02,1,2,3", "4 cells"),
        ("2024-01-02,inf,1", "infinite"),
        ("yesterday,1,1", "not a time"),
        ('2024-01-02,"1,1', "quotation"),
        ("%$&garbage", "1 cell"),
    ],
)
def test_a_bad_line_is_reported_and_skipped(line, words, at_once, before):
    lines = ["time,x,y\n", "2024-01-01,1,2\n" * before, line + "\n", *["2024-01-03,3,4\n"] * 4]
    frame, numbers, bad = follow(["".join(lines)] if at_once else filter(None, lines))
    assert list(bad) == [before + 2] and words in bad[before + 2]
    assert frame.index.tolist() == [*range(before), *range(before + 1, before + 5)]
    assert numbers == (frame.index + 2).tolist() and frame["x"].sum() == before + 12


def test_an_overlong_line_is_skipped():
    frame, numbers, bad = follow(["x\n1\n", *["9" * (MAX_LINE // 2)] * 5, "\n2\n"])
    assert frame["x"].tolist() == [1, 2] and numbers == [2, 4] and "4 MB" in bad[3]


def test_bad_json():
    lines = ['{"x": 1', '{"x": 1}', "[" * 9999, "7", '{"y": 1}', '{"x": [1]}', '{"x": NaN}', '{"x": 1e999}', '{"x": 2}']
    frame, _, bad = follow([line + "\n" for line in lines])
    assert frame["x"].tolist() == [1, 2] and list(bad) == [1, 3, 4, 5, 6, 8]


def test_without_a_callback_a_bad_line_raises():
    with pytest.raises(ValueError, match="line 3"):
        list(follow_table(io.BytesIO(b"x\n1\noops\n2\n")))


@pytest.mark.parametrize("content", ["", "\n", "a,b\n"])
def test_no_rows_give_no_frames(content):
    assert list(follow_table(Pipe([content]))) == []


def test_a_remark_in_a_column_that_was_empty_is_no_fault():
    frame, _, bad = follow(["x,note\n", "1,\n", "2,cleaned\n", "3,\n"])
    assert len(frame) == 3 and not bad


def test_time_goes_backwards_only_within_a_group_or_sequence():
    lines = ["t,g,x\n", "2024-01-05,a,1\n", "2024-01-01,b,2\n", "2024-01-04,a,3\n", "\n", "2024-01-03,a,4\n"]
    assert list(follow(lines)[2]) == [3, 4, 6]
    assert list(follow(lines, group="g")[2]) == [4, 6]
    assert list(follow(lines, group="g", breaks=True)[2]) == [4]
    assert not follow(lines, keep_order=True)[2]


def test_one_time_far_ahead_does_not_shut_out_the_rest():
    days = ["2024-01-01", "2024-01-02", "2042-01-03", *(f"2024-01-{day}" for day in range(10, 20))]
    assert list(follow(["t,x\n", *(f"{day},1\n" for day in days)])[2]) == [5, 6]


def test_the_repeated_hour_is_not_backwards():
    times = pd.date_range("2024-10-27", periods=30, freq="10min", tz="Europe/Berlin").tz_localize(None)
    assert not follow(["t,x\n", *(f"{time},1\n" for time in times)])[2]


def test_an_ambiguous_date_stops_with_the_option():
    with pytest.raises(ValueError, match="--dayfirst"):
        follow(["t,x\n", "01/02/2024,1\n"])


def test_any_split_gives_the_rows_of_a_whole_read():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=3000, freq="min"), "x": rng.normal(size=3000)})
    content = frame.to_csv(index=False, lineterminator="\r\n").encode()
    cuts = np.unique(rng.integers(1, len(content), 40))
    followed, _, bad = follow([content[a:b] for a, b in zip([0, *cuts], [*cuts, None], strict=True)])
    exact = int(pd.__version__.split(".")[0]) >= 3  # pandas 2 rounds the last digits of a long number
    pd.testing.assert_frame_equal(followed, read_table(content), check_exact=exact, rtol=1e-10, atol=0)
    assert not bad


@pytest.mark.parametrize("pieces", [['[{"a": 1},\n', '{"a": 2}]\n'], ["[\n", '  {"a": 1}\n', "]\n"]])
def test_one_json_array_is_refused_by_name(pieces):
    with pytest.raises(ValueError, match="Send JSON Lines"):
        follow(pieces)
