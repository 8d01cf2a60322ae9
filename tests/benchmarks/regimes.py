"""The regime finder on labelled series: beside a plain HMM, under small changes, and with each family left out.

Usage: python tests/benchmarks/regimes.py. It needs regimes/FAMILY/*.csv.gz, with a `label` column, beside the checkout.
"""

import logging
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
from families import FAMILIES, draw, nothing
from harness import SHARED
from hmmlearn.hmm import GaussianHMM
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from sklearn.metrics import adjusted_mutual_info_score as ami

import streamstates as ss
from streamstates.regimes.engine.score import agreement
from streamstates.regimes.engine.search import gather, ranked
from streamstates.regimes.engine.source import array_source, take_sample

NATURAL = ["heart", "house", "ion_channel", "machine", "muscle", "phone"]
GENERATED_SHARE = 0.3  # what a generated family counts in the fit, beside a real one
BINS = [0, 0.6, 0.8, 0.9, 0.99, 1]


def series():
    """Each labelled stream: its family, its rows and the truth, which is -1 where there is none."""
    for path in sorted(SHARED.glob("regimes/*/*.csv.gz")):
        table = pd.read_csv(path)
        truth = table.pop("label").to_numpy()
        yield path.parent.name, table.select_dtypes("number").to_numpy(float), truth
    for family in FAMILIES:
        yield from ((f"generated {family.__name__}", *draw(family, seed)) for seed in range(6) if family is not nothing)


def peer(rows):
    """The labels of hmmlearn's diagonal model with 2, 3, 4 or 6 states, by BIC."""
    logging.getLogger("hmmlearn").setLevel(logging.ERROR)
    rows, fits = (rows - rows.mean(axis=0)) / (rows.std(axis=0) + 1e-300), []
    for k in (2, 3, 4, 6):
        model = GaussianHMM(k, n_iter=30, random_state=0, implementation="scaling")
        try:
            fits.append((model.fit(rows).bic(rows), k, model.predict(rows)))
        except ValueError:  # a state has lost all its rows
            continue
    return min(fits)[2] if fits else np.zeros(len(rows), int)


def marks(one):
    """The figures of one stream, its confidences beside whether they were right, and its pool of candidates."""
    warnings.simplefilter("ignore")
    family, rows, truth = one
    known, cut, finder = truth >= 0, len(rows) // 100, ss.RegimeFinder().fit(rows)
    noisy = np.c_[rows, np.random.default_rng(0).normal(size=len(rows))]

    def score(labels):
        return ami(truth[known], labels[known])

    scales = [score(finder.labels_), *(score(finder.at(other.timescale).labels_) for other in finder.other_scales_)]
    figures = {
        "family": family,
        "AMI": scales[0],
        "best scale": max(scales),
        "hmmlearn": score(peer(rows)),
        "number given": score(ss.RegimeFinder(len(set(truth[known]))).fit_predict(rows)),
        "stable, cut": ami(finder.labels_[cut:], ss.RegimeFinder().fit_predict(rows[cut:])) >= 0.8,
        "stable, noise": ami(finder.labels_, ss.RegimeFinder().fit_predict(noisy)) >= 0.8,
    }
    labels, confidence = finder.labels_[known], finder.predict_proba(rows)[np.arange(len(rows)), finder.labels_][known]
    right = pd.crosstab(labels, truth[known]).idxmax(axis=1)[labels].to_numpy() == truth[known]
    sure = pd.DataFrame({"rows": 1, "confidence": confidence, "right": right}) / len(labels)
    sample = take_sample(array_source(rows, np.arange(1)))
    pool, told = gather(sample, None, None, 0, lambda share: None), truth[sample.positions]
    worth = np.array([agreement(told[told >= 0], each.labels[told >= 0]) for each in pool.candidates])
    terms, jumps = (np.array([getattr(each, name) for each in pool.measures]) for name in ("terms", "jump"))
    return (
        figures,
        sure.groupby(pd.cut(confidence, BINS), observed=False).sum(),
        (terms, worth, jumps, pool.agreements, pool.by_rows),
    )


def fitted_weights(pools, shares):
    """The weights of a conditional logit that picks each stream's better candidates. That of modularity is made 1."""

    def loss(weights):
        value, slope = 1e-4 * weights @ weights, 2e-4 * weights
        for (terms, worth, *_), share in zip(pools, shares / shares.sum(), strict=True):
            logs, wanted = log_softmax(terms @ weights), softmax(worth / 0.1)
            value, slope = value - share * wanted @ logs, slope - share * (wanted - np.exp(logs)) @ terms
        return value, slope

    weights = minimize(loss, np.zeros(pools[0][0].shape[1]), jac=True, method="L-BFGS-B").x
    return weights / weights[0]


def left_out(families, pools):
    """The weights from all families, and each stream's worth under those that were fitted without its family."""
    shares = np.where(families.str.startswith("generated"), GENERATED_SHARE, 1) / families.map(families.value_counts())
    weights, worths = {name: fitted_weights(pools, shares * (families != name)) for name in set(families)}, []
    for family, (terms, worth, *rest) in zip(families, pools, strict=True):
        worths.append(worth[ranked(terms @ weights[family], *rest, np.zeros(len(worth), int))[0]])
    return fitted_weights(pools, shares), worths


def report(results):
    figures, sure, pools = zip(*results, strict=True)
    table = pd.DataFrame(figures)
    weights, table["left out"] = left_out(table["family"], pools)
    means, real = table.groupby("family").mean(), ~table["family"].str.startswith("generated")
    sets = {"natural": NATURAL, "other real": sorted(set(table["family"][real]) - set(NATURAL))}
    print(
        pd.concat([means, *(means.loc[part].mean().to_frame(name).T for name, part in sets.items())])
        .round(3)
        .to_string()
    )
    print("Stable, of the real series:", table[real].filter(like="stable").mean().round(3).to_dict())
    print("Weights:", weights.round(2))
    sums = sum(part for part, is_real in zip(sure, real, strict=True) if is_real)
    print(sums.div(sums["rows"], axis=0).assign(rows=sums["rows"] / real.sum()).round(3))


if __name__ == "__main__":
    with ProcessPoolExecutor(2, get_context("spawn")) as workers:
        report(list(workers.map(marks, series())))
