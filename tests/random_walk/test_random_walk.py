"""RandomWalkKDE: agreement with plain loops, what it finds, and its edges."""

import pickle

import numba
import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from streamstates import datasets
from streamstates.random_walk import motifs as random_walk
from streamstates.random_walk.motifs import RandomWalkKDE
from streamstates.storage import model_file as storage

SETTINGS = [(8, 2), (12, 2), (16, 3)]
SPACES = [{}, {"scale": False}, {"noise": "white"}]


def walk(n, seed=0):
    return np.random.default_rng(seed).normal(size=n).cumsum()


def planted(shapes, n=1500, times=20, seed=0):
    """A walk with the shapes planted in a random order, where each starts, and which it is."""
    rng = np.random.default_rng(seed)
    changes, length, room = rng.normal(size=n), len(shapes[0]), n // times
    starts = np.arange(times) * room + rng.integers(room - length, size=times)
    which = rng.permutation(times) % len(shapes)
    for start, i in zip(starts, which, strict=True):
        changes[start + 1 : start + length] = np.diff(shapes[i]) + rng.normal(0, 0.3, length - 1)
    return changes.cumsum(), starts, which


def wave(window):
    return 6 * np.sin(np.linspace(0, 2 * np.pi, window))


def spike(window):
    return 10 * np.exp(-(np.linspace(-4, 4, window) ** 2))


@pytest.fixture(scope="module")
def beats():
    return datasets.ecg().rolling(15).mean().iloc[75_614::15].iloc[:600]


@pytest.fixture(scope="module")
def model(beats):
    return RandomWalkKDE(12, 2.5).fit(beats)


def plain_density(x, series, bandwidth, max_shift, scale=True, noise="random_walk"):
    w, total = len(x), 0.0

    def size(values):
        return np.linalg.norm(values - values.mean() if noise == "white" else np.diff(values))

    def shape(part):
        return (np.diff(part) if scale and noise != "white" else part - part.mean()) * (w - 1) / size(part)

    for i in range(len(series) - w + 1):
        y, best = series[i : i + w], 0.0
        for s in range(-max_shift, max_shift + 1):
            a, b = (x[s:], y[: w - s]) if s >= 0 else (x[:s], y[-s:])
            if size(a) >= 0.1 * size(x) > 0 and size(b) >= 0.1 * size(y) > 0:
                squares = ((shape(a) - shape(b)) ** 2).sum()
                best = max(best, np.exp(-squares / (2 * bandwidth**2)) / 2 ** (10 * abs(s) / w))
        total += best
    return total


@pytest.mark.parametrize("space", SPACES)
@pytest.mark.parametrize(("window", "max_shift"), [(3, 0), (9, 2), (18, 4)])
def test_density_equals_a_plain_loop(window, max_shift, space):
    series = walk(150)
    series[40:65], series[90], series[110:130] = 1.0, np.nan, series[5:25]
    densities = RandomWalkKDE(window, window / 4, max_shift, **space).fit(series).density()
    for i in (5, 37, 44, 62, 89, 131):
        expected = plain_density(series[i : i + window], series, window / 4, max_shift, **space)
        assert densities[i] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("space", SPACES)
def test_a_motif_is_a_peak_of_the_plain_density(space):
    series = planted([wave(8)], 130, 8)[0]
    fitted = RandomWalkKDE(**space).fit(series)
    center, height = fitted.cluster_centers_[0], fitted.densities_[0]
    assert plain_density(center, series, 2, 2, **space) == pytest.approx(height, rel=1e-3)
    for nudge in np.random.default_rng(0).normal(0, 0.15, (6, 8)):
        assert plain_density(center + nudge, series, 2, 2, **space) < height * 1.0005


def test_transform_keeps_the_distance_between_changes_and_inverts(model, beats):
    points = model.transform(beats)
    windows = model.inverse_transform(points)
    changes = np.lib.stride_tricks.sliding_window_view(np.diff(beats), 11)
    changes = 11 * changes / np.linalg.norm(changes, axis=1, keepdims=True)
    assert np.allclose(np.diff(windows), changes) and np.allclose(windows.mean(axis=1), 0)
    assert np.allclose(np.linalg.norm(points - points[0], axis=1), np.linalg.norm(changes - changes[0], axis=1))
    assert np.allclose((np.diff(model.cluster_centers_) ** 2).sum(axis=1), 11**2, rtol=1e-4)


