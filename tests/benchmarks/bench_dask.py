"""Two Dask workers against one. Each is a process with one thread, and holds its partitions in memory."""

from collections.abc import Callable, Iterator
from functools import partial
from logging import ERROR
from typing import Any

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster, wait
from harness import Result, main, peak_mb, race, sticky_walk, timed
from numpy.typing import NDArray

import streamstates as ss

PARTITIONS, ROWS = 8, 500_000


def partition(block_id: tuple[int, int]) -> NDArray[Any]:
    """Rows about the same ten centres in every partition."""
    rows, _ = sticky_walk(ROWS, 10)
    return np.asarray(rows + np.random.default_rng(block_id[0]).normal(0, 0.05, rows.shape))


def em(X: Any) -> str:
    model = ss.GaussianEM(10, tol=0, max_iter=5, random_state=0).fit(X)
    return f"log-likelihood {model.lower_bound_:.9f}"


def bfr(X: Any) -> str:
    return f"mean variance {ss.BFR(10, random_state=0).fit(X).variances_.mean():.6f}"


def emm(X: Any) -> str:
    from streamstates.analysis.distributed import fit_partitions

    model = fit_partitions(ss.EMM(1.5), X)
    return f"{model.n_states_} states, {model.markov_.to_sparse().sum():,.0f} steps"


JOBS: dict[str, Callable[[Any], str]] = {"EM, 5 iterations": em, "BFR": bfr, "An EMM a partition": emm}


def measure(workers: int) -> tuple[dict[str, tuple[float, str]], float]:
    """Each job's time and result, and the largest peak of a worker's memory."""
    place: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "env": {"NUMBA_NUM_THREADS": "1"}}
    with (
        LocalCluster(n_workers=workers, threads_per_worker=1, silence_logs=ERROR, **place) as cluster,
        Client(cluster) as client,
    ):
        X = da.map_blocks(partition, chunks=((ROWS,) * PARTITIONS, (8,)), meta=np.empty((0, 8))).persist()
        wait(X)
        results = {name: timed(partial(job, X)) for name, job in JOBS.items()}  # the first run loads the kernels
        return results, max(client.run(peak_mb).values())


def run() -> Iterator[Result]:
    (one, one_peak), (two, two_peak) = measure(1), measure(2)
    for name in JOBS:
        same = "the same with one" if one[name][1] == two[name][1] else f"with one, {one[name][1]}"
        yield race(
            f"{name} on two Dask workers: {PARTITIONS * ROWS:,} × 8, 10 clusters",
            two[name][0],
            "one worker",
            one[name][0],
            quality=f"{two[name][1]}; {same}",
            memory=f"{two_peak:.0f} MB a worker; {one_peak:.0f} MB for one",
        )


if __name__ == "__main__":
    main(run)
