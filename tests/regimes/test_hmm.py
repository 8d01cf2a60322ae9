"""`GaussianHMM` against hmmlearn and against a sum over all paths, and with gaps, sequences and known states."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp
from scipy.stats import multivariate_normal
from sklearn.metrics import adjusted_rand_score

import streamstates as ss

KINDS = ["diag", "full", "spherical", "tied"]
MEANS = np.array([[0.0, 0, 1], [3, 1, 0], [0, 4, -2]])
CHAIN = np.array([[0.9, 0.06, 0.04], [0.1, 0.8, 0.1], [0.02, 0.08, 0.9]])


def draw(n, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    truth = ss.MarkovLayer.from_counts(range(3), CHAIN).simulate(n, 0, rng)
    return MEANS[truth] + noise * rng.normal(size=(n, 3)) @ [[1, 0.5, 0], [0, 1, 0], [0, 0.3, 0.7]], truth


def started(kind, **options):
    covariances = {"diag": np.ones((3, 3)), "full": [np.eye(3)] * 3, "spherical": np.ones(3), "tied": np.eye(3)}[kind]
    start = {
        "means_init": MEANS + 0.5,
        "covariances_init": np.array(covariances),
        "transmat_init": CHAIN.T / CHAIN.sum(0)[:, None],
    }
    return ss.GaussianHMM(
        3, covariance_type=kind, startprob_init=[0.2, 0.3, 0.5], tol=0, reg_covar=0, **start, **options
    )


@pytest.mark.parametrize("kind", KINDS)
def test_it_agrees_with_hmmlearn_from_the_same_start(kind):
    hmm, (rows, _), lengths = pytest.importorskip("hmmlearn.hmm"), draw(900), [400, 1, 499]
    ours = started(kind, max_iter=7).fit(rows, lengths=lengths)
    peer = hmm.GaussianHMM(3, kind, covars_prior=0, n_iter=7, tol=-np.inf, init_params="")
    peer.means_, peer.covars_ = ours.means_init, ours.covariances_init
    peer.startprob_, peer.transmat_ = np.array(ours.startprob_init), ours.transmat_init
    peer.fit(rows, lengths)
    np.testing.assert_allclose(ours.means_, peer.means_, atol=1e-8)
    np.testing.assert_allclose(ours.markov_.transition_matrix(), peer.transmat_, atol=1e-8)
    np.testing.assert_allclose(ours.predict_proba(rows, lengths), peer.predict_proba(rows, lengths), atol=1e-7)
    assert ours.score(rows, lengths) == pytest.approx(peer.score(rows, lengths))
    assert ours.bic(rows, lengths) == pytest.approx(peer.bic(rows, lengths))
    assert np.array_equal(ours.labels_, peer.predict(rows, lengths))


@pytest.mark.parametrize("kind", ["diag", "full"])
def test_with_gaps_it_agrees_with_a_sum_over_all_paths(kind):
    model, rows = started(kind, max_iter=3).fit(draw(300)[0]), draw(6, 1)[0]
    rows[1, 0] = rows[3] = rows[4, 1:] = np.nan
    matrices = [np.diag(c) if kind == "diag" else c for c in model.covariances_]

    def density(row, state):
        have = ~np.isnan(row)
        return have.any() and multivariate_normal.logpdf(
            row[have], model.means_[state, have], matrices[state][have][:, have]
        )

    logs, paths = (
        np.array([[density(row, state) for state in range(3)] for row in rows]),
        np.array([*product(range(3), repeat=6)]),
    )
    totals = np.log(model.startprob_[paths[:, 0]] * model.transmat_[paths[:, :-1], paths[:, 1:]].prod(axis=1) + 1e-300)
    totals += logs[range(6), paths].sum(axis=1)
    assert model.score(rows) == pytest.approx(logsumexp(totals))
    assert np.array_equal(model.predict(rows), paths[totals.argmax()])
    shares = np.einsum("p,ptk->tk", np.exp(totals - logsumexp(totals)), np.eye(3)[paths])
    np.testing.assert_allclose(model.predict_proba(rows), shares, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_with_gaps_no_iteration_lowers_the_likelihood(kind):
    rows = draw(600)[0]
    rows[np.random.default_rng(0).random(rows.shape) < 0.3] = np.nan
    assert (np.diff([started(kind, max_iter=n).fit(rows).log_likelihood_ for n in range(8)]) > 0).all()


@pytest.mark.parametrize("units, zero", [(1, 0), ([1e-6, 1, 1e6], 0), (1, 1e8)])
def test_it_finds_the_number_of_states_in_any_units(units, zero):
    rows, truth = draw(3000, noise=0.6)
    model = ss.GaussianHMM(covariance_type="full").fit(rows * units + zero)
    assert model.n_components_ == 3 and adjusted_rand_score(truth, model.labels_) > 0.98


def test_noise_and_a_constant_have_one_state():
    assert [ss.GaussianHMM().fit(x).n_components_ for x in (np.random.default_rng(0).normal(size=900), [7.0] * 9)] == [
        1,
        1,
    ]


@pytest.mark.parametrize("numbers", [[2, 0, 1], [1, 2, 0]])
@pytest.mark.parametrize("each", [1, 100])
def test_known_rows_give_the_states_their_numbers(numbers, each):
    rows, truth = draw(1500, noise=0.6)
    wanted, states = np.array(numbers)[truth], pd.Series([None] * 1500)
    for state in range(3):
        states[np.flatnonzero(wanted == state)[:each]] = state
    assert (ss.GaussianHMM(3).fit(rows, states=states).labels_ == wanted).mean() > 0.98


def test_no_step_is_counted_between_sequences():
    rows = np.repeat([0.0, 9, 0, 9], 50) + np.random.default_rng(0).normal(size=200)
    np.testing.assert_allclose(ss.GaussianHMM(2).fit(rows, lengths=[50] * 4).transmat_, np.eye(2), atol=1e-6)


def test_its_simulations_teach_another_model_the_same():
    model = started("full", max_iter=20).fit(draw(3000)[0])
    rows, states = model.sample(30_000, random_state=0)
    again = ss.GaussianHMM(3, covariance_type="full").fit(rows, states=states)
    np.testing.assert_allclose(again.transmat_, model.transmat_, atol=0.02)
    np.testing.assert_allclose(again.covariances_, model.covariances_, atol=0.08)


def test_a_far_row_and_a_forbidden_step_leave_the_answers_finite():
    model = ss.GaussianHMM().fit(ss.datasets.nile())
    rows = np.r_[[800.0] * 50, 1e200, [1100.0] * 500]
    assert np.isfinite(model.predict_proba(rows)).all() and model.predict(rows)[-1] == 1


@pytest.mark.parametrize(
    "settings, options, words",
    [
        ({}, {"lengths": [10, 10]}, "add up to 20"),
        ({}, {"lengths": [100, 0]}, "above 0"),
        ({}, {"states": [0]}, "one entry for each"),
        ({"n_components": 2}, {"states": [2] * 100}, "from 0 to 1"),
        ({}, {"states": ["idle"] * 100}, "whole number"),
        ({"n_components": 101}, {}, "can only be split"),
        ({"n_components": 2, "means_init": [1, 2, 3]}, {}, "shape"),
        ({"n_components": 2, "means_init": [1, 2], "transmat_init": np.ones((2, 2))}, {}, "adding up to 1"),
        ({"covariance_type": "round"}, {}, "covariance_type"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(settings, options, words):
    model = ss.GaussianHMM().fit(nile := ss.datasets.nile())
    with pytest.raises(ValueError, match=words):
        model.set_params(**settings).fit(nile, **options)
    assert model.labels_.sum() == 28
