"""One iteration of `GaussianHMM` against hmmlearn's "scaling" implementation, from the same start."""

from collections.abc import Iterator

import numpy as np
from harness import Result, main, race, sticky_walk, timed
from hmmlearn import hmm

import streamstates as ss

ITERATIONS = 20


def one(n: int, k: int, width: int, kind: str) -> Result:
    rows, labels = sticky_walk(n, k, width)
    rows += np.random.default_rng(1).normal(0, 3, rows.shape)
    means, chain = np.array([rows[labels == j][0] for j in range(k)]), np.full((k, k), 1 / k)
    covariances = 9 * np.array([np.eye(width) if kind == "full" else np.ones(width)] * k)
    start = {"means_init": means, "covariances_init": covariances, "reg_covar": 0}
    model = ss.GaussianHMM(k, covariance_type=kind, max_iter=ITERATIONS, tol=0, **start)

    def peer() -> hmm.GaussianHMM:
        other = hmm.GaussianHMM(k, kind, n_iter=ITERATIONS, tol=-np.inf, init_params="", implementation="scaling")
        other.startprob_, other.transmat_, other.means_, other.covars_ = chain[0], chain, means, covariances
        return other.fit(rows)

    (ours, _), (theirs, other) = timed(lambda: model.fit(rows)), timed(peer, 2)
    work = (
        f"`GaussianHMM`, an iteration: {n:,} rows, {width} {'column' if width == 1 else 'columns'}, {k} {kind} states"
    )
    quality = f"log-likelihood a row {model.score(rows) / n:.3f}; peer {other.score(rows) / n:.3f}"
    return race(work, ours / ITERATIONS, "hmmlearn", theirs / ITERATIONS, quality=quality)


def run() -> Iterator[Result]:
    for case in (100_000, 3, 1, "diag"), (100_000, 6, 8, "diag"), (100_000, 6, 8, "full"):
        yield one(*case)


if __name__ == "__main__":
    main(run)
