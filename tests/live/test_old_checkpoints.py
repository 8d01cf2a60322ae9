"""`watch` goes on from the checkpoints of format version 2."""

import json
import shutil

import pytest
from logs import CUT, RUNS

from models import SAMPLES
from streamstates.live.watching import run_watch


@pytest.mark.parametrize("name", RUNS)
def test_a_checkpoint_goes_on_where_it_stood(name, tmp_path, capsys):
    table, options = RUNS[name]
    table.to_csv(tmp_path / "log.csv", index=False)
    checkpoint = shutil.copy(SAMPLES / f"v2/checkpoint_{name}.zip", tmp_path)
    run_watch(str(tmp_path / "log.csv"), model=checkpoint, all_events=True, **options)
    printed = capsys.readouterr()
    messages = [json.loads(line) for line in printed.out.splitlines()]
    assert f"Going on after line {41 if name == 'held' else CUT + 1:,}" in printed.err
    spike = next(one for one in messages if one["event"] == "alarm" and one["line"] == 1503)
    assert spike["row"] == (1501 if name == "states" else 750)
    if name in ("groups", "regimes"):
        end = next(one for one in messages if one["event"] == "end")
        assert (end["group"], end["start_row"], end["start"]) == ("a", 591, "2024-01-01T09:51:00+00:00")
    assert any(one["event"] == "regime" for one in messages) == (name == "regimes")