@pytest.mark.parametrize(("window", "bandwidth"), SETTINGS)
def test_a_walk_has_nothing_in_it(window, bandwidth):
    models = [RandomWalkKDE(window, bandwidth).fit(walk(400, seed)) for seed in range(10, 20)]
    assert sum(fitted.n_motifs_ > 0 for fitted in models) <= 1
    assert max(np.mean(fitted.predict(walk(2000, 99)) >= 0) for fitted in models) < 0.01


@pytest.mark.parametrize(("window", "bandwidth"), SETTINGS)
@pytest.mark.parametrize("shape", [wave, spike])
def test_a_planted_shape_is_one_motif_found_at_its_places(shape, window, bandwidth):
    series, starts, _ = planted([shape(window)])
    fitted = RandomWalkKDE(window, bandwidth).fit(series)
    assert fitted.n_motifs_ == 1 and np.mean(fitted.labels_[starts] == 0) >= 0.95
    fresh, starts, _ = planted([shape(window)], seed=1)
    found = fitted.occurrences(fresh)["start"].to_numpy()
    assert np.mean(np.abs(found - starts[:, None]).min(axis=1) <= window // 4) >= 0.95


def test_without_shifts_one_shape_falls_apart():
    assert RandomWalkKDE(16, 3, max_shift=0).fit(planted([wave(16)])[0]).n_motifs_ > 4


def test_two_planted_shapes_stay_apart():
    series, starts, which = planted([wave(16), spike(16)], times=30)
    fitted = RandomWalkKDE(16, 3).fit(series)
    assert fitted.n_motifs_ == 2 and len(fitted.occurrences()) in range(30, 34)
    assert set(zip(which, fitted.labels_[starts], strict=True)) in ({(0, 0), (1, 1)}, {(0, 1), (1, 0)})


def test_a_smooth_stretch_that_occurs_once_is_no_motif():
    changes = np.random.default_rng(0).normal(size=500)
    changes[200:221] = 2
    fitted = RandomWalkKDE(16, 3).fit(changes.cumsum())
    assert fitted.density().max() > fitted.motif_threshold_ and fitted.n_motifs_ == 0


@pytest.mark.parametrize("settings", [*SPACES, {"max_shift": 0}, {"max_windows": 300}])
def test_predict_repeats_the_labels_and_changes_nothing(beats, settings):
    fitted = RandomWalkKDE(12, 2.5, **settings).fit(beats)
    before = pickle.dumps(fitted)
    assert np.array_equal(fitted.predict(beats), fitted.labels_) and pickle.dumps(fitted) == before
    assert np.array_equal(fitted.predict(beats.iloc[200:300]), fitted.labels_[200:289])
    assert set(fitted.labels_) == set(range(-1, fitted.n_motifs_))
    assert (fitted.density()[fitted.labels_ >= 0] > fitted.threshold_).all()
    assert fitted.densities_.min() > fitted.motif_threshold_ > fitted.threshold_
    assert (np.diff(fitted.densities_) < 1e-2).all()


@pytest.mark.parametrize(("times", "plus"), [(1000, 0), (1, 1e6), (1e300, 0), (1e-300, 0), (-3.7, 2)])
def test_units_change_nothing(model, beats, times, plus):
    other = clone(model).fit(beats * times + plus)
    assert np.array_equal(other.labels_, model.labels_)
    assert np.allclose(other.cluster_centers_, np.sign(times) * model.cluster_centers_, atol=0.1)


def test_flat_stretches_and_gaps_are_noise_and_never_nan(beats):
    series = beats.to_numpy().copy()
    series[100:160], series[101:160:2], series[300:305] = 0.3, 0.1 + 0.2, np.nan
    fitted = RandomWalkKDE(12, 2.5).fit(series)
    assert fitted.n_motifs_ and (fitted.labels_[100:149] == -1).all() and (fitted.labels_[289:305] == -1).all()
    for result in (fitted.density(), fitted.cluster_centers_, fitted.transform(series), fitted.summary()):
        assert np.isfinite(np.asarray(result, float)).all()


@pytest.mark.parametrize("series", [np.ones(50), np.full(50, np.nan), walk(8), walk(9)])
def test_a_series_with_almost_no_windows_has_no_motif(series):
    fitted = RandomWalkKDE().fit(series)
    assert fitted.cluster_centers_.shape == (0, 8) and np.isfinite(fitted.threshold_)
    assert (fitted.predict(walk(30)) == -1).all() and fitted.occurrences().empty and fitted.summary().empty
    assert "nothing stands out" in fitted._repr_html_()


@pytest.mark.parametrize("bandwidth", [1e-12, 0.01, 2])
def test_exact_copies_match_at_any_bandwidth(bandwidth):
    fitted = RandomWalkKDE(8, bandwidth).fit(np.tile([0, 1, 5, 2, 3], 60))
    assert fitted.n_motifs_ == 1 and (fitted.labels_ == 0).all() and len(fitted.occurrences()) >= 58


def test_a_huge_bandwidth_finds_nothing(beats):
    assert RandomWalkKDE(8, 1e300).fit(beats).n_motifs_ == 0


def test_white_noise_is_nothing_only_to_its_own_model():
    hiss = np.random.default_rng(0).normal(size=800)
    assert RandomWalkKDE().fit(hiss).n_motifs_ and not RandomWalkKDE(noise="white").fit(hiss).n_motifs_


def test_a_sample_is_seeded_and_still_labels_every_window():
    series, starts, _ = planted([wave(16)], 8000, 160)
    first, again, other = (RandomWalkKDE(16, 3, max_windows=600, random_state=s).fit(series) for s in (0, 0, 1))
    assert np.array_equal(first.density(), again.density()) and not np.array_equal(first.density(), other.density())
    assert np.mean(first.labels_[starts] >= 0) > 0.9 and "sample of 600" in first._repr_html_()


def test_threads_change_nothing(model, beats, monkeypatch):
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        other = clone(model).fit(beats)
        assert np.array_equal(other.labels_, model.labels_) and other.threshold_ == model.threshold_


def test_any_kind_of_series_goes_in_and_is_not_aliased(model, beats):
    polars = pytest.importorskip("polars")
    values = beats.to_numpy().copy()
    for kind in (list(values), values[:, None], beats.to_frame("other"), polars.Series("x", values)):
        assert np.array_equal(model.predict(kind), model.labels_)
    fitted = clone(model).fit(values)
    assert np.array_equal(values, beats)
    values[:] = 0
    assert np.array_equal(fitted.predict(beats), model.labels_)


def test_occurrences_carry_the_index(model, beats):
    found = model.occurrences()
    assert found.index.equals(beats.index[found["start"]]) and found["start"].is_monotonic_increasing
    assert np.array_equal(found["motif"], model.labels_[found["start"]])
    pd.testing.assert_frame_equal(found, model.occurrences(beats))


def test_a_pickled_model_keeps_the_settings_that_it_was_fitted_with(model, beats):
    other = pickle.loads(pickle.dumps(model)).set_params(window=30, scale=False)
    assert np.array_equal(other.predict(beats), model.labels_)


@pytest.mark.parametrize(
    ("settings", "series", "words"),
    [
        ({}, walk(7), "shorter than the window"),
        ({}, [], "empty"),
        ({}, np.ones((30, 2)), "one series"),
        ({}, [*walk(20), np.inf], "row 20"),
        ({}, ["a"] * 20, "not a real number"),
        ({"window": 2}, walk(30), "window must be a whole number of at least 3"),
        ({"window": 8.5}, walk(30), "window must be"),
        ({"bandwidth": 0}, walk(30), "bandwidth must be a finite number above 0"),
        ({"bandwidth": np.nan}, walk(30), "bandwidth must be"),
        ({"max_shift": 5}, walk(30), "at most 4"),
        ({"max_shift": -1}, walk(30), "max_shift"),
        ({"scale": "no"}, walk(30), "scale must be"),
        ({"noise": "pink"}, walk(30), "noise must be one of"),
        ({"max_windows": 0}, walk(30), "max_windows must be"),
    ],
)
def test_bad_input_is_named(settings, series, words):
    fitted = RandomWalkKDE(**settings)
    with pytest.raises(ValueError, match=words):
        fitted.fit(series)
    with pytest.raises(NotFittedError):
        fitted.predict(walk(30))


def test_an_interrupted_fit_leaves_the_model_as_it_was(model, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    other = pickle.loads(pickle.dumps(model))
    before = pickle.dumps(other)
    monkeypatch.setattr(random_walk, "pick_occurrences", interrupt)
    with pytest.raises(KeyboardInterrupt):
        other.fit(walk(100))
    assert pickle.dumps(other) == before


def test_a_saved_model_predicts_the_same(model, beats, tmp_path):
    storage.save(model, tmp_path / "motifs.model")
    other = storage.load(tmp_path / "motifs.model")
    assert np.array_equal(other.predict(beats), model.labels_)
    pd.testing.assert_frame_equal(other.occurrences(), model.occurrences())
