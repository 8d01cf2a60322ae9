"""Generated streams with known regimes, each family after one kind of real data. A family maps a generator to a draw."""

import numpy as np
from scipy.signal import lfilter


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def walk(rng, stays, n, cycle=False, spread=0.5):
    """Labels for `n` rows. Each state has its own mean stay, and the next comes in turn or at random."""
    k, state, labels = len(stays), 0, []
    while len(labels) < n:
        labels += [state] * int(np.ceil(stays[state] * rng.lognormal(0, spread)))
        state = (state + (1 if cycle else rng.integers(1, k))) % k
    return np.array(labels[:n])


def red(rng, shape, share):
    """Autocorrelated noise with a standard deviation of 1."""
    return lfilter([np.sqrt(1 - share**2)], [1, -share], rng.normal(size=shape), axis=0)


def lagged(values, rows):
    """What a sensor with this time constant reads."""
    share = np.exp(-1 / rows)
    return lfilter([1 - share], [1, -share], values - values[0], axis=0) + values[0]


def boiler(rng):
    """Off, heating and hot water: a burner that jumps, temperatures that follow, and the weather outside."""
    n, stay = int(between(rng, 4000, 20_000)), between(rng, 15, 80)
    truth = walk(rng, stay * np.array([2, 1.5, 0.5]), n)
    outside = 8 + 4 * np.sin(np.arange(n) * 2 * np.pi / 1440) + 3 * red(rng, n, 0.999)
    burner = np.array([0, 40, 90])[truth] * (1 + 0.15 * red(rng, n, 0.9))
    flow = lagged(np.array([25.0, 55, 70])[truth], stay / 5)
    columns = np.c_[burner.round(), flow, lagged(flow - 8, stay / 4), outside, 1.5 + 0.05 * red(rng, n, 0.99)]
    return columns + rng.normal(size=(n, 5)) * [0, 0.2, 0.2, 0.1, 0.01], truth


def battery(rng):
    """Charge, rest, discharge and rest again: a current that jumps, and a voltage that ramps."""
    n = int(between(rng, 4000, 20_000))
    phase = walk(rng, between(rng, 50, 300) * np.array([2, 0.7, 1.3, 0.7]), n, cycle=True, spread=0.1)
    current = np.array([1.3, 0, -2, 0])[phase]
    charge = lagged(current, n / 10)
    voltage = 3.7 + 0.2 * (charge - charge.mean()) / charge.std() + 0.08 * lagged(current, 10)
    columns = np.c_[current, voltage, 24 + lagged(current**2, 100)] + rng.normal(size=(n, 3)) * [0.01, 0.003, 0.1]
    return columns, np.array([0, 1, 2, 1])[phase]


def sleep(rng):
    """A night of features by the epoch: overlapping stages with lingering noise."""
    n, k, width = int(between(rng, 800, 3000)), rng.integers(3, 6), rng.integers(3, 8)
    truth = walk(rng, rng.uniform(10, 50, k), n, spread=0.9)
    centres, spreads = rng.normal(0, 1.5, (k, width)), rng.lognormal(0, 0.3, (k, width))
    values = lagged(centres[truth], 1) + spreads[truth] * red(rng, (n, width), 0.5) + 0.4 * red(rng, (n, width), 0.99)
    return np.exp(values / 3), truth


def brain_waves(rng):
    """Noise that resonates at another frequency in each state, at much the same size."""
    n, k = int(between(rng, 10_000, 40_000)), rng.integers(2, 5)
    truth = walk(rng, np.full(k, n / rng.uniform(12, 30)), n)
    periods = between(rng, 5, 9) * 1.8 ** np.arange(k)
    waves = np.array([lfilter([1], [1, -1.86 * np.cos(2 * np.pi / p), 0.865], rng.normal(size=n)) for p in periods])
    waves *= (rng.lognormal(0, 0.2, k) / waves.std(axis=1))[:, None]
    return (waves[truth, np.arange(n)] + 0.4 * red(rng, n, 0.95))[:, None], truth


def animal(rng):
    """Steps and turns of an animal that rests, forages or travels."""
    n, k = int(between(rng, 1500, 8000)), rng.integers(2, 4)
    truth = walk(rng, np.full(k, between(rng, 8, 40)), n, spread=0.8)
    return np.c_[rng.gamma(2, 5.0**truth), rng.vonmises(0, np.array([0.1, 2, 8])[truth])], truth


