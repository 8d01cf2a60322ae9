import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import streamstates as ss
from planted import planted
from streamstates.schema import source


@pytest.mark.parametrize("sites", [2, 60])
def test_interleaved_groups_are_sequences_of_their_own(sites, monkeypatch):
    monkeypatch.setattr(source, "CHUNK_ROWS", 499)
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
    monkeypatch.setattr(source, "CHUNK_ROWS", 333)
    for given in (tmp_path / "t.csv", tmp_path / "newest_first.csv", pl.from_pandas(table)):
        rows = ss.analyze(given).rows
        assert rows[["state", "regime"]].equals(whole.rows[["state", "regime"]])
        np.testing.assert_allclose(rows["score"], whole.rows["score"], atol=1e-6)


@pytest.mark.parametrize("values", [[1.0], [1.0, 2.0], [5.0] * 40, [0.0] * 99 + [1.0], [np.nan, 1, np.nan, 3] * 9])
def test_tiny_and_flat_tables_give_a_report(values):
    result = ss.analyze(pd.DataFrame({"v": values, "word": "a"}))
    assert len(result.rows) == len(values) and "Timeline" in result.to_html()
    json.dumps(result.to_dict(), allow_nan=False)
