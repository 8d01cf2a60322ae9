import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from streamstates.datasets.synthetic import make_stream, spoil


@pytest.mark.parametrize("n_columns", [1, 2, 5])
def test_rows_lie_at_the_centres_that_their_labels_name(n_columns):
    stream = make_stream(500, range(6), n_columns=n_columns, swaps=0.3, outliers=0.1, random_state=0)
    kept = stream.labels >= 0
    np.testing.assert_array_equal(cdist(stream.rows, stream.centers).argmin(axis=1)[kept], stream.labels[kept])
    np.testing.assert_array_equal((stream.labels != np.arange(500) % 6)[kept], stream.swapped[kept])
    assert pdist(stream.centers).min() == pytest.approx(1)


def test_faults_come_at_their_rates_and_sizes():
    rows = np.random.default_rng(0).normal(size=(20_000, 2)) * [1, 1000]
    spoiled = spoil(rows, 0.2, 0.05, size=4, random_state=1)
    assert (spoiled.swapped.mean(), spoiled.outliers.mean()) == pytest.approx((0.2, 0.05), rel=0.1)
    moves = (spoiled.rows - rows[spoiled.origins]) / rows.std(axis=0)
    np.testing.assert_allclose(np.sqrt((moves**2).mean(axis=1)), 4 * spoiled.outliers)


def test_a_higher_chance_keeps_the_faults_of_a_lower_one():
    few, many = (spoil(np.arange(200), chance, chance, random_state=0) for chance in (0.1, 0.4))
    assert many.swapped[few.swapped].all() and many.outliers[few.outliers].all()


def test_breaks_stay_and_the_input_is_left_alone():
    rows = np.array([[1.0], [np.nan], [1], [1], [1]])
    spoiled = spoil(rows, 1, 1, random_state=0)
    assert spoiled.origins.tolist() == [0, 1, 3, 2, 4] and spoiled.outliers.tolist() == [1, 0, 1, 1, 1]
    assert np.nansum(rows) == 4 and np.nanmin(np.abs(spoiled.rows - 1)) == pytest.approx(3)


@pytest.mark.parametrize("options", [{"n_rows": 0}, {"order": []}, {"order": [-1]}, {"swaps": 2}, {"noise": -1}])
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        make_stream(**options)