def server(rng):
    """Idle, serving and a batch job, over a daily load, with a memory that leaks."""
    n = int(between(rng, 3000, 15_000))
    truth, day = walk(rng, between(rng, 30, 200) * np.array([1, 2, 0.6]), n), np.sin(np.arange(n) * 2 * np.pi / 1440)
    load = np.array([[3, 1, 2], [35, 60, 8], [85, 5, 70]])[truth] * (1 + 0.3 * day * (truth == 1))[:, None]
    return np.c_[load * np.exp(0.3 * red(rng, (n, 3), 0.6)), np.arange(n) % (n // 3) + rng.normal(0, 9, n)], truth


def plant(rng):
    """Many sensors that settle slowly on the set points of a few modes."""
    n, k, width = int(between(rng, 3000, 10_000)), rng.integers(3, 7), rng.integers(8, 40)
    truth, mixing = walk(rng, np.full(k, n / rng.uniform(12, 40)), n), rng.normal(size=(4, width))
    hidden = lagged(rng.normal(0, 3, (k, 4))[truth], between(rng, 1, 12)) + red(rng, (n, 4), 0.9)
    return hidden @ mixing + rng.normal(size=(n, width)), truth


def mixed(rng):
    """Off, on, and on with one of two rhythms: levels and rhythms in one stream."""
    n = int(between(rng, 6000, 20_000))
    truth = walk(rng, np.full(4, n / rng.uniform(16, 30)), n, spread=0.3)
    shake = np.sin(np.cumsum(2 * np.pi / (between(rng, 6, 12) * np.array([1, 1, 1, 2.2]))[truth])) * (truth > 1)
    return np.c_[20.0 * (truth > 0), 5 * shake] + rng.normal(size=(n, 2)), truth


def rhythms(rng):
    """A clean wave that changes its period."""
    periods = between(rng, 6, 14) * 1.8 ** np.arange(rng.integers(2, 4))
    truth = walk(rng, np.full(len(periods), 25 * periods[-1]), int(between(rng, 5000, 12_000)), spread=0.3)
    return (10 * np.sin(np.cumsum(2 * np.pi / periods[truth])) + rng.normal(size=len(truth)))[:, None], truth


def levels(rng):
    """Levels that lie far apart, with stays from a few rows to a few hundred."""
    k, width = rng.integers(2, 8), rng.integers(1, 5)
    truth = walk(rng, np.full(k, between(rng, 4, 200)), 6000)
    centres = rng.permuted(rng.uniform(8, 25, (k, width)).cumsum(axis=0), axis=0)
    return centres[truth] + rng.normal(size=(len(truth), width)), truth


def faint(rng):
    """States that one row hardly tells apart: by a spread that is up to three times as wide, or by a small shift."""
    k, stay = rng.integers(2, 4), between(rng, 50, 400)
    truth = walk(rng, np.full(k, stay), int(stay * between(rng, 15, 80)), spread=0.7)
    noise = rng.normal(size=(len(truth), rng.integers(1, 3)))
    shifted = noise + rng.uniform(0.8, 2) * truth[:, None]
    return shifted if rng.random() < 0.4 else noise * rng.uniform(1.6, 3) ** truth[:, None], truth


def nothing(rng):
    """One regime: a drift, a steady rhythm, or noise that is heavy-tailed, counted or slow to forget."""
    n, width = int(between(rng, 500, 10_000)), rng.integers(1, 4)
    noise, t = rng.normal(size=(n, width)), np.arange(n)[:, None]
    draws = [
        noise + t / n * between(rng, 3, 30),
        noise + between(rng, 2, 20) * np.sin(t * 2 * np.pi / between(rng, 8, 60) + np.arange(width)),
        red(rng, (n, width), 1 - between(rng, 60, 300) / n),
        lfilter([1], [1, -0.6], rng.standard_t(4, (n, width)), axis=0),
        rng.poisson(between(rng, 0.3, 5), (n, width)).astype(float),
    ]
    return draws[rng.integers(len(draws))], np.zeros(n, int)


FAMILIES = [boiler, battery, sleep, brain_waves, animal, server, plant, mixed, nothing, rhythms, levels, faint]


def draw(family, seed):
    """The rows and the true labels of one stream of a family."""
    return family(np.random.default_rng([seed, FAMILIES.index(family)]))
