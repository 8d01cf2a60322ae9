"""Every kind of source gives the same checked rows, and an error names its place in the whole stream."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

from streamstates.core.chunks import evened
from streamstates.tables.chunks import Chunks

X = np.arange(30.0).reshape(10, 3)
FRAME = pd.DataFrame(X, columns=["a", "b", "c"])


def walked(source, *args, **options):
    return np.vstack(list(Chunks(source, *args, **options)))


@pytest.mark.parametrize(
    "source",
    [
        X,
        X.astype(np.float32),
        np.asfortranarray(X),
        X.tolist(),
        list(X),
        FRAME,
        FRAME.set_axis(np.linspace(9, 0, 10)),
        FRAME.to_dict("records"),
        pl.DataFrame(FRAME.to_dict("list")),
        [X[:1], X[1:1], X[1:]],
        [X[:6].tolist(), X[6:].tolist()],
        (FRAME[:5], FRAME[5:][["c", "a", "b"]]),
        lambda: (X[i : i + 5] for i in (0, 5)),
    ],
)
def test_sources_give_the_same_rows_twice(source):
    chunks = Chunks(source, 4)
    for _ in range(2):
        parts = list(chunks)
        assert np.array_equal(np.vstack(parts), X) and all(0 < len(part) <= 4 for part in parts)
    assert chunks.repeatable and chunks.total == 10


def test_files_give_their_numbers_without_time_or_text(tmp_path):
    np.save(tmp_path / "x.npy", X)
    FRAME.assign(time=pd.date_range("2020", periods=10), note="hi").to_csv(tmp_path / "x.csv", index=False)
    assert np.array_equal(walked(tmp_path / "x.npy", 4), X)
    chunks = Chunks(str(tmp_path / "x.csv"), 4)
    assert np.array_equal(np.vstack(list(chunks)), X) and chunks.names == ["a", "b", "c"]
    assert np.array_equal(walked(tmp_path / "x.csv", 4, ["c", "a"], 2), X[:, [2, 0]])
    with pytest.raises(ValueError, match="no column 'z'"):
        walked(tmp_path / "x.csv", 4, ["z"], 1)


def test_an_iterator_is_walked_once():
    chunks = Chunks(iter([X]))
    assert not chunks.repeatable and len(list(chunks)) == 1
    with pytest.raises(ValueError, match="only once"):
        list(chunks)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ([X, X[:, :2]], "ragged: the one from row 10 has 2 columns"),
        ([FRAME, FRAME[["a", "b"]]], "from row 10.*Missing: 'c'"),
        ([FRAME, FRAME.replace(7.0, np.nan)], "missing at row 12, column 'b'"),
        ([FRAME, FRAME.astype(object).replace(7.0, "x")], "'x' at row 12, column 'b'"),
        (np.where(X == 29, np.inf, X), "row 9, column 2 is infinite"),
        ([[1, 2], [3]], "different lengths"),
        (iter(X), "Chunk 0 is not rows by columns"),
        (iter([]), "empty"),
        ([], "empty"),
        (None, "Expected rows by columns"),
    ],
)
def test_bad_sources_are_named(source, words):
    with pytest.raises(ValueError, match=words):
        walked(source, 4)


def test_evening_survives_a_reader_that_refills_its_buffer():
    def reader():
        buffer = np.empty((2, 3))
        for start in range(0, 10, 2):
            buffer[:] = X[start : start + 2]
            yield buffer

    parts = [part.copy() for part in evened(Chunks(reader()), 7)]
    assert [len(part) for part in parts] == [7, 3] and np.array_equal(np.vstack(parts), X)


@pytest.mark.parametrize("progress", [True, False, None])
def test_progress_shows_only_when_asked_for_outside_a_terminal(progress, capsys):
    walked(X, progress=progress, label="Reading")
    out, err = capsys.readouterr()
    assert ("Reading" in err) == bool(progress) and not out
