"""Planted regimes of each kind, noise, names, and labels that come live."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import adjusted_rand_score

import streamstates as ss


def planted(kind, seed, n=4200):
    """Stays of 400 to 800 rows in two regimes that differ in one respect only."""
    rng = np.random.default_rng(seed)
    truth = np.repeat(np.arange(12) % 2, rng.integers(400, 800, 12))[:n]
    noise, phase = rng.normal(size=n), 2 * np.pi * np.arange(n) / 25
    together = np.array([0.85, -0.85])[truth]
    return {
        "variance": noise * np.array([1, 3])[truth],
        "period": np.sin(np.cumsum(2 * np.pi / np.array([14, 31])[truth])) + 0.1 * noise,
        "waveform": np.where(truth, np.sign(np.sin(phase + 0.1)) * 0.707, np.sin(phase)) + 0.1 * noise,
        "correlation": np.c_[noise, together * noise + np.sqrt(1 - together**2) * rng.normal(size=n)],
    }[kind], truth


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("kind", ["variance", "period", "waveform", "correlation"])
def test_regimes_that_differ_in_one_respect_are_found_and_known_again(kind, seed):
    rows, truth = planted(kind, seed)
    result = ss.analyze(rows)
    assert adjusted_rand_score(truth, result.rows["regime"]) >= 0.9
    later, later_truth = planted(kind, seed + 10)
    assert adjusted_rand_score(later_truth, result.learned.predict(later)) >= 0.85


@pytest.mark.parametrize("draw", ["normal", "uniform", "exponential", "lognormal", "poisson", "laplace"])
def test_noise_has_one_regime(draw):
    rng = np.random.default_rng(3)
    for shape in (300, 1), (3000, 1), (3000, 4):
        assert ss.RegimeFinder().fit(getattr(rng, draw)(size=shape)).n_regimes_ == 1


def test_a_drift_is_not_cut_into_regimes():
    assert ss.RegimeFinder().fit(np.arange(3000) / 150 + np.random.default_rng(0).normal(size=3000)).n_regimes_ == 1


def test_a_rhythm_is_named_by_its_period_in_the_units_of_the_clock():
    rows, _ = planted("period", 0)
    finder = ss.RegimeFinder().fit(pd.Series(rows, pd.date_range("2024", periods=len(rows), freq="s"), name="shake"))
    assert sorted(name.split("every ")[1][:2] for name in finder.names_) == ["14", "31"]
    assert all("second" in name or name.endswith(" s") for name in finder.names_)


def test_names_point_the_right_way_and_weather_words_are_for_weather():
    result = ss.analyze()
    temps = {profile.name: profile.median[result.columns.index("temp")] for profile in result.learned.profiles}
    assert all(temp > 60 for name, temp in temps.items() if "warm" in name) and any("warm" in name for name in temps)
    assert all(temp < 50 for name, temp in temps.items() if "cold" in name) and any("cold" in name for name in temps)

    heat = np.tile(np.repeat([800.0, 1200.0], 200), 3) + np.random.default_rng(0).normal(0, 9, 1200)
    kiln = sorted(ss.RegimeFinder().fit(pd.DataFrame({"temp": heat})).profiles_, key=lambda profile: profile.median[0])
    assert [profile.name for profile in kiln] == ["temp low", "temp high"]


def test_live_labels_equal_those_of_the_finished_table_and_come_within_the_delay():
    rows, _ = planted("period", 2)
    model = ss.analyze(rows).learned
    labeller, values = model.labeller(), rows[:, None]
    parts = [labeller.update(model, part) for part in np.array_split(values, 37)] + [labeller.flush(model)]
    assert np.array_equal(np.concatenate([part.regimes for part in parts]), model.predict(rows))
    assert (np.concatenate([part.known for part in parts]) - np.arange(len(rows))).max() <= model.delay


def test_a_number_and_a_time_scale_can_be_asked_for_and_bad_ones_change_nothing():
    rows, _ = planted("variance", 0)
    rows[100:110] = np.nan
    assert ss.RegimeFinder(2, timescale=200).fit(rows).timescale_ == 200
    assert len(ss.analyze(rows, regimes=6).regimes) == 6
    finder = ss.RegimeFinder(3).fit(rows)
    labels = finder.labels_.copy()
    assert finder.n_regimes_ == 3 and (labels[100:110] == -1).all()
    with pytest.raises(ValueError, match="timescale"):
        finder.set_params(timescale="6h").fit(rows)
    assert np.array_equal(finder.labels_, labels)
