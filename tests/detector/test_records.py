"""What the detector must not get used to, and what it must."""

import numpy as np
import pandas as pd
import pytest

import streamstates as ss
from streamstates.detector.engine.shapes import find_periods


@pytest.mark.parametrize("seed", range(3))
def test_a_record_raises_an_alarm_after_spikes_have_become_usual(seed):
    values = np.random.default_rng(seed).normal(size=6000)
    values[200::200] = 30
    values[5700] = 33
    alarms = np.flatnonzero(ss.Detector().observe(values).alarm)
    assert alarms[alarms > 5000].tolist() == [5700]


def test_random_stays_are_seldom_taken_for_a_cycle():
    rng = np.random.default_rng(0)
    stays = np.repeat(rng.integers(0, 2, (12, 50)), 100, axis=0) + rng.normal(0, 0.1, (1200, 50))
    wave = np.sin(np.arange(1200) * 2 * np.pi / 200)[:, None] + rng.normal(0, 0.1, (1200, 50))
    assert (find_periods(stays)[1] > 0).mean() < 0.15 and (find_periods(wave)[1] > 0).all()


def test_analyze_does_not_call_a_regime_unusual_for_starting_late():
    level = np.repeat([0, 0, 0, 0, 9, 0, 0, 9, 0, 9, 0, 0], 100) + np.random.default_rng(0).normal(0, 0.5, 1200)
    level[1100] = 60
    found = ss.analyze(pd.DataFrame({"level": level}))
    assert found.events["row"].tolist() == [1100]
    assert not found.unusual["reason"].str.contains("nothing unusual").any()
