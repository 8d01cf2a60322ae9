"""Autocorrelated noise is one regime, and does not hide real ones."""

import numpy as np
import pytest
from scipy.signal import lfilter
from sklearn.metrics import adjusted_rand_score

import streamstates as ss


def red(seed, shape, share):
    return lfilter([1], [1, -share], np.random.default_rng(seed).normal(size=shape), axis=0)


@pytest.mark.parametrize("shape", [5000, (20_000, 3)])
@pytest.mark.parametrize("share", [0.9, 0.97])
def test_red_noise_is_one_regime(shape, share):
    assert ss.RegimeFinder().fit(red(0, shape, share)).n_regimes_ == 1


@pytest.mark.parametrize("other", [lambda: 3 * red(1, 6000, 0.8), lambda: red(1, 6000, -0.8)], ids=["spread", "sign"])
def test_two_kinds_of_red_noise_are_two_regimes(other):
    truth = np.repeat([0, 1, 0, 1], 1500)
    labels = ss.RegimeFinder().fit_predict(np.where(truth, other(), red(0, 6000, 0.8)))
    assert adjusted_rand_score(truth, labels) > 0.9
