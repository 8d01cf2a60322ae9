"""Forecasts against the best that a planted sequence allows, and their record."""

import numpy as np
import pandas as pd
import pytest

import streamstates as ss
from interrupts import as_bytes


def by_rule(order, seed, n=30_000, k=3):
    """Labels that depend on the last `order`, with the chance that the rule itself gave each."""
    rng = np.random.default_rng(seed)
    rule, labels, chances = rng.dirichlet(np.full(k, 0.5), (k,) * order), [0] * order, [1.0] * order
    for draw in rng.random(n):
        row = rule[tuple(labels[-order:])]
        labels.append(min(int(np.searchsorted(row.cumsum(), draw)), k - 1))
        chances.append(row[labels[-1]])
    return np.array(labels), np.array(chances)


def fixed_stays(seed, n=4000):
    """Stays of seven rows, each followed by one of the two other states."""
    labels = np.repeat(np.random.default_rng(seed).integers(1, 3, n).cumsum() % 3, 7)
    return labels, np.where(np.arange(len(labels)) % 7, 1, 0.5)


@pytest.mark.parametrize("labels, best", [by_rule(1, 0), by_rule(3, 1), fixed_stays(2)], ids=["chain", "third", "stay"])
def test_the_loss_is_within_five_percent_of_the_best_possible(labels, best):
    past = ss.Forecaster().fit(labels).backtest(1).loc[len(labels) // 2 :]
    given = past.to_numpy()[np.arange(len(past)), past["outcome"]]
    assert np.array_equal(past["outcome"], labels[past.index])
    assert 0.98 < np.log(given).sum() / np.log(best[past.index]).sum() < 1.05


@pytest.mark.parametrize("draw", [lambda rng: rng.geometric(0.05, 900), lambda rng: rng.poisson(40, 900) + 1])
def test_the_range_of_a_stay_holds_about_four_times_in_five(draw):
    rng = np.random.default_rng(0)
    lengths = draw(rng)
    labels, ends = np.repeat(np.arange(900) % 2, lengths), lengths.cumsum()
    forecaster, done, held = ss.Forecaster(), 0, []
    for now in np.sort(rng.choice(np.arange(ends[200], ends[-2]), 500, replace=False)):
        stay, done = forecaster.partial_fit(labels[done : now + 1]).stay(), now + 1
        held.append(stay.low <= ends[np.searchsorted(ends, now, "right")] - now - 1 <= stay.high)
    assert 0.72 <= np.mean(held) <= 0.88


def test_any_split_gives_the_same_model_also_beyond_its_memory():
    labels, times = by_rule(2, 3, 1500)[0], pd.date_range("2024", periods=1502, freq="h")
    labels[700] = -1
    whole, pieces = ss.Forecaster(256).fit(labels, times), ss.Forecaster(256)
    for part in np.array_split(np.arange(len(labels)), 23):
        pieces.partial_fit(labels[part], times[part]).forecast(3)
    assert as_bytes(pieces) == as_bytes(whole) and np.allclose(pieces.forecast("3h"), whole.forecast(3))


def test_it_knows_the_time_of_day_and_says_so():
    times = pd.date_range("2024", periods=24 * 100, freq="h")
    busy = np.random.default_rng(0).random(len(times)) < np.where((times.hour >= 9) & (times.hour < 17), 0.95, 0.02)
    forecaster = ss.Forecaster().fit(pd.Series(busy.astype(int), times))
    assert forecaster.forecast("13h")[1] > 0.8 > 0.15 > forecaster.forecast("4h")[1]
    assert forecaster.reach(1, "4h") < 0.3 < 0.9 < forecaster.reach(1, "20h")
    assert "time of day" in forecaster.rests_on("13h")


def test_noise_gets_no_credit():
    record = ss.Forecaster().fit(np.random.default_rng(0).integers(3, size=4000)).record([1, 10])
    assert record["verdict"].tolist() == ["no skill"] * 2


def test_an_analysis_forecasts_exactly_as_far_as_asked():
    level = np.tile(np.repeat([0.0, 10.0], 20), 30)[:-3] + np.random.default_rng(0).normal(0, 0.2, 1197)
    result = ss.analyze(level, regimes=2, timescale=1)
    now = result.rows["regime"].iloc[-1]
    assert result.forecast(3)[now] > 0.8 > 0.2 > result.forecast(4)[now]


def test_the_demo_expects_no_warm_day_at_the_end_of_december():
    result = ss.analyze()
    warm = [profile.median[result.columns.index("temp")] > 62 for profile in result.learned.profiles]
    assert any(warm) and result.forecast("1D")[warm].sum() < 0.1
