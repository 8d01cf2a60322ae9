"""`analyze` on a fleet, with one Dask worker and with two. Each run has a client process of its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from harness import Result, in_new_process, main, race, rounded

SENSORS, IN_PARTITION = 1000, 50
SETUP = """
import dask.dataframe as dd, streamstates as ss
from dask.distributed import Client
from bench_fleet import sensors
place = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0", silence_logs=50, env=dict(NUMBA_NUM_THREADS="1"))
client = Client(n_workers={workers}, threads_per_worker=1, **place)
ss.analyze(dd.from_map(sensors, range(4), rows=100), group="sensor")
frame = dd.from_map(sensors, range({partitions}), rows={rows})
"""
WORK = "assert len(ss.analyze(frame, group='sensor').regimes) == 3"


def sensors(partition: int, rows: int) -> pd.DataFrame:
    """Some sensors with two columns, in three regimes that last about 200 rows."""
    rng, n = np.random.default_rng(partition), IN_PARTITION * rows
    regimes = rng.integers(3, size=n + 1)[np.cumsum(rng.random(n) < 0.007)]
    values = np.array([[0, 0], [6, 0], [0, 6]])[regimes] + rng.normal(0, 0.5, (n, 2))
    return pd.DataFrame(values, columns=["a", "b"]).assign(sensor=partition * IN_PARTITION + np.arange(n) // rows)


def run() -> Iterator[Result]:
    one, two, short = (
        in_new_process(SETUP.format(workers=workers, rows=rows, partitions=SENSORS // IN_PARTITION), WORK)
        for workers, rows in ((1, 10_000), (2, 10_000), (2, 1000))
    )
    memory = f"the client {rounded(two['peak'])} MB; {rounded(short['peak'])} MB for a tenth of the rows"
    work = f"`analyze`, {SENSORS:,} sensors of 10,000 rows, on two workers"
    yield race(work, two["seconds"], "one worker", one["seconds"], memory=memory)


if __name__ == "__main__":
    main(run)
