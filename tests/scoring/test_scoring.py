import itertools
import math
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest

import streamstates as ss
from streamstates.datasets.synthetic import make_stream
from streamstates.explorers.scoring import explore_scoring
from streamstates.scoring.choosing import choose_n_states, classify
from streamstates.scoring.scores import score_sequences, shuffled_scores

METHODS = [
    *("product", "sum", "log_sum", "log_loss", "likelihood", "log_likelihood", "log_odds", "aic"),
    *("supported_transitions", "supported_states", "sum_transitions"),
]
BREAK = np.full((1, 2), np.nan)
TRAIN, TEST = make_stream(200, random_state=0).rows, make_stream(30, swaps=0.1, random_state=1).rows
PIECES = [TEST[:12], TEST[12:13], TEST[13:]]
BROKEN = np.vstack([BREAK, PIECES[0], BREAK, BREAK, PIECES[1], BREAK, PIECES[2], BREAK])


@pytest.fixture(scope="module")
def model():
    return ss.merge_states(ss.EMM(0.12).fit(np.vstack([TRAIN[:101], BREAK, TRAIN[101:]])), [2, 0])


def plain_score(model, pieces, method, match, prior, normalize, initial):
    """The definitions, on dense matrices."""
    layer, k = model.markov_, model.n_states_
    counts, chances = layer.transition_matrix("counts"), layer.transition_matrix(prior=prior)
    counts.loc["start"], chances.loc["start"] = (
        layer.initial_distribution("counts"),
        layer.initial_distribution(prior=prior),
    )
    steps, rows = [], []
    for piece in pieces:
        states, _, weights = model.match(piece, match)
        rows += list(weights)
        path = [("start", 1)] * initial + list(zip(states, weights, strict=True))
        for (a, u), (b, v) in itertools.pairwise(path):
            steps.append((0, 0, 0) if -1 in (a, b) else (chances.loc[a, b], counts.loc[a, b], u * v))
    p, c, w = np.array(steps, float).T
    n, logs = len(p) if normalize else 1, sum(math.log(x) if x else -math.inf for x in w * p)
    return {
        "product": np.prod(w * p) ** (1 / n),
        "sum": sum(w * p) / n,
        "log_sum": logs / n,
        "log_loss": -logs / math.log(2) / n,
        "likelihood": np.prod(w * p),
        "log_likelihood": logs,
        "log_odds": (logs + len(p) * math.log(k)) / n,
        "aic": 2 * (k * (k - 1) + initial * (k - 1)) - 2 * logs,
        "supported_transitions": sum(w * (c > 0)) / n,
        "supported_states": sum(rows) / (len(rows) if normalize else 1),
        "sum_transitions": sum(w * c) / n,
    }[method]


@pytest.mark.parametrize("match", ["exact", "nn", "weighted", 1.5])
@pytest.mark.parametrize("method", METHODS)
def test_every_score_follows_its_definition_across_breaks(model, method, match):
    for prior, normalize, initial in itertools.product((0, 0.5), (True, False), (True, False)):
        ours = ss.score(model, BROKEN, method, match, prior, normalize=normalize, initial=initial)
        assert ours == pytest.approx(plain_score(model, PIECES, method, match, prior, normalize, initial), 1e-9, 0)


@pytest.mark.parametrize("method", METHODS)
def test_each_sequence_scores_as_it_would_alone(model, method):
    scores = score_sequences(model, BROKEN, method, "weighted")
    np.testing.assert_allclose(scores[[0, 2]], [ss.score(model, PIECES[i], method, "weighted") for i in (0, 2)])
    assert len(scores) == 3 and np.isnan(scores[1]) == (method != "supported_states")


@pytest.mark.parametrize("initial", [False, True])
@pytest.mark.parametrize("method", METHODS)
def test_a_model_scores_as_the_rows_that_it_learned(model, method, initial):
    other = ss.EMM(1e-9).fit(np.vstack([BROKEN, BROKEN[:9]]))
    for match in ("exact", "weighted"):
        expected = ss.score(model, np.vstack([BROKEN, BROKEN[:9]]), method, match, initial=initial)
        assert ss.score(model, other, method, match, initial=initial) == pytest.approx(expected, 1e-9, 0)


def test_a_layer_scores_labels_and_other_layers(model):
    labels = model.predict(BROKEN, "nn")
    expected = pytest.approx(ss.score(model, BROKEN, match="nn"))
    assert ss.score(model.markov_, labels) == expected
    assert ss.score(model.markov_, ss.MarkovLayer().update(labels)) == expected
    assert ss.score(model.markov_, [1, 999], "supported_states") == 0.5 and ss.score(model.markov_, [1, 999]) == 0


def test_a_tnn_gives_supported_states(model):
    assert ss.score(ss.TNN(1).fit([0]), [0, 0, 0, 5], "supported_states") == 0.75


def test_a_million_rows_do_not_underflow():
    rows = np.resize([0.0, 0, 1, 1], 1_000_001)
    model = ss.EMM(0.5).fit(rows)
    assert ss.score(model, rows) == pytest.approx(0.5) and ss.score(model, rows, "log_loss") == pytest.approx(1)
    assert ss.score(model, rows, "likelihood") == 0


