"""Scoring against learning, and the memory that editing a large model takes."""

from collections.abc import Iterator
from functools import partial

from harness import Result, in_new_process, main, race, seconds, sticky_walk, timed

import streamstates as ss

LARGE_MODEL = """
import numpy as np, streamstates as ss
from streamstates.manipulation.editing import merge_groups
rows, _ = harness.sticky_walk(300_000, 10_000, stay=0.5)
small = ss.EMM(1.0).fit(rows[:200])  # it loads the kernels
ss.score(ss.combine([ss.recluster(ss.prune(small, 1), "average", 2)] * 2, merge=True), rows[:200], match="nn")
ss.state_linkage(ss.EMM(1.0).fit(rows[:4000]), "ward")
model = ss.EMM(1.0).fit(rows)
assert model.n_states_ == 10_000
"""
EDITS = {
    "Prune states and transitions": "ss.prune(model, 20, transitions=True)",
    "Merge 5,000 states into one": "ss.merge_states(model, model.states_[::2])",
    "Merge 5,000 pairs": "merge_groups(model, model.states_ // 2)",
    "Score 300,000 rows": "ss.score(model, rows)",
    **{f"Recluster by {how} linkage": f"ss.recluster(model, '{how}', 10)" for how in ("ward", "single", "average")},
}


def run() -> Iterator[Result]:
    rows, _ = sticky_walk(1_000_000, 50)
    learning, model = timed(lambda: ss.EMM(1.0).fit(rows), repeats=7)
    for match in ("exact", "weighted"):
        scoring, bits = timed(partial(ss.score, model, rows, "log_loss", match), repeats=7)
        work = f"Score 1,000,000 rows, 50 states, {match} match"
        yield race(work, scoring, "learning them", learning, quality=f"{bits:.3f} bits a step")

    for work, code in EDITS.items():
        used = in_new_process(LARGE_MODEL, code)
        yield Result(
            f"{work}, in a model of 10,000 states",
            seconds(used["seconds"]),
            memory=f"{used['added']:.0f} MB added, {used['peak']:.0f} MB in all",
        )


if __name__ == "__main__":
    main(run)
