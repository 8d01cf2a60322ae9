"""tNN against scikit-learn's Birch and MiniBatchKMeans and river's DBSTREAM, and how its time grows."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from harness import SHARED, Result, in_new_process, main, race, seconds, sticky_walk, timed
from river.cluster import DBSTREAM
from sklearn.cluster import Birch, MiniBatchKMeans
from sklearn.metrics import adjusted_rand_score

import streamstates as ss

ROWS = 1_000_000


def agreement(truth: Any, ours: Any, theirs: Any) -> str:
    """The adjusted Rand index of both with the truth."""
    return f"ARI {adjusted_rand_score(truth, ours):.2f}; peer {adjusted_rand_score(truth, theirs):.2f}"


def added(states: int) -> str:
    """The memory that each fit adds to a process that holds the rows."""
    setup = (
        "import streamstates as ss; from sklearn.cluster import Birch; ss.EMM(1.0).fit([[0.0]])\n"
        f"X = harness.sticky_walk({ROWS}, {states})[0]"
    )
    return f"+{in_new_process(setup, 'ss.EMM(1.0).fit(X)')['added']:.0f} MB"


def birch(rows: Any, radius: float) -> Birch:
    """One pass that builds the tree, with neither the final clustering nor a second pass for labels."""
    return Birch(threshold=radius, n_clusters=None, compute_labels=False).fit(rows)


def mini_batches(rows: Any) -> MiniBatchKMeans:
    """One pass, in batches of its default size."""
    model = MiniBatchKMeans(50, random_state=0)
    for start in range(0, len(rows), model.batch_size):
        model.partial_fit(rows[start : start + model.batch_size])
    return model


def one_by_one(model: Any, rows: list[dict[int, float]]) -> Any:
    """Learn rows as river does."""
    for row in rows:
        model.learn_one(row)
    return model


def fit(rows: Any, threshold: float = 1.0) -> Any:
    """Our side of every race."""
    return ss.EMM(threshold).fit(rows)


def races() -> Iterator[Result]:
    """Each against a peer on the same rows."""
    X, truth = sticky_walk(ROWS, 50)
    dicts = [dict(enumerate(row)) for row in X[:100_000].tolist()]
    sides: dict[str, Callable[[], Any]] = {
        "fit": partial(fit, X),
        "Birch": partial(birch, X, 0.5),
        "MiniBatchKMeans": partial(mini_batches, X),
        "DBSTREAM": lambda: one_by_one(DBSTREAM(clustering_threshold=1.0), dicts),
        "learn_one": lambda: one_by_one(ss.EMM(1.0), dicts),
        "sum": X.sum,
    }
    best, made = dict.fromkeys(sides, np.inf), {}
    for turn in range(5):  # in turns, so that all meet the same changes in the machine's speed
        for name, work in sides.items():
            if turn and name == "Birch":  # one turn of it spans many of the others
                continue
            time, made[name] = timed(work, 3 if name in ("fit", "sum") else 1)
            best[name] = min(best[name], time)
    ours, model, some = best["fit"], made["fit"], slice(0, 50_000)
    for work, peer in ("`EMM.fit`, 1,000,000 rows, 50 states", "Birch"), ("the same", "MiniBatchKMeans"):
        quality = agreement(truth[some], model.labels_[some], made[peer].predict(X[some]))
        yield race(work, ours, peer, best[peer], quality=quality, memory=added(50) if peer == "Birch" else "")
    theirs = best["DBSTREAM"] / len(dicts)
    quality = f"{model.n_states_} states; peer {len(made['DBSTREAM'].micro_clusters)} micro-clusters at the end"
    yield race("the same, a row", ours / ROWS, "DBSTREAM", theirs, quality=quality)
    yield race("`learn_one`, a row", best["learn_one"] / len(dicts), "DBSTREAM", theirs)
    yield Result(
        "`EMM.fit` against reading the rows",
        seconds(ours),
        f"X.sum(): {seconds(best['sum'])}",
        f"{ours / best['sum']:.0f}× its time",
    )

    X, truth = sticky_walk(ROWS // 5, 2000)
    (ours, model), (theirs, peer) = timed(partial(fit, X)), timed(partial(birch, X, 0.5), 1)
    quality = agreement(truth[some], model.labels_[some], peer.predict(X[some]))
    yield race("`EMM.fit`, 200,000 rows, 2,000 states", ours, "Birch", theirs, quality=quality)

    X = np.random.default_rng(0).normal(size=(200_000, 8))
    (ours, model), (theirs, peer) = timed(partial(fit, X, 2.2)), timed(partial(birch, X, 1.65), 1)
    quality = f"{model.n_states_:,} states; peer {len(peer.subcluster_centers_):,}"
    yield race("`EMM.fit`, 200,000 rows of noise", ours, "Birch", theirs, quality=quality)


def real_rows() -> Iterator[Result]:
    """States that touch, at the threshold that is picked from the data. Birch gets the radius that suits it."""
    tables = {"the weather, 3 columns": ss.datasets.weather()[["temp", "dewp", "humid"]].dropna().to_numpy()}
    for path in sorted(SHARED.glob("faults/smd/*.csv.gz"))[:1]:
        tables["a server, 38 columns"] = pd.read_csv(path).drop(columns="label").to_numpy()
    for name, table in tables.items():
        X = np.ascontiguousarray(np.tile(table, (-(-50_000 // len(table)), 1)))
        threshold = ss.EMM().fit(X).threshold_
        (ours, model), (theirs, peer) = timed(partial(fit, X, threshold), 7), timed(partial(birch, X, threshold / 2), 1)
        quality = f"{model.n_states_:,} states; peer {len(peer.subcluster_centers_):,}"
        yield race(f"`EMM.fit`, a row of {name}", ours / len(X), "Birch", theirs / len(X), quality=quality)


def growth() -> Iterator[Result]:
    """One thing changed at a time, from 1,000,000 rows of 8 columns in 50 states, staying 9 times in 10."""
    base = {"rows": ROWS, "states": 50, "columns": 8, "stay": 0.9}
    changes: list[dict[str, Any]] = [{"rows": 10_000}, {"rows": 10_000_000}, {"stay": 0}, {"stay": 0.99}]
    changes += [{"columns": 64, "rows": 200_000}, {"columns": 768, "rows": 50_000}, {"states": 500}, {"states": 10_000}]
    for change in changes:
        X, truth = sticky_walk(**base | change)
        (ours, model), reading = timed(partial(fit, X)), timed(X.sum)[0]
        yield Result(
            "a row, with " + ", ".join(f"{name} = {value:,}" for name, value in change.items()),
            seconds(ours / len(X)),
            f"X.sum(): {seconds(reading / len(X))}",
            f"{ours / reading:.0f}× its time",
            quality=f"{model.n_states_:,} states of {len(np.unique(truth)):,}",
        )


def run() -> Iterator[Result]:
    """All rows of this benchmark."""
    fit([[0.0]])
    yield from races()
    yield from real_rows()
    yield from growth()


if __name__ == "__main__":
    main(run)