def test_a_state_never_left_supports_no_stay():
    assert ss.score(ss.EMM(0.5).fit([0, 1]), [1, 1], "supported_transitions") == 0


def test_the_table_explains_the_score_and_changes_nothing(model):
    frame, before = pd.DataFrame(BROKEN, pd.date_range("2020", periods=len(BROKEN))), pickle.dumps(model)
    for initial in (False, True):
        table = ss.transition_table(model, frame, "weighted", initial=initial)
        assert len(table) == 27 + 3 * initial and table.index[0] == frame.index[2 - initial]
        assert table.surprise.mean() == pytest.approx(ss.score(model, frame, "log_loss", "weighted", initial=initial))
    assert pickle.dumps(model) == before
    assert ss.transition_table(model, TEST[:1]).empty


def test_columns_are_matched_by_name():
    train = pd.DataFrame(TRAIN, columns=["x", "y"])
    model, expected = ss.EMM(0.5).fit(train), ss.score(ss.EMM(0.5).fit(TRAIN), TRAIN)
    assert ss.score(model, pl.DataFrame({"y": TRAIN[:, 1], "x": TRAIN[:, 0]})) == expected
    assert ss.score(model, ss.EMM(0.5).fit(train[["y", "x"]])) == pytest.approx(expected)


def test_shuffling_spoils_the_order_but_keeps_rows_in_their_sequence(model):
    baseline = shuffled_scores(model, TEST, match="nn", n=20, random_state=0)
    assert baseline.max() < ss.score(model, TEST, match="nn") and len(set(baseline)) > 10
    np.testing.assert_array_equal(baseline, shuffled_scores(model, TEST, match="nn", n=20, random_state=0))
    labels = [-1, 0, 0, 0, -1, 1, 1, 1]
    assert set(shuffled_scores(ss.MarkovLayer().update(labels), labels, prior=0, n=20)) == {1}


def test_the_gain_finds_the_planted_number_even_if_one_state_is_on_offer():
    model, test = ss.EMM(0.1).fit(TRAIN), make_stream(100, random_state=2).rows
    assert choose_n_states(model, test, range(1, 9)).n_states == 4
    assert choose_n_states(model, test, range(1, 9), by="log_likelihood").n_states == 1
    assert choose_n_states(model, test, range(1, 9), by="log_loss").model.n_states_ == 1


def test_classifying_leaves_open_what_no_model_can_score():
    models = {"up": ss.EMM(0.4).fit([0, 1, 2] * 9), "down": ss.EMM(0.4).fit([2, 1, 0] * 9)}
    found = classify(models, [0, 1, 2, np.nan, 1, 0, np.nan, 1, np.nan, 50, 60], match="exact")
    assert found["best"].fillna("none").tolist() == ["up", "down", "none", "none"]
    assert classify(models, [0, 1, 2], "log_loss")["best"].tolist() == ["up"]


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda m: ss.score(m, TEST[:1]), "at least two rows"),
        (lambda m: ss.score(m, BREAK, "supported_states"), "no step"),
        (lambda m: ss.score(m, TEST[:0]), "empty"),
        (lambda m: ss.score(m, TEST[:, :1]), "1 columns"),
        (lambda m: ss.score(m, TEST, "best"), "method must be"),
        (lambda m: ss.score(m, TEST, match="near"), "match must be"),
        (lambda m: ss.score(m, TEST, prior=-1), "prior must be"),
        (lambda m: ss.score(ss.EMM(), TEST), "learned nothing"),
        (lambda m: ss.score(ss.prune(m, 999), TEST), "no states"),
        (lambda m: ss.score(m, ss.prune(m, 999)), "no states"),
        (lambda m: ss.score(ss.TNN(1).fit(TEST), TEST), "no transitions"),
        (lambda m: ss.score(m, ss.EMM(1).fit([1, 2])), "different columns"),
        (lambda m: ss.score(m, ss.EMM(1, "cosine").fit(TEST)), "different measures"),
        (lambda m: ss.score(m, m.markov_), "only against another"),
        (lambda m: ss.score(m.markov_, [0, 1], match="nn"), "scores labels"),
        (lambda m: ss.score(m.markov_, []), "no labels"),
        (lambda m: ss.transition_table(m, m), "Pass the data"),
        (lambda m: choose_n_states(m, TEST + 50, match="exact"), "match='nn'"),
        (lambda m: choose_n_states(m, TEST, by="best"), "by must be"),
        (lambda m: classify({}, TEST), "dict"),
    ],
)
def test_bad_input_is_named(model, call, words):
    with pytest.raises(ValueError, match=words):
        call(model)


@pytest.mark.parametrize(
    "data",
    [np.ones(9), BROKEN, ss.EMM(0.01, "kullback").fit(TRAIN + 2), ss.EMM(1).fit([0])],
    ids=["constant", "breaks", "kullback", "one row"],
)
def test_the_explorer_takes_odd_data_and_its_code_makes_its_model(data):
    explorer = explore_scoring(data).set(match="exact", prior=0.0, outliers=0.2)
    made = eval(explorer.code, {"ss": ss, "np": np, "pd": pd, "data": data, "model": data})
    assert not explorer.error and made.summary().equals(explorer.model.summary())
