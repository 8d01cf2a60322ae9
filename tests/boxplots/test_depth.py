"""Band depth and the functional boxplot, against their definitions and recorded answers."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import streamstates as ss
from streamstates.boxplots.engine import bands

SHARED = Path(__file__).parents[3] / "shared"


def plain_depth(curves, method):
    totals = np.zeros(len(curves), int)
    for one, other in combinations(curves, 2):
        inside = (np.minimum(one, other) <= curves) & (curves <= np.maximum(one, other))
        totals += inside.sum(axis=1) if method == "mbd" else inside.all(axis=1)
    n, length = curves.shape
    return totals / (n * (n - 1) // 2 * (length if method == "mbd" else 1))


def plain_boxplot(curves, method, factor):
    depths = plain_depth(curves, method)
    ranked = sorted(range(len(curves)), key=lambda i: -depths[i])
    central = curves[ranked[: -(-len(curves) // 2)]]
    low, high = central.min(axis=0), central.max(axis=0)
    outside = ((curves < low - factor * (high - low)) | (curves > high + factor * (high - low))).any(axis=1)
    five = [curves[~outside].min(axis=0), low, curves[ranked[0]], high, curves[~outside].max(axis=0)]
    return five, ranked[0], np.flatnonzero(outside)


def awkward_curves(seed):
    rng = np.random.default_rng(seed)
    n, length = rng.integers(3, 26), rng.choice([1, 2, 3, 5, 31, 32, 33, 70])
    noise = rng.normal(size=(n, length))
    layered = 4 * rng.normal(size=(n, 1)) + 0.3 * noise
    kinds = [noise, noise.round(), (noise > 1.5) * 1.0, layered, layered.round(), layered[rng.integers(n, size=n)]]
    return kinds[seed % len(kinds)]


@pytest.mark.parametrize("method", ["mbd", "bd"])
def test_equals_brute_force_with_ties_crossings_and_copies(method):
    for seed in range(240):
        curves, factor = awkward_curves(seed), [1.5, 0, 3, 1.5, 1.5][seed % 5]
        assert_array_equal(ss.band_depth(curves, method), plain_depth(curves, method))
        five, median, outliers = plain_boxplot(curves, method, factor)
        box = ss.functional_boxplot(curves, method, factor=factor)
        assert_array_equal([box.minimum, box.lower, box.median, box.upper, box.maximum], five)
        assert_array_equal(box.outliers, outliers)
        assert_array_equal(box.outlier_curves, curves[outliers])
        assert box.median_index == median


@pytest.mark.skipif(not SHARED.exists(), reason="the recorded answers in ../shared are absent")
@pytest.mark.parametrize("name", ["canada_temperature.csv", "canada_precipitation.csv"])
def test_equals_the_recorded_answers(name):
    known = json.loads((SHARED / "reference/boxplots.json").read_text())[name]
    curves = pd.read_csv(SHARED / "data/curves" / name).T
    for method in ("mbd", "bd"):
        assert_allclose(ss.band_depth(curves, method), known[method], rtol=0, atol=1e-12)
    box = ss.functional_boxplot(curves)
    assert (box.median_index, box.outliers.tolist()) == (known["median"], known["outliers"])
    assert_array_equal(box.median, curves.iloc[known["median"]])


def test_blocks_and_threads_lose_no_time_point_and_no_curve():
    curves = np.random.default_rng(0).integers(4, size=(1000, 450)).astype(float)
    below = sum((curves == v).sum(axis=0) * (curves > v) for v in range(4))
    above = sum((curves == v).sum(axis=0) * (curves < v) for v in range(4))
    assert_allclose(ss.band_depth(curves), 1 - (below * (below - 1) + above * (above - 1)).mean(axis=1) / 999_000)
    rank = np.arange(500)
    assert_allclose(ss.band_depth(rank[:, None] + np.ones(3), "bd"), (rank * (499 - rank) + 499) / (250 * 499))


def test_values_that_differ_in_their_last_bit_are_no_tie():
    steps = np.random.default_rng(0).integers(-9, 9, size=(25, 6))
    for curves in (1 + steps * 2.0**-52, -1 + steps * 2.0**-52, steps * 5e-324, steps * 1e307):
        assert_array_equal(ss.band_depth(curves), plain_depth(steps, "mbd"))


def test_colliding_hashes_change_no_count():
    for seed in range(30):
        curves = np.ascontiguousarray(awkward_curves(seed))
        n, length = curves.shape
        bits, scratch = np.empty((n, -(-length // 32)), np.int64), np.empty((4, n), np.int64)
        bands._patterns(curves, 0, np.zeros(length, np.int64), bits, scratch[0], scratch[1])
        pairs = bands._pairs_apart(bits, scratch[0], scratch[1], np.arange(n), length, scratch[2:])
        assert pairs / (n * (n - 1) // 2) == plain_depth(curves, "bd")[0]


@pytest.mark.parametrize("method", ["mbd", "bd"])
def test_identical_curves_have_depth_one_and_no_outlier(method):
    box = ss.functional_boxplot([[0.0, 2], [-0.0, 2], [0, 2], [0, 2]], method)
    assert box.depths.tolist() == [1] * 4 and not len(box.outliers)


def test_a_curve_on_the_fence_is_no_outlier():
    assert not len(ss.functional_boxplot([[0], [1], [2], [3], [6]]).outliers)
    assert ss.functional_boxplot([[0], [1], [2], [3], [6.001]]).outliers.tolist() == [4]


def test_range_whiskers_wrap_all_curves_where_the_box_is_flat():
    curves = np.eye(9)[:, :3]
    assert len(ss.functional_boxplot(curves).outliers) == 3
    box = ss.functional_boxplot(curves, whiskers="range")
    assert box.maximum.tolist() == [1, 1, 1] and not len(box.outliers)


def test_every_kind_of_table_gives_the_same_and_is_not_aliased():
    curves = np.random.default_rng(1).integers(5, size=(9, 4)).astype(float)
    expected = ss.functional_boxplot(curves).to_numpy()
    for table in (curves.tolist(), curves.astype("f4"), np.asfortranarray(curves), pl.DataFrame(curves, orient="row")):
        assert_array_equal(ss.functional_boxplot(table).to_numpy(), expected)
    box = ss.functional_boxplot(curves)
    curves[:] = -1
    assert_array_equal(box.to_numpy(), expected)


def test_names_are_kept_and_stay_text():
    frame = pd.DataFrame([[0, 0], [1, 1], [2, 2], [3, 3], [50, 50]], [*"abcd", "<b>e"], ["noon", "night"])
    box = ss.functional_boxplot(frame)
    assert list(box.names[box.outliers]) == ["<b>e"] and box.to_frame().loc["night", "median"] == 2
    assert "&lt;b&gt;e" in box._repr_html_() and "<b>e" not in box._repr_html_()


@pytest.mark.parametrize("function", [ss.band_depth, ss.functional_boxplot])
@pytest.mark.parametrize(
    ("curves", "options", "words"),
    [
        (np.ones((2, 5)), {}, "at least three curves"),
        ([1, 2, 3, 4], {}, "flat sequence"),
        (pd.Series([1, 2, 3, 4]), {}, "flat sequence"),
        ([], {}, "empty"),
        ([[1, 2], [1], [3, 4]], {}, "different lengths"),
        ([[1, 2], [1, np.nan], [3, 4]], {}, "missing at row 1, column 1"),
        ([[1, 2], [1, 2], [np.inf, 4]], {}, "row 2, column 0 is infinite"),
        (np.eye(3), {"method": "deep"}, "method must be one of"),
    ],
)
def test_bad_input_is_named(function, curves, options, words):
    with pytest.raises(ValueError, match=words):
        function(curves, **options)
