import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

import streamstates as ss
from planted import planted


@pytest.mark.parametrize("k", range(3, 9))
def test_separate_regimes_are_recovered(k):
    table, truth = planted(k, k, width=[2, 5, 8][k % 3])
    result = ss.analyze(table)
    assert len(result.regimes) == k and adjusted_rand_score(truth, result.rows["regime"]) > 0.95


def test_wild_values_noise_and_a_mostly_zero_column_do_not_spoil_the_regimes():
    (table, truth), rng = planted(1), np.random.default_rng(0)
    table = table.assign(noise=rng.normal(size=3000), rain=rng.exponential(size=3000) * (rng.random(3000) < 0.1))
    table.loc[[40, 2000], "x0"] = [1e12, -9e15]
    result = ss.analyze(table)
    assert adjusted_rand_score(truth, result.rows["regime"]) > 0.95 and set(result.unusual["row"][:2]) == {40, 2000}
    assert "'noise', 'rain'" in result.notes[-1]


def test_noise_is_one_regime_with_nothing_unusual():
    result = ss.analyze(np.random.default_rng(0).normal(size=(1500, 2)))
    assert len(result.regimes) == 1 and "Nothing stands out" in str(result)
