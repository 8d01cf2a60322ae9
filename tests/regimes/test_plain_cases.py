"""Streams whose regimes anyone can see in a plot."""

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.metrics import adjusted_rand_score

import streamstates as ss


def stays(rng, k, rows, n):
    order = np.concatenate([rng.permutation(k) for _ in range(n // (k * rows) + 1)])
    return np.repeat(order, np.ceil(rows * rng.uniform(0.5, 1.5, len(order))).astype(int))


def brief_levels(rng):
    truth = stays(rng, rng.integers(3, 8), 5, 4000)
    return 12.0 * truth + rng.normal(size=len(truth)), truth


def timer(rng):
    """Lost readings make the windows across a border look like a regime of their own."""
    truth = (np.arange(1200) // 60 % 2)[rng.random(1200) > 0.04]
    return 45 * truth + rng.normal(size=len(truth)), truth


def shaking_pump(rng):
    truth = stays(rng, 3, 300, 5000)
    return np.c_[20.0 * (truth > 0), 0 * truth] + rng.normal(size=(len(truth), 2)) * np.c_[
        1 + 0 * truth, 1 + 5 * (truth == 2)
    ], truth


def levels_and_rhythms(rng):
    truth = stays(rng, 3, 400, 7000)
    shake = 5 * np.sin(np.cumsum(2 * np.pi / np.array([9, 9, 20])[truth])) * (truth > 0)
    return np.c_[20.0 * (truth > 0), shake] + rng.normal(size=(len(truth), 2)), truth


def switch(rng):
    truth = stays(rng, 2, 40, 2000)
    return truth.astype(float), truth


def counts(rng):
    truth = stays(rng, 2, 150, 3000)
    return rng.poisson(np.array([1, 12])[truth]), truth


def short_step(rng):
    truth = np.repeat([0, 1], [25, 40])
    return 4 * truth + rng.normal(size=65), truth


def a_dozen_rows(rng):
    truth = np.repeat([0, 1], 6)
    return 50 * truth + rng.normal(size=12), truth


def many_columns(rng):
    truth = stays(rng, 4, 200, 3000)
    return rng.normal(0, 3, (4, 60))[truth] + rng.normal(size=(len(truth), 60)), truth


def gaps(rng):
    rows, truth = shaking_pump(rng)
    rows[np.arange(len(rows)), rng.integers(2, size=len(rows))] *= np.where(rng.random(len(rows)) < 0.3, np.nan, 1)
    return rows, truth


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize(
    "kind",
    [
        brief_levels,
        timer,
        shaking_pump,
        levels_and_rhythms,
        switch,
        counts,
        short_step,
        a_dozen_rows,
        many_columns,
        gaps,
    ],
)
def test_the_regimes_are_found_and_each_has_a_name_of_its_own(kind, seed):
    rows, truth = kind(np.random.default_rng(seed))
    finder = ss.RegimeFinder().fit(rows)
    assert adjusted_rand_score(truth, finder.labels_) > 0.9
    assert len(set(finder.names_)) == finder.n_regimes_ and not any(
        "row " in name or not name for name in finder.names_
    )


def test_the_nile_drops_after_1898():
    nile = ss.datasets.nile()
    assert nile.index[ss.RegimeFinder().fit(nile).change_points_].tolist() == [1899]


def test_a_column_of_noise_changes_no_label():
    rows, _ = levels_and_rhythms(rng := np.random.default_rng(0))
    result = ss.analyze(np.c_[rows, rng.normal(size=len(rows))])
    assert np.array_equal(result.rows["regime"], ss.analyze(rows).rows["regime"]) and "noise" in result.notes[-1]


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", ["sine", "heavy tails", "two values"])
def test_a_stream_that_never_changes_has_one_regime(kind, seed):
    rng = np.random.default_rng(seed)
    rows = {
        "sine": 5 * np.sin(np.arange(3000) / 4.1) + rng.normal(size=3000),
        "heavy tails": lfilter([1], [1, -0.6], rng.standard_t(4, 3000)),
        "two values": rng.integers(2, size=3000),
    }[kind]
    assert ss.RegimeFinder().fit(rows).n_regimes_ == 1


def test_a_long_stream_keeps_its_brief_stays():
    truth = stays(rng := np.random.default_rng(0), 3, 30, 300_000)
    assert adjusted_rand_score(truth, ss.RegimeFinder().fit_predict(9.0 * truth + rng.normal(size=len(truth)))) > 0.99
