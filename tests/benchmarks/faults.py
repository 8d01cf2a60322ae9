"""The detector's margins, chosen with each family of labelled faults left out in turn.

Usage: python tests/benchmarks/faults.py. It needs the labelled series beside the checkout: faults/FAMILY/ holds CSV
files with a `label` column, and a train.json that gives the number of clean rows that each starts with.
"""

import json
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from multiprocessing import get_context

import nab
import numpy as np
import pandas as pd
from harness import SHARED
from sklearn.metrics import average_precision_score

from streamstates.core.compiling import one_blas_thread
from streamstates.detector.detector import Detector
from streamstates.detector.engine.layout import Tuning

DRAWS, GRACE = 15, 20  # an alarm this many rows after a fault still counts for it
MARGINS = [name for name in Tuning._fields if name.endswith("_margin")] + ["record_line", "fatigue", "quiet"]


@cache
def labelled():
    """Each series' family, rows, number of clean rows, and the truth of the rest."""
    found = []
    for index in sorted(SHARED.glob("faults/*/train.json")):
        for name, clean in json.loads(index.read_text()).items():
            table = pd.read_csv(index.parent / f"{name}.csv.gz")
            table.index = pd.DatetimeIndex(table.pop("time")) if "time" in table else table.index
            found.append((index.parent.name, table.drop(columns="label"), clean, table["label"].to_numpy()[clean:]))
    return found, nab.read()


@one_blas_thread()
def marks(tuning):
    """A row for each family: average precision, share of events found, false alarms in 1,000 rows, or NAB's score."""
    Detector._tuning, (series, files), rows = tuning, labelled(), []
    for family, table, clean, truth in series:
        found = Detector().fit(table[:clean]).observe(table[clean:])
        events = np.flatnonzero(np.diff(truth, prepend=0, append=0)).reshape(-1, 2)
        normal = pd.Series(truth).rolling(GRACE + 1, min_periods=1).max().to_numpy() == 0
        caught = sum(found.alarm[start : stop + GRACE].any() for start, stop in events)
        precision = average_precision_score(truth, found.strength)
        rows.append((family, 1, precision, len(events), caught, normal.sum(), found.alarm[normal].sum()))
    n, precision, events, caught, normal, false = (c for _, c in pd.DataFrame(rows).groupby(0).sum().items())
    table = pd.DataFrame({"precision": precision / n, "found": caught / events, "false": 1000 * false / normal})
    table.loc["nab", "nab"] = nab.percent(files, [nab.gain(s, Detector().observe(s.values).alarm) for s in files])
    return table


def merit(table):
    """What the margins are chosen by: events found, less half the false alarms in 1,000 rows, and NAB as a share."""
    return (table["found"] - table["false"] / 2).fillna(table["nab"] / 100)


if __name__ == "__main__":
    rng, usual = np.random.default_rng(0), Tuning()
    drawn = [
        usual._replace(**{m: getattr(usual, m) * 1.3 ** rng.uniform(-1, 1) for m in MARGINS}) for _ in range(DRAWS)
    ]
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        defaults, *tables = pool.map(marks, [usual, *drawn])
    merits = pd.DataFrame(map(merit, tables)).reset_index(drop=True)
    held_out = pd.DataFrame([tables[merits.drop(columns=f).mean(axis=1).idxmax()].loc[f] for f in defaults.index])
    for title, table in {"The defaults": defaults, "Each family with the others' best draw": held_out}.items():
        print(title, pd.concat([table, table.mean().to_frame("mean").T]).round(3).to_string(na_rep=""), sep="\n")
