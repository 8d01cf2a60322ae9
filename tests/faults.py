"""Streams with one planted fault each. Every maker gives the table, the fault's rows, and the column to blame."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter


def broken_correlation(rng, planted):
    """Ten columns follow three hidden causes. For 60 rows one takes its values from another time."""
    memory = rng.choice([0, 0.7, 0.95])
    causes = lfilter([(1 - memory**2) ** 0.5], [1, -memory], rng.normal(size=(3000, 3)), axis=0)
    weights = rng.normal(size=(3, 10))
    values = causes @ (weights / np.linalg.norm(weights, axis=0)) + rng.normal(0, 0.2, (3000, 10))
    column, rows = rng.integers(10), slice(2500, 2560)
    if planted:
        values[rows, column] = values[1000:1060, column]
    return pd.DataFrame(values).add_prefix("c"), rows, f"c{column}"


def _wave(rng, change):
    period = rng.integers(24, 90)
    start = 2500 // period * period
    speed, height, rows = np.ones(3000), np.ones(3000), slice(start, start + period)
    change(speed[start : start + period // 2], height[rows])
    phase = 2 * np.pi * (speed.cumsum() - 1) / period
    wave = height * (np.sin(phase) + rng.choice([0, 0.4]) * np.sin(2 * phase))
    return pd.DataFrame({"wave": wave + rng.normal(0, rng.choice([0.03, 0.1]), 3000)}), rows, "wave"


def double_speed(rng, planted):
    return _wave(rng, lambda speed, height: speed.fill(1 + planted))


def half_height(rng, planted):
    return _wave(rng, lambda speed, height: height.fill(1 - planted / 2))


def _office(rng):
    per_hour = rng.choice([1, 2, 4])
    times = pd.date_range("2024-01-01", periods=8 * 168 * per_hour, freq=f"{60 // per_hour}min")
    day = np.exp(-(((times.hour + times.minute / 60).to_numpy() - 13) ** 2) / 24)
    load = 20 + 70 * day * np.where(times.day_of_week < 5, 1, 0.3) + rng.normal(0, 2, len(times))
    return pd.DataFrame({"load": load}, times), day, per_hour


def day_at_night(rng, planted):
    """On a Wednesday night the load swells smoothly to what is usual by day."""
    table, _, per_hour = _office(rng)
    rows = slice((51 * 24 - 2) * per_hour, (51 * 24 + 6) * per_hour)
    table.iloc[rows, 0] += planted * 55 * np.hanning(8 * per_hour)
    return table, rows, "load"


def working_sunday(rng, planted):
    table, day, per_hour = _office(rng)
    rows = slice(48 * 24 * per_hour, 49 * 24 * per_hour)
    table.iloc[rows, 0] += planted * 49 * day[rows]
    return table, rows, "load"


FAULTS = [broken_correlation, double_speed, half_height, day_at_night, working_sunday]
