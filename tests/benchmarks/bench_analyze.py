"""`analyze` on long CSV files against `pandas.read_csv`, and its first run against its second."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pyarrow as pa
from harness import Result, in_new_process, main, seconds, sticky_walk, timed
from pyarrow import csv


def write_csv(path: Path, rows: int) -> None:
    """A time column and eight readings, in six regimes."""
    values = sticky_walk(rows, 6, stay=0.99)[0].round(4)
    times = np.datetime64("2024-01-01T00:00:00") + np.arange(rows)
    csv.write_csv(pa.table({"time": times} | {f"x{j}": values[:, j] for j in range(8)}), path)


def run() -> Iterator[Result]:
    """All rows of this benchmark."""
    with TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "streamstates", "analyze", "--out", folder]
        pairs = []
        for turn in range(3):
            empty_cache = os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache{turn}"}
            once = partial(subprocess.run, command, env=empty_cache, check=True, capture_output=True)
            pairs.append((timed(once, 1)[0], timed(once, 1)[0]))
        first, second = map(min, zip(*pairs, strict=True))
        ratio = first / second
        yield Result(
            "first `streamstates analyze`",
            seconds(first),
            f"second: {seconds(second)}",
            f"{ratio:.1f}× its time",
            "at most 3×",
            ratio <= 3,
        )

        setup, ours = "import streamstates as ss; ss.analyze().to_html()", {}
        for rows in (1_000_000, 10_000_000):
            write_csv(path := Path(folder, "long.csv"), rows)
            work = f"r = ss.analyze({str(path)!r}); r.write({folder!r}, rows=False); assert len(r.regimes) == 6"
            ours[rows] = in_new_process(setup, work)
            theirs = in_new_process("import pandas", f"pandas.read_csv({str(path)!r})")
            ratio, size = ours[rows]["seconds"] / theirs["seconds"], Path(folder, "report.html").stat().st_size / 1e6
            yield Result(
                f"`analyze`, a CSV of {rows:,} rows",
                seconds(ours[rows]["seconds"]),
                f"pandas.read_csv: {seconds(theirs['seconds'])}",
                f"{ratio:.1f}× its time",
                *(("at most 10×", ratio <= 10) if rows > 1_000_000 else ("", None)),
                quality=f"6 regimes of 6; report {size:.1f} MB",
                memory=f"{ours[rows]['peak']:.0f} MB; peer {theirs['peak']:,.0f} MB",
            )
        time, peak = (ours[10_000_000][key] / ours[1_000_000][key] for key in ("seconds", "peak"))
        yield Result(
            "ten times the rows", f"{time:.1f}× the time", "", f"{peak:.2f}× the memory", "at most 1.3×", peak <= 1.3
        )


if __name__ == "__main__":
    main(run)
