"""BFR against scikit-learn's k-means, its memory on a long stream, and the k-means family."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import Result, in_new_process, main, race, seconds, timed
from numpy.typing import NDArray
from sklearn import cluster

from streamstates.bfr_em.bfr import BFR
from streamstates.bfr_em.kmeans import BisectingKMeans, KMeans
from streamstates.bfr_em.kmodes import KPrototypes

STREAM = """
import numpy as np
from streamstates.bfr_em.bfr import BFR
rng = np.random.default_rng(0)
centers = rng.uniform(-10, 10, (10, 8))
def chunks(n):
    for _ in range(n):
        yield centers[rng.integers(10, size=100_000)] + rng.standard_normal((100_000, 8), np.float32)
BFR(10, progress=False).fit(chunks(1))
"""


def blobs(rows: int, box: float = 10, by_cluster: bool = False) -> NDArray[Any]:
    """Ten round clusters of unit variance in 8 columns, with centres within `box` of the origin."""
    rng = np.random.default_rng(0)
    labels = rng.integers(10, size=rows)
    return rng.uniform(-box, box, (10, 8))[np.sort(labels) if by_cluster else labels] + rng.normal(size=(rows, 8))


def run() -> Iterator[Result]:
    """Both sides of a race label every row. scikit-learn's `KMeans` has its default of one start."""
    model = BFR(10, progress=False, random_state=0)
    model.fit(blobs(20_000))
    for name, box, by_cluster in [("shuffled", 10, False), ("sorted by cluster", 10, True), ("overlapping", 2, False)]:
        X = blobs(1_000_000, box, by_cluster)
        ours, _ = timed(partial(model.fit, X))
        peer, theirs = timed(partial(cluster.KMeans(10, random_state=0).fit, X))
        quality = f"squared error {-model.score(X) / theirs.inertia_:.4f} of the peer's"
        yield race(f"BFR, 1,000,000 × 8, k = 10, {name}", ours, "scikit-learn KMeans", peer, quality=quality)

    worst = 0.0
    for box, by_cluster, offset in [(10, False, 0), (10, True, 1e8), (2, True, 0), (2, False, 1e8)]:
        X = blobs(50_000, box, by_cluster) + offset
        best = cluster.KMeans(10, n_init=10, random_state=0).fit(X).inertia_
        worst = max(worst, -BFR(10, chunk_rows=2500, random_state=0).fit(X).score(X) / best)
    work = "BFR's squared error in 20 chunks: worst of shuffled, sorted, overlapping, 1e8 added"
    yield Result(work, f"{worst:.4f}", "KMeans(n_init=10): 1")

    short, long = (in_new_process(STREAM, f"BFR(10, progress=False).fit(chunks({n}))") for n in (50, 500))
    yield Result(
        "BFR, 50 million streamed rows, with the time to make them",
        seconds(long["seconds"]),
        ratio=f"{long['peak'] / short['peak']:.2f}× the memory of 5 million",
        memory=f"{long['peak']:.0f} MB; {short['peak']:.0f} MB for 5 million",
    )

    X = blobs(200_000)
    for name, mine, other in [
        ("KMeans, 10 starts", KMeans(10, random_state=0), cluster.KMeans(10, n_init=10, random_state=0)),
        (
            "BisectingKMeans, 5 tries a cut",
            BisectingKMeans(10, random_state=0),
            cluster.BisectingKMeans(10, init="k-means++", n_init=5, random_state=0),
        ),
    ]:
        (ours, _), (peer, _) = timed(partial(mine.fit, X), 2), timed(partial(other.fit, X), 2)
        quality = f"squared error {mine.inertia_ / other.inertia_:.4f} of the peer's"
        yield race(f"{name}, 200,000 × 8, k = 10", ours, "scikit-learn", peer, quality=quality)

    frame = pd.DataFrame(np.c_[X[:50_000, :4], X[:50_000, 4:] // 4]).astype(dict.fromkeys(range(4, 8), str))
    ours, _ = timed(partial(KPrototypes(10, random_state=0).fit, frame), 1)
    yield Result("KPrototypes, 10 starts, 50,000 × (4 numbers + 4 words), k = 10", seconds(ours))


if __name__ == "__main__":
    main(run)
