"""The regime finder's constants under cross-validation, on labelled series.

Usage: python tests/benchmarks/regimes.py. It needs regimes/FAMILY/*.csv.gz, with a `label` column, beside the checkout.
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from multiprocessing import get_context

import pandas as pd
from harness import SHARED
from sklearn.metrics import adjusted_mutual_info_score

import streamstates as ss
from streamstates.regimes.engine import candidates, partition

GRID = list(product((0.7, 1.1), (0.007, 0.015)))  # around the defaults, which are not among them


def scores(path):
    """The adjusted mutual information of one series, for each pair of constants."""
    table, found = pd.read_csv(path), []
    truth = table.pop("label")
    for candidates.SWITCH_POWER, partition.REGIME_COST in GRID:
        found.append(adjusted_mutual_info_score(truth, ss.RegimeFinder().fit_predict(table.select_dtypes("number"))))
    return found


if __name__ == "__main__":
    paths = sorted(SHARED.glob("regimes/*/*.csv.gz"))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        table = pd.DataFrame(pool.map(scores, paths), [path.parent.name for path in paths]).groupby(level=0).mean()
    held_out = pd.Series({family: row[table.drop(family).mean().idxmax()] for family, row in table.iterrows()})
    table = table.set_axis(map(str, GRID), axis=1).assign(**{"the others' best": held_out})
    print(pd.concat([table, table.mean().to_frame("mean").T]).round(3).to_string())
