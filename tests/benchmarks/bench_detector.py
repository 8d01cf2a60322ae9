"""The detector against river's half-space trees, its memory on a long stream, and its NAB score."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import nab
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
    yield race("Detector, 20,000 rows × 1", ours, "river HalfSpaceTrees", peer, 10, quality=quality)
    ours, _ = timed(partial(_update, wave), 2)
    yield race("Detector, 1 million rows × 1", ours, "river HalfSpaceTrees (50 × the above)", 50 * peer, 10)

    for name, rows in ("20 states", sticky_walk(1_000_000, 20)[0]), ("noise", rng.normal(size=(1_000_000, 8))):
        ours, scores = timed(partial(_update, rows), 2)
        yield Result(f"Detector, 1 million rows × 8, {name}", seconds(ours), quality=f"{(scores > 0.5).sum()} alarms")

    detector = Detector().fit(wave[:10_000])
    ours, _ = timed(lambda: [detector.update(wave[i : i + 1]) for i in range(10_000, 10_500)], 1)
    yield Result("Detector, one row a call", seconds(ours / 500))

    setup = "import numpy as np\nfrom streamstates import Detector\nrng = np.random.default_rng(0)"
    short, long = (in_new_process(setup + STREAM.format(chunks=1), STREAM.format(chunks=n)) for n in (10, 100))
    growth = long["peak"] / short["peak"]
    memory = f"{long['peak']:.0f} MB; {short['peak']:.0f} MB for 1 million"
    work = "Detector, 10 million rows × 1, in chunks"
    yield Result(work, seconds(long["seconds"]), aim="flat memory", met=growth < 1.05, memory=memory)

    if nab.FOLDER.is_dir():
        figures = nab.headline(nab.read())
        yield Result(
            "Detector on 29 of NAB's 58 series",
            f"score {figures['best threshold']:.1f}",
            f"new extremes: {figures['new extremes']:.1f}",
            aim="72, and 65 with its own alarms",
            met=figures["best threshold"] >= 72 and figures["own alarms"] >= 65,
            quality=f"{figures['own alarms']:.1f} with its own alarms",
        )


if __name__ == "__main__":
    main(run)
