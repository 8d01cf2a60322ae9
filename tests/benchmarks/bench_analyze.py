"""`analyze` on long CSV files against `pandas.read_csv`, and on the weather against the imports that it needs."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pyarrow as pa
from harness import Result, cost, in_new_process, main, rounded, seconds, sticky_walk, timed
from pyarrow import csv

import streamstates as ss


def write_csv(path: Path, rows: int) -> None:
    """A time column and eight readings, in six regimes."""
    values = sticky_walk(rows, 6, stay=0.99)[0].round(4)
    times = np.datetime64("2024-01-01T00:00:00") + np.arange(rows)
    csv.write_csv(pa.table({"time": times} | {f"x{j}": values[:, j] for j in range(8)}), path)


def short_runs(folder: str) -> Iterator[Result]:
    """The command on the bundled weather, with no kernel compiled and then with all."""
    command = [sys.executable, "-m", "streamstates", "analyze", "--out", folder]
    imports = [sys.executable, "-c", "import pandas, numba, matplotlib.pyplot"]
    start = partial(
        subprocess.run, env=os.environ | {"NUMBA_CACHE_DIR": f"{folder}/cache"}, check=True, capture_output=True
    )
    first, later, importing = (
        timed(partial(start, work), n)[0] for work, n in ((command, 1), (command, 3), (imports, 3))
    )
    peer = "importing pandas, numba and pyplot"
    yield cost("`streamstates analyze` on the weather", later, peer, importing)
    yield cost("its first run, which compiles", first, peer, importing)


def long_runs(folder: str) -> Iterator[Result]:
    """The report and the model of a long table, without rows.csv."""
    path, setup = Path(folder, "long.csv"), "import streamstates as ss; ss.analyze().to_html()"
    work = f"r = ss.analyze({str(path)!r}); r.write({folder!r}, rows=False); assert len(r.regimes) == 6"
    for rows in (1_000_000, 10_000_000):
        write_csv(path, rows)
        ours, theirs = in_new_process(setup, work), in_new_process("import pandas", f"pandas.read_csv({str(path)!r})")
        yield cost(
            f"`analyze`, a CSV of {rows:,} rows",
            ours["seconds"],
            "pandas.read_csv",
            theirs["seconds"],
            quality=f"6 regimes of 6; report {Path(folder, 'report.html').stat().st_size / 1e6:.1f} MB",
            memory=f"{rounded(ours['peak'])} MB; peer {rounded(theirs['peak'])} MB",
        )


def many_groups(folder: str) -> Iterator[Result]:
    """The size of the report for a thousand sensors."""
    rows = 1_000_000
    table = pd.DataFrame(sticky_walk(rows, 3, stay=0.99)[0]).add_prefix("x").assign(sensor=np.arange(rows) // 1000)
    took, _ = timed(lambda: ss.analyze(table, group="sensor").write(folder, rows=False), 1)
    size = Path(folder, "report.html").stat().st_size / 1e6
    yield Result("`analyze`, 1,000 groups of 1,000 rows", seconds(took), quality=f"report {size:.1f} MB")


def run() -> Iterator[Result]:
    """All rows of this benchmark."""
    with TemporaryDirectory() as folder:
        yield from short_runs(folder)
        yield from long_runs(folder)
        yield from many_groups(folder)


if __name__ == "__main__":
    main(run)
