"""GaussianEM against scikit-learn's GaussianMixture, and its memory over chunks."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from harness import Result, in_new_process, main, race, seconds, timed
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture

import streamstates as ss

ITERATIONS = 10


def blobs(rows: int, columns: int, k: int, seed: int = 0) -> NDArray[np.float64]:
    """Overlapping clusters, so that most rows have a share in several. The centres do not depend on `seed`."""
    centers, rng = np.random.default_rng(99).normal(0, 4 / columns**0.5, (k, columns)), np.random.default_rng(seed)
    return np.asarray(centers[rng.integers(k, size=rows)] + rng.normal(size=(rows, columns)))


def settings(X: NDArray[np.float64], k: int, kind: str = "full", iterations: int = ITERATIONS) -> dict[str, Any]:
    """The same start and number of iterations for both libraries, with no k-means run in either."""
    width = X.shape[1]
    precisions = np.array([np.eye(width)] * k) if kind == "full" else np.ones((k, width))
    start = {"weights_init": np.full(k, 1 / k), "means_init": X[:k], "precisions_init": precisions}
    return start | {"n_components": k, "covariance_type": kind, "tol": 0, "max_iter": iterations}


def added_mb(model: str, rows: int, columns: int, k: int, kind: str) -> float:
    """The memory that a fit adds to a process that holds the data."""
    setup = (
        "import warnings; warnings.simplefilter('ignore'); from bench_em import *\n"
        f"X = blobs({rows}, {columns}, {k}); model = {model}(**settings(X, {k}, {kind!r}, 2)).fit(X[:2000])"
    )
    return in_new_process(setup, "model.fit(X)")["added"]


def per_iteration(rows: int, columns: int, k: int, kind: str, weigh: bool = False) -> Result:
    """Whole fits, checks and final labels included, divided by their iterations."""
    X = blobs(rows, columns, k)
    ours, theirs = ss.GaussianEM(**settings(X, k, kind)), GaussianMixture(**settings(X, k, kind))
    ours.fit(X[:2000])
    our_time, their_time = timed(lambda: ours.fit(X))[0], timed(lambda: theirs.fit(X), 2)[0]
    gap = max(np.abs(getattr(ours, part) - getattr(theirs, part)).max() for part in ("means_", "covariances_"))
    memory = ""
    if weigh:
        mine, peer = (added_mb(model, rows, columns, k, kind) for model in ("ss.GaussianEM", "GaussianMixture"))
        memory = f"+{mine:.0f} MB; peer +{peer:.0f} MB"
    work = f"EM, an iteration: {rows:,} × {columns}, {k} {kind} components"
    quality = f"parameters differ by {gap:.0e}"
    return race(work, our_time / ITERATIONS, "GaussianMixture", their_time / ITERATIONS, quality=quality, memory=memory)


def whole_fit() -> Result:
    """Each library with its defaults."""
    X = blobs(200_000, 8, 10)
    our_time, ours = timed(lambda: ss.GaussianEM(10, random_state=0).fit(X))
    their_time, theirs = timed(lambda: GaussianMixture(10, random_state=0).fit(X), 2)
    quality = f"log-likelihood {ours.score(X):.4f}; peer {theirs.score(X):.4f}"
    return race("EM, default fit: 200,000 × 8, 10 components", our_time, "GaussianMixture", their_time, quality=quality)


def over_chunks() -> Result:
    """A pass for the start and two iterations, over chunks that are made on demand."""
    setup = (
        "from bench_em import *; model = ss.GaussianEM(10, tol=0, max_iter=2, random_state=0).fit(blobs(9999, 8, 10))"
    )
    work = "model.fit(lambda: (blobs(50_000, 8, 10, i) for i in range({})))"
    short, long = (in_new_process(setup, work.format(chunks)) for chunks in (10, 100))
    return Result(
        "EM over chunks: 5,000,000 × 8, two iterations, making the rows included",
        seconds(long["seconds"]),
        memory=f"{long['peak']:.0f} MB; {short['peak']:.0f} MB for a tenth of the rows",
    )


def run() -> Iterator[Result]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield per_iteration(200_000, 8, 10, "full", weigh=True)
        yield per_iteration(200_000, 8, 10, "diag")
        yield per_iteration(20_000, 50, 5, "full")
        yield per_iteration(5_000, 200, 3, "full")
        yield whole_fit()
        yield over_chunks()


if __name__ == "__main__":
    main(run)
