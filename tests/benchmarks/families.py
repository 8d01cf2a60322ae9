"""Generated streams with known regimes, each family after a kind of real data. A family maps a generator to a draw."""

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


def appliances(rng):
    """A home's mains: a fridge with an inrush, two appliances that come now and then, and small loads that wander."""
    n = int(between(rng, 3000, 12_000))
    stays = between(rng, 15, 50) * np.array([[2, 1], [25, 1.5], [12, 4]])
    on = np.array([walk(rng, each, n, spread=spread) for each, spread in zip(stays, (0.15, 0.7, 0.7), strict=True)])
    watts = np.array([between(rng, 90, 200), between(rng, 1000, 2500), between(rng, 300, 600)]) @ on
    inrush = 60 * (on[0] - lagged(on[0].astype(float), 3)).clip(0)
    others = 80 + 30 * walk(rng, np.full(3, 200), n) + 8 * red(rng, n, 0.98)
    return ((watts + inrush + others) * (1 + 0.01 * rng.normal(size=n))).round()[:, None], [1, 2, 4] @ on


def mill(rng):
    """A machine tool that idles, moves, roughs and finishes. Its axes sweep to and fro, and its spindle warms up."""
    n = int(between(rng, 2000, 12_000))
    truth = walk(rng, between(rng, 20, 150) * np.array([1, 0.3, 2, 1.4]), n, cycle=True, spread=0.25)
    feed, spindle = np.array([0, 20, 3, 6])[truth], lagged(np.array([0.0, 0, 50, 53])[truth], 1.5)
    phase, cut = np.cumsum(feed) / 15, np.array([0, 0, 1, 0.35])[truth]
    load = cut * (1 + 0.25 * red(rng, n, 0.7)) + 0.1 * (spindle > 1)
    columns = np.c_[np.sin(phase), feed * np.cos(phase), feed * np.sin(phase / 2), spindle, load, lagged(load, n / 5)]
    return columns + 0.01 * columns.std(axis=0) * rng.normal(size=columns.shape), truth


