"""Band depth against statsmodels, and the speed and memory of the boxplot stream."""

import pickle
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from harness import Result, in_new_process, main, race, seconds, timed
from numpy.typing import NDArray
from scipy.stats import rankdata
from statsmodels.graphics.functional import banddepth

import streamstates as ss


def curves(n: int, length: int, rain: bool = False) -> NDArray[Any]:
    """Random walks, which cross but never tie, or rain, which is mostly zero."""
    rng = np.random.default_rng(0)
    if rain:
        return np.where(rng.random((n, length)) < 0.3, rng.exponential(5, (n, length)).round(1), 0)
    return rng.normal(size=(n, length)).cumsum(axis=1)


def true_depth(data: NDArray[Any]) -> NDArray[Any]:
    """The modified band depth, from the number of curves strictly below and strictly above."""
    n = len(data)
    below, above = rankdata(data, "min", axis=0) - 1, n - rankdata(data, "max", axis=0)
    return np.asarray(1 - (below * (below - 1) + above * (above - 1)).mean(axis=1) / (n * (n - 1)))


def depth_rows() -> Iterator[Result]:
    ss.band_depth(curves(5, 5))
    for rain in (False, True):
        data = curves(5000, 365, rain)
        ours, found = timed(partial(ss.band_depth, data), 5)
        peer, theirs = timed(partial(banddepth, data, "MBD"), 5)
        truth = true_depth(data)
        quality = f"largest error {np.abs(found - truth).max():.0e}; statsmodels {np.abs(theirs - truth).max():.0e}"
        setup = f"from bench_boxplots import banddepth, curves, ss\nX = curves(5000, 365, {rain})\nss.band_depth(X[:5])"
        added = [in_new_process(setup, work)["added"] for work in ("ss.band_depth(X)", "banddepth(X)")]
        work = f"Modified band depth, 5,000 × 365, {'mostly ties' if rain else 'no ties'}"
        memory = f"+{added[0]:.0f} MB; statsmodels +{added[1]:.0f} MB"
        yield race(work, ours, "statsmodels", peer, quality=quality, memory=memory)
    ss.band_depth(curves(5, 5), "bd")
    for rain in (False, True):
        ours, _ = timed(partial(ss.band_depth, curves(1000, 365, rain), "bd"), 1)
        yield Result(f"Exact band depth, 1,000 × 365, {'mostly ties' if rain else 'no ties'}", seconds(ours))


def windows(first: int, count: int, series: int) -> NDArray[Any]:
    """Windows of 30 rows whose level and swing drift, so that states keep being born and merged."""
    rng = np.random.default_rng(first)
    level = np.arange(first, first + count) / 500 + rng.normal(0, 3, count)
    shapes = level[:, None] + rng.normal(0, 3, (count, 1)) * np.sin(np.arange(30) / 5)
    return np.asarray(shapes.reshape(-1, 1) + rng.normal(size=(30 * count, series)))


def stream_rows() -> Iterator[Result]:
    ss.BoxplotStream().fit(windows(0, 60, 5)).summarize(4)
    for series, count in ((50, 2000), (5000, 60)):
        ours, model = timed(partial(ss.BoxplotStream().fit, windows(0, count, series)))
        work = f"BoxplotStream, {count:,} windows of 30 rows × {series:,} series"
        quality = f"{30 * count * series / ours / 1e6:.0f} million readings a second; {model.n_states_} states"
        yield Result(work, seconds(ours), quality=quality)

    model, sizes = ss.BoxplotStream(), {}
    for first in range(0, 64_000, 1000):
        model.partial_fit(windows(first, 1000, 8))
        if model.n_windows_ in (1000, 4000, 16_000, 64_000):
            sizes[model.n_windows_] = len(pickle.dumps(model)) / 2**20
    yield Result(
        "Size of a BoxplotStream at " + ", ".join(f"{n:,}" for n in sizes) + " windows",
        ", ".join(f"{size:.1f}" for size in sizes.values()) + " MB",
        ratio=f"{sizes[64_000] / sizes[1000]:.1f}× the size for 64× the windows",
        quality=f"{len(model.snapshot_times_)} snapshots; {model.states_.max() + 1 - model.n_states_:,} merges",
    )
    ours, summary = timed(partial(model.summarize, 4))
    yield Result("Four regimes of those 64,000 windows", seconds(ours), quality=f"{summary.counts.sum():,} counted")


def run() -> Iterator[Result]:
    yield from depth_rows()
    yield from stream_rows()


if __name__ == "__main__":
    main(run)
