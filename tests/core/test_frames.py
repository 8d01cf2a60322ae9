import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from streamstates.core.checks import as_labels, as_rows
from streamstates.core.frames import as_frame, column_names
from streamstates.core.sampling import Reservoir

TABLE = pd.DataFrame({"a": [1.0, 2.0, np.nan], "b": [10, 20, 30]})
LIBRARIES = {
    "polars": pl.from_pandas,
    "lazy polars": lambda frame: pl.from_pandas(frame).lazy(),
    "arrow": pa.Table.from_pandas,
    "arrow batch": pa.RecordBatch.from_pandas,
    "dask": lambda frame: dd.from_pandas(frame, npartitions=2),
}


@pytest.mark.parametrize("library", LIBRARIES)
def test_columns_of_any_library_are_matched_by_name(library):
    swapped = LIBRARIES[library](TABLE[["b", "a"]])
    assert column_names(swapped) == ["b", "a"]
    np.testing.assert_array_equal(as_rows(swapped, ["a", "b"]), TABLE.to_numpy())
    with pytest.raises(ValueError, match="Missing: 'c'"):
        as_rows(swapped, ["a", "c"])


@pytest.mark.parametrize("library", LIBRARIES)
def test_zones_and_large_ids_survive(library):
    times = pd.date_range("2024-03-31", periods=3, freq="2h", tz="Europe/Oslo")
    table = pd.DataFrame({"when": times, "id": pd.array([2**53 + 1, None, 2**53], "Int64")})
    back = as_frame(LIBRARIES[library](table))
    assert str(back["when"].dt.tz) == "Europe/Oslo" and (back["when"] == times).all()
    assert back["id"].dropna().tolist() == [2**53 + 1, 2**53]


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table])
def test_a_nested_column_is_refused_by_name(make):
    with pytest.raises(ValueError, match="'spectrum' holds lists"):
        as_frame(make({"a": [1, 2], "spectrum": [[1, 2], [3]]}))


@pytest.mark.parametrize(
    "make", [list, iter, np.array, pd.Series, pl.Series, pa.array, lambda x: dict(enumerate(x)).values()]
)
def test_labels_come_in_any_flat_container(make):
    assert as_labels(make([0, 2, -1])).tolist() == [0, 2, -1]


def test_a_reservoir_is_fair_and_the_same_for_any_chunks():
    samples = []
    for n_chunks in (1, 7, 500):
        reservoir = Reservoir(2000)
        for chunk in np.array_split(np.arange(50_000), n_chunks):
            reservoir.offer(len(chunk), chunk.take)
        samples.append(reservoir.items.tolist())
    assert samples[0] == samples[1] == samples[2]
    assert np.abs(np.bincount(np.array(samples[0]) // 10_000) - 400).max() < 70