def muscles(rng):
    """Electrodes whose noise swells with the force of each gesture, with rest between gestures."""
    n, k, width = int(between(rng, 6000, 25_000)), rng.integers(2, 6), rng.integers(2, 9)
    phase = walk(rng, np.full(2 * (k - 1), n / rng.uniform(12, 30)), n, cycle=True, spread=0.1)
    truth, gains = phase % 2 * (phase // 2 + 1), np.vstack([np.ones(width), 1 + rng.lognormal(1, 0.9, (k - 1, width))])
    force = lagged(gains[truth], 25) * np.exp(0.25 * red(rng, (n, 1), 0.99))
    return (2 * force * red(rng, (n, width), -0.2)).round(), truth


def wrist(rng):
    """Counts of movement by the minute: next to none asleep, and bursts awake."""
    n = int(between(rng, 4000, 12_000))
    truth = walk(rng, np.array([960, 480]), n, spread=0.1)
    moving = red(rng, n, 0.7) > np.array([-1.0, 1.3])[truth]
    return (moving * np.exp(np.array([5.3, 3.3])[truth] + red(rng, n, 0.8))).round()[:, None], truth


def room(rng):
    """An office that is empty or in use: a light that jumps, daylight, and air that follows slowly."""
    n = int(between(rng, 3000, 12_000))
    day = np.sin(np.arange(n) * 2 * np.pi / 1440)
    truth = (day > 0.35) * walk(rng, np.array([25, 150]), n, spread=0.8)
    air = lagged(truth * np.exp(0.3 * red(rng, n, 0.995)), 60)
    light = 420 * truth + 120 * day.clip(0) * np.exp(0.4 * red(rng, n, 0.99))
    columns = np.c_[
        light, 440 + 600 * air, 20 + air + 0.7 * day + 0.5 * red(rng, n, 0.999), 27 + 3 * red(rng, n, 0.9995)
    ]
    return columns + rng.normal(size=(n, 4)) * [2, 6, 0.02, 0.05], truth


def turbine(rng):
    """A wind turbine that is becalmed, follows the wind, runs at its rating, or is stopped."""
    n = int(between(rng, 4000, 20_000))
    wind = 6 * np.hypot(*red(rng, (n, 2), 0.985).T) * np.exp(0.04 * rng.normal(size=n))
    truth = np.where(walk(rng, np.array([600, 60]), n, spread=0.8), 3, np.digitize(wind, [3.5, 12]))
    power = np.choose(truth, [0, (wind / 12) ** 3, 1, 0]) * (1 + 0.02 * rng.normal(size=n))
    return np.c_[wind, power, np.choose(truth, [20, 0, 2 * (wind - 12), 88]) + 0.2 * rng.normal(size=n)], truth


def market(rng):
    """Heavy-tailed returns that are calm or turbulent, and move together more when turbulent."""
    n, width = int(between(rng, 1500, 8000)), rng.integers(1, 5)
    truth = walk(rng, between(rng, 40, 150) * np.array([2.5, 1]), n, spread=0.8)
    noise = rng.standard_t(6, (n, width)) + (0.5 + 0.7 * truth[:, None]) * rng.standard_t(6, (n, 1))
    return noise * (rng.uniform(1.7, 2.5) ** truth * np.exp(0.15 * red(rng, n, 0.95)))[:, None], truth


def molecule(rng):
    """Two dyes on a molecule that hops between shapes: levels that overlap, with stays of any length."""
    n, k = int(between(rng, 1000, 15_000)), rng.integers(2, 5)
    truth = walk(rng, between(rng, 5, 50) * rng.uniform(0.5, 2, k), n, spread=1.0)
    share, light = (
        lagged(np.linspace(0.2, 0.8, k)[truth], 0.4),
        between(rng, 40, 150) * np.exp(0.07 * red(rng, n, 0.99)),
    )
    return rng.poisson(np.c_[share, 1 - share] * light[:, None]).astype(float), truth


def activities(rng):
    """An accelerometer on someone who keeps two postures and has up to three gaits."""
    n, k = int(between(rng, 8000, 25_000)), rng.integers(3, 6)
    truth = walk(rng, np.full(k, n / rng.uniform(12, 25)), n, spread=0.35)
    gravity = np.vstack([rng.normal(0, 0.6, (2, 3)), rng.normal([1, 0, 0], 0.08, (k - 2, 3))])
    phase = np.cumsum(2 * np.pi / rng.uniform(20, 55, k)[truth] * (1 + 0.05 * red(rng, n, 0.95)))
    sizes, shifts = rng.uniform(0.03, 0.3, (3, k, 3)) * (np.arange(k) > 1)[:, None], rng.uniform(0, 7, (3, k, 3))
    gait = sum(sizes[h, truth] * np.sin((h + 1) * phase[:, None] + shifts[h, truth]) for h in range(3))
    noise = np.where(truth > 1, 0.06, 0.01)[:, None] * red(rng, (n, 3), 0.6) + 0.015 * red(rng, (n, 3), 0.998)
    return lagged(gravity[truth], 15) + gait + noise, truth


def freezer(rng):
    """A compressor's cycles and a rare defrost, seen in a power that decays and in temperatures that ramp."""
    n, stay = int(between(rng, 3000, 15_000)), between(rng, 10, 60)
    truth = np.where(
        walk(rng, stay * np.array([20, 1.2]), n, spread=0.1), 2, walk(rng, stay * np.array([1.6, 1]), n, spread=0.15)
    )
    running = (truth == 1).astype(float)
    power = running * (130 - 35 * lagged(running, stay / 3)) + 220 * (truth == 2)
    inside = -18 + lagged(np.array([4.0, -7, 20])[truth], 2 * stay)
    return np.c_[power * (1 + 0.02 * rng.normal(size=n)), inside.round(1), (21 + red(rng, n, 0.999)).round(1)], truth


def car(rng):
    """A car that stands, creeps through a town, or cruises."""
    n = int(between(rng, 3000, 12_000))
    truth = walk(rng, between(rng, 60, 200) * np.array([0.5, 2, 2.5]), n, spread=0.6)
    speed = lagged((np.array([0, 35, 110])[truth] + np.array([0, 16, 7])[truth] * red(rng, n, 0.95)).clip(0), 5)
    push = np.gradient(speed)
    turns = 800 + speed * np.array([110, 60, 42, 32, 22])[np.digitize(speed, [15, 30, 50, 70])]
    return np.c_[
        speed.round(), turns + rng.normal(0, 15, n), (speed / 5 + 15 * push).clip(0), 90 - 70 * 0.995 ** np.arange(n)
    ], truth


def bearing(rng):
    """Vibration at a few loads, with a harmonic and impacts that depend on the state."""
    n, k = int(between(rng, 10_000, 40_000)), rng.integers(2, 5)
    truth = walk(rng, np.full(k, n / rng.uniform(8, 30)), n, spread=0.4)
    phase = np.cumsum(2 * np.pi / (between(rng, 15, 40) * 1.25 ** rng.permutation(k))[truth])
    impacts = lfilter(
        [1], [1, -0.6, 0.8], (np.diff(3.6 * phase // (2 * np.pi), prepend=0) > 0) * rng.uniform(0, 2, k)[truth]
    )
    return (rng.uniform(0.7, 1.5, k)[truth] * np.sin(phase) + impacts + 0.3 * rng.normal(size=n))[:, None], truth


def river(rng):
    """Gauges in dry spells and wet ones. Storms lift the flow, and it falls back slowly."""
    n, width = int(between(rng, 2000, 10_000)), rng.integers(1, 4)
    truth = walk(rng, between(rng, 80, 200) * np.array([1, 0.8]), n, spread=0.3)
    rain = (rng.random(n) < np.array([0.03, 0.35])[truth])[:, None] * rng.gamma(2, 1, (n, width))
    return np.log(0.05 + lagged(rain, 4) + 0.3 * lagged(rain, 30)), truth


def network(rng):
    """Counts of packets, connections and errors in quiet times, busy ones, backups and scans."""
    n = int(between(rng, 3000, 15_000))
    truth = walk(rng, between(rng, 20, 120) * np.array([3, 3, 1, 0.4]), n, spread=0.7)
    rates = np.array([[40, 3, 0.05], [400, 30, 0.4], [3000, 5, 0.2], [300, 200, 15]])[truth]
    return rng.poisson(rates * np.exp(0.35 * red(rng, (n, 1), 0.8) + 0.2 * rng.normal(size=(n, 3)))).astype(
        float
    ), truth


def washer(rng):
    """A washing machine's power as it waits, heats, tumbles to and fro, and spins."""
    n, t = int(between(rng, 5000, 15_000)), between(rng, 80, 200)
    truth = walk(rng, t * np.array([2, 1, 3, 1]), n, cycle=True, spread=0.2)
    drum = (np.arange(n) % (period := rng.integers(8, 20)) < 0.7 * period) * (150 + 30 * rng.normal(size=n))
    spin = 450 * lagged((truth == 3).astype(float), 10) + 25 * rng.normal(size=n)
    return (np.choose(truth, [0, 2000 + drum, drum, spin]) + 2 + 0.3 * rng.normal(size=n))[:, None], truth


def kiln(rng):
    """A batch oven that is cold, ramps, soaks and cools, with its heater's duty and a fan."""
    n = int(between(rng, 3000, 12_000))
    truth = walk(rng, (stay := between(rng, 40, 200)) * np.array([1, 1, 2, 1.3]), n, cycle=True, spread=0.15)
    heat = lagged(np.array([20.0, 900, 750, 20])[truth], stay / 2)
    duty = np.choose(truth, [0, 100, 45 + 8 * red(rng, n, 0.8), 0])
    return np.c_[heat, lagged(heat, stay / 5), duty, 900 * (truth == 3) + 300 * (truth > 0)] + rng.normal(
        size=(n, 4)
    ), truth


def gaze(rng):
    """Where an eye looks, and how fast it moves, as it fixes, jumps or follows something."""
    n = int(between(rng, 3000, 12_000))
    truth = np.array([0, 1, 0, 1, 2, 1])[walk(rng, np.array([60, 8, 60, 8, 120, 8]), n, cycle=True, spread=0.4)]
    headings = rng.uniform(0, 2 * np.pi, n)[np.cumsum(np.diff(truth, prepend=0) != 0)]
    steps = (np.array([0, 1.0, 0.08])[truth] * np.array([np.cos(headings), np.sin(headings)])).T
    place = lfilter([1], [1, -0.998], steps, axis=0) + 0.015 * rng.normal(size=(n, 2))
    return np.c_[place, np.log(np.hypot(*np.gradient(place, axis=0).T))], truth


def breathing(rng):
    """A chest belt and the oxygen in the blood, in even breathing, fast breathing and apnoea."""
    n = int(between(rng, 8000, 25_000))
    truth = walk(rng, between(rng, 400, 900) * np.array([2, 1, 0.6]), n, spread=0.4)
    phase = np.cumsum(2 * np.pi / np.array([40, 20, 40])[truth] * (1 + 0.15 * red(rng, n, 0.97)))
    belt = lagged(np.array([1, 0.8, 0.1])[truth], 10) * np.exp(0.2 * red(rng, n, 0.98)) * np.sin(phase)
    oxygen = lagged(np.array([97.0, 98, 88])[truth], 200) + 0.5 * red(rng, n, 0.99)
    return np.c_[belt + 0.2 * red(rng, n, 0.998) + 0.04 * rng.normal(size=n), oxygen.round()], truth


def well_log(rng):
    """Logs down a borehole through beds of a few rocks. Each bed is a little unlike others of its rock."""
    n, k, width = int(between(rng, 1000, 6000)), rng.integers(3, 7), rng.integers(3, 7)
    truth = walk(rng, np.full(k, between(rng, 15, 60)), n, spread=0.9)
    beds = rng.normal(0, 0.6, (n, width))[np.cumsum(np.diff(truth, prepend=0) != 0)]
    return lagged(rng.normal(0, 2, (k, width))[truth] + beds + rng.normal(size=(n, width)), 1.5), truth


def pumps(rng):
    """A station with up to three pumps running: flow, pressure and current, and a tank that fills and drains."""
    n = int(between(rng, 3000, 15_000))
    truth = walk(rng, between(rng, 20, 150) * np.array([1.5, 2, 1, 0.4]), n, spread=0.6)
    tank = lagged(truth - 1.2 + 0.5 * np.sin(np.arange(n) * 2 * np.pi / 1440), 400)
    flow = lagged(truth**0.8, 1.5) * (1 - 0.15 * tank + 0.02 * rng.normal(size=n))
    return np.c_[
        flow, 2 + tank + 0.3 * flow**2 + 0.05 * rng.normal(size=n), truth * (1 + 0.03 * red(rng, n, 0.9)), tank
    ], truth


def timer(rng):
    """Two or three levels that take turns by the clock, under white noise, with readings that get lost."""
    k, stay = rng.integers(2, 4), between(rng, 10, 120)
    truth = walk(rng, stay * rng.choice([1, 1, 2, 3], k), int(stay * between(rng, 20, 150)), cycle=True, spread=0)
    values = rng.permutation(k)[truth] * between(rng, 8, 60) + rng.normal(size=len(truth))
    kept = rng.random(len(truth)) > rng.choice([0, 0.04])
    return values[kept, None], truth[kept]


FAMILIES = [boiler, battery, sleep, brain_waves, animal, server, plant, mixed, nothing, rhythms, levels, faint]
FAMILIES += [appliances, mill, muscles, wrist, room, turbine, market, molecule, activities, freezer, car, bearing]
FAMILIES += [river, network, washer, kiln, gaze, breathing, well_log, pumps, timer]


def draw(family, seed):
    """The rows and the true labels of one stream of a family."""
    return family(np.random.default_rng([seed, FAMILIES.index(family)]))
