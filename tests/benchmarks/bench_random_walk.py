"""Random-walk KDE: speed against MeanShift, a long series, noise and planted shapes, and the paper's evaluation."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from harness import Result, in_new_process, main, race, timed
from sklearn.cluster import MeanShift

from streamstates import datasets
from streamstates.random_walk.evaluation import evaluate_motifs
from streamstates.random_walk.motifs import RandomWalkKDE

DENTON = Path(__file__).parents[3] / "shared" / "data" / "denton"
PAPER = {(8, 2): (0.41, 5.15), (12, 2): (0.17, 15), (16, 3): (0.16, 58.8)}  # own windows matched, and the ratio
WARM = "import streamstates as ss\necg = ss.datasets.ecg()\nss.RandomWalkKDE().fit(ecg.iloc[:500])"


def against_mean_shift() -> Iterator[Result]:
    """Each fit starts from nothing, and measures its own random walks."""
    ecg = datasets.ecg().to_numpy()
    kinds = {
        "ECG": ecg[:2000],
        "ECG averaged over 20": ecg.reshape(-1, 20).mean(axis=1)[:2000],
        "random walk": np.random.default_rng(1).normal(size=2000).cumsum(),
    }
    for name, series in kinds.items():
        ours, model = timed(partial(RandomWalkKDE(16, 3, max_shift=0).fit, series), 5)
        peer, clusters = timed(partial(MeanShift(bandwidth=3).fit, model.transform(series)), 1)
        quality = f"{model.n_motifs_} motifs; MeanShift has {len(clusters.cluster_centers_):,} clusters"
        work = f"RandomWalkKDE.fit, 2,000 points of {name}, window 16, no shifts"
        yield race(work, ours, "MeanShift", peer, quality=quality)


def long_series() -> Iterator[Result]:
    used = in_new_process(WARM, "ss.RandomWalkKDE(16, 3).fit(ecg).predict(ecg)")
    work = "RandomWalkKDE fit and predict, the whole ECG (108,000 points), window 16, default shifts"
    peer = in_new_process(
        f"{WARM}\nimport stumpy\nstumpy.stump(ecg.to_numpy()[:500], 16)", "stumpy.stump(ecg.to_numpy(), 16)"
    )
    yield race(work, used["seconds"], "stumpy's matrix profile", peer["seconds"], memory=f"{used['peak']:.0f} MB")


def noise_and_planted() -> Iterator[Result]:
    rng = np.random.default_rng(2)
    for window, bandwidth in PAPER:
        model, setting = RandomWalkKDE(window, bandwidth), f"window {window}, bandwidth {bandwidth}"
        shares, fooled = [], 0
        for fitted, fresh in rng.normal(size=(20, 2, 1000)).cumsum(axis=2):
            shares.append(float(np.mean(model.fit(fitted).predict(fresh) >= 0)))
            fooled += model.n_motifs_ > 0
        work, quality = f"A fresh walk's windows assigned, worst of 20, {setting}", f"{fooled} of 20 walks had a motif"
        yield Result(work, f"{max(shares):.2%}", quality=quality)

        changes, starts = rng.normal(size=2000), np.arange(20) * 100 + rng.integers(80, size=20)
        shape = np.diff(6 * np.sin(np.linspace(0, 2 * np.pi, window)))
        changes[starts[:, None] + np.arange(1, window)] = shape + rng.normal(0, 0.5, (20, window - 1))
        share = float(np.mean(model.fit_predict(changes.cumsum())[starts] >= 0))
        work = f"A noisy wave planted 20 times in a walk, places found, {setting}"
        yield Result(work, f"{share:.0%}", quality=f"motifs: {model.n_motifs_}")


def nine_series() -> Iterator[Result]:
    """The paper's stretch, and two later ones. A series too short for those gives its last 1,000 points."""
    series = {path.stem: pd.read_csv(path)["value"].to_numpy() for path in sorted(DENTON.glob("*.csv"))}
    for (window, bandwidth), (own, ratio) in PAPER.items():
        for start in (0, 1000, 3000):
            stretches = {name: values[min(start, len(values) - 1000) :] for name, values in series.items()}
            result = evaluate_motifs(stretches, window=window, bandwidth=bandwidth)
            work = f"Nine series from point {start:,}, window {window}, bandwidth {bandwidth}"
            row = Result(work, f"own {result.own:.3f}, ratio {result.ratio:.1f}", quality=f"others {result.others:.4f}")
            if not start:
                row.peer = f"the paper: own {own}, ratio {ratio}"
            yield row


def run() -> Iterator[Result]:
    yield from against_mean_shift()
    yield from long_series()
    yield from noise_and_planted()
    if DENTON.is_dir():
        yield from nine_series()


if __name__ == "__main__":
    main(run)
