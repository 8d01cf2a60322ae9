"""The detector against river's half-space trees, its memory on a long stream, and its growth with the columns."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import Result, in_new_process, main, race, seconds, sticky_walk, timed

from streamstates.core.checks import Floats
from streamstates.detector.detector import Detector

SPIKES = np.arange(3000, 20_000, 2000)
STREAM = """
detector = Detector()
for _ in range({chunks}):
    detector.update(np.sin(np.arange(100_000) * np.pi / 50) + rng.normal(0, 0.1, 100_000))
"""


def _half_space_trees(values: Floats) -> Floats:
    from river.anomaly import HalfSpaceTrees

    trees: Any = HalfSpaceTrees(limits={"x": (values.min(), values.max())}, seed=0)
    scores = []
    for value in values.tolist():
        scores.append(trees.score_one({"x": value}))
        trees.learn_one({"x": value})
    return np.array(scores)


def _found(scores: Floats) -> int:
    """How many of the spikes are among as many rows with the highest scores."""
    return int(np.isin(np.argsort(-scores)[: len(SPIKES)], SPIKES).sum())


def _update(rows: Floats) -> Floats:
    return Detector().update(rows)["score"].to_numpy()


def run() -> Iterator[Result]:
    rng = np.random.default_rng(0)
    wave = np.sin(np.arange(1_000_000) * np.pi / 50) + rng.normal(0, 0.1, 1_000_000)
    wave[SPIKES] = (-1) ** np.arange(len(SPIKES)) * (3 + np.arange(len(SPIKES)))
    _update(rng.normal(size=(500, 2)))
    peer, theirs = timed(partial(_half_space_trees, wave[:20_000]), 1)
    ours, scores = timed(partial(_update, wave[:20_000]))
    quality = f"of {len(SPIKES)} spikes, {_found(scores)} rank highest; peer {_found(theirs)}"
    yield race("Detector, 20,000 rows × 1", ours, "river HalfSpaceTrees", peer, quality=quality)
    ours, _ = timed(partial(_update, wave), 2)
    yield race("Detector, 1 million rows × 1", ours, "river HalfSpaceTrees (50 × the above)", 50 * peer)

    for width in 8, 50, 500:
        rows = sticky_walk(2_000_000 // max(width, 20), 20, width)[0]
        ours, scores = timed(partial(_update, rows), 1)
        work, alarms = f"Detector, a row of {width} columns, in a batch", (scores > 0.5).sum()
        yield Result(work, seconds(ours / len(rows)), quality=f"{alarms} alarms in {len(rows):,} rows")

    detector = Detector().fit(wave[:10_000])
    rows = [{0: value} for value in wave[10_000:20_000].tolist()]
    ours, _ = timed(lambda: [(detector.score_one(row), detector.learn_one(row)) for row in rows], 2)
    yield race("`score_one` and `learn_one`, a row", ours / len(rows), "river HalfSpaceTrees", peer / 20_000)

    setup = "import numpy as np\nfrom streamstates import Detector\nrng = np.random.default_rng(0)"
    short, long = (in_new_process(setup + STREAM.format(chunks=1), STREAM.format(chunks=n)) for n in (5, 50))
    memory = f"{long['peak']:.0f} MB; {short['peak']:.0f} MB for a tenth of the rows"
    yield Result("Detector, 5 million rows × 1, in chunks", seconds(long["seconds"]), memory=memory)


if __name__ == "__main__":
    main(run)
