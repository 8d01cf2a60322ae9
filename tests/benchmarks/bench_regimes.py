"""`RegimeFinder` against claspy's CLaP, on the labelled series of median length in each family of one column.

claspy pins older libraries, so it needs an environment of its own. CLASPY_PYTHON names that one's interpreter.
"""

import json
import os
import subprocess
from collections.abc import Iterator
from functools import partial

import pandas as pd
from harness import SHARED, Result, main, race, seconds, timed
from sklearn.metrics import adjusted_mutual_info_score

import streamstates as ss

PEER = """
import json, sys, time, numpy as np
from claspy.state_detection import AgglomerativeCLaPDetection
series, found = [np.array(values) for values in json.load(sys.stdin)], []
for values in [series[0], *series]:  # the first run compiles
    start = time.perf_counter()
    found.append((AgglomerativeCLaPDetection().fit_predict(values).tolist(), time.perf_counter() - start))
print(json.dumps(found[1:]))
"""


def run() -> Iterator[Result]:
    names = "recurring", "tssb", "utsa"
    families = [[pd.read_csv(path) for path in sorted(SHARED.glob(f"regimes/{name}/*.csv.gz"))] for name in names]
    tables = [sorted(family, key=len)[len(family) // 2] for family in families if family]
    if not tables:
        return
    truths, series = [table.pop("label") for table in tables], [table.iloc[:, 0].tolist() for table in tables]
    ours, labels = timed(lambda: [ss.RegimeFinder().fit_predict(values) for values in series], 2)

    def score(found: list[list[int]]) -> str:
        return f"{sum(map(adjusted_mutual_info_score, truths, found)) / len(truths):.2f}"

    work = f"`RegimeFinder`, {len(series)} series, {sum(map(len, series)):,} rows"
    if python := os.environ.get("CLASPY_PYTHON"):
        start = partial(subprocess.run, input=json.dumps(series), stdout=subprocess.PIPE, text=True, check=True)
        theirs, times = zip(*json.loads(start([python, "-c", PEER]).stdout), strict=True)
        yield race(work, ours, "CLaP", sum(times), quality=f"AMI {score(labels)}; peer {score(list(theirs))}")
    else:
        yield Result(work, seconds(ours), quality=f"AMI {score(labels)}")


if __name__ == "__main__":
    main(run)
