"""The detector on the Numenta Anomaly Benchmark (NAB), with a baseline.

Usage: python tests/benchmarks/nab.py [FOLDER]. FOLDER holds NAB's CSV files, and windows.json, which gives each file's
labelled windows as [first, last] rows. The default is the outside check data beside the checkout.
"""

import json
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from streamstates.core.checks import Floats
from streamstates.detector.detector import Detector

FOLDER = Path(__file__).parents[3] / "shared/data/nab"
FALSE_ALARM = 0.11  # NAB's standard profile: a window is worth up to 1 if caught, and -1 if missed


class Series(NamedTuple):
    """A file's values, and for each row the worth of an alarm there and the window it is in, or -1."""

    values: Floats
    worth: Floats
    window: Any
    n_windows: int


def _series(values: Floats, windows: list[list[int]]) -> Series:
    worth, window = np.full(len(values), -FALSE_ALARM), np.full(len(values), -1)
    for number, (first, last) in enumerate(windows):
        inside, after = np.arange(first - last - 1, 0) / (last - first + 1), np.arange(1, len(values) - last)
        worth[first : last + 1], window[first : last + 1] = np.tanh(-2.5 * inside) / np.tanh(2.5), number
        late = after / (last - first)
        worth[last + 1 :] = -FALSE_ALARM * np.where(late > 3, 1, np.tanh(2.5 * late))
    unscored = min(750, int(0.15 * len(values)))
    worth[:unscored], window[:unscored] = 0, -1
    return Series(values, worth, window, len(windows))


def read(folder: Path = FOLDER) -> list[Series]:
    """Every labelled file in the folder."""
    labels = json.loads((folder / "windows.json").read_text())
    return [_series(pd.read_csv(folder / name)["value"].to_numpy(float), windows) for name, windows in labels.items()]


def gain(series: Series, alarms: Any) -> float:
    """What a file's alarms earn over raising none. Only the first alarm in a window counts."""
    worth, window = series.worth[alarms], series.window[alarms]
    caught, first = np.unique(window, return_index=True)
    return float(worth[window < 0].sum() + (1 + worth[first[caught >= 0]]).sum())


def percent(files: list[Series], gains: Any) -> float:
    """NAB's score: 0 for no alarms, and 100 for one at the start of each window."""
    return float(50 * np.sum(gains) / sum(series.n_windows for series in files))


def new_extremes(values: Floats) -> Floats:
    """The baseline's score: how far a value lies above or below all before it, as a share of the range."""
    span = np.maximum.accumulate(values) - np.minimum.accumulate(values)
    return np.asarray(np.diff(span, prepend=0) / np.where(span > 0, span, 1))


def _at_best_threshold(files: list[Series], scores: list[Floats], least: float) -> float:
    """NAB's own rule: one threshold for all files, chosen after the fact. Those up to `least` are not tried."""
    cuts = np.unique(np.concatenate([score[score > least] for score in scores]))
    pairs = list(zip(files, scores, strict=True))
    return max(percent(files, [gain(series, np.flatnonzero(score >= cut)) for series, score in pairs]) for cut in cuts)


def headline(files: list[Series]) -> dict[str, float]:
    """The score at the best single threshold, with the detector's own alarms, and of the baseline."""
    found = [Detector().observe(series.values) for series in files]
    return {
        "best threshold": _at_best_threshold(files, [f.score for f in found], 0.4),
        "own alarms": percent(files, [gain(s, f.alarm) for s, f in zip(files, found, strict=True)]),
        "new extremes": _at_best_threshold(files, [new_extremes(series.values) for series in files], 0),
    }


if __name__ == "__main__":
    labelled = read(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
    print(f"{len(labelled)} files, {sum(series.n_windows for series in labelled)} windows")
    for name, figure in headline(labelled).items():
        print(f"{name}: {figure:.1f}")
