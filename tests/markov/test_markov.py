import math
import pickle

import graphviz
import numpy as np
import pytest
from scipy import sparse

from streamstates import MarkovLayer


def dense(labels, k, decay):
    counts, starts, current = np.zeros((k, k)), np.zeros(k), -1
    for label in labels:
        if label >= 0:
            counts, starts = counts * 2**-decay, starts * 2**-decay
            (counts[current] if current >= 0 else starts)[label] += 1
        current = label
    return counts, starts


@pytest.mark.parametrize("decay", [0, 1e-5, 0.05])
def test_counts_in_batches_equal_a_dense_table(decay):
    labels = np.random.default_rng(0).integers(-1, 40, 3000)
    layer = MarkovLayer(decay)
    for part in np.array_split(labels, 17):
        layer = pickle.loads(pickle.dumps(layer.update(part)))
    counts, starts = dense(labels, 40, decay)
    np.testing.assert_allclose(layer.transition_matrix("counts"), counts, rtol=1e-11)
    np.testing.assert_allclose(layer.initial_distribution("counts"), starts, rtol=1e-11)
    smoothed = (counts + 0.5) / (counts + 0.5).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(layer.transition_matrix(prior=0.5), smoothed)
    np.testing.assert_allclose(layer.transition_matrix("log_odds", prior=0.5), np.log(40 * smoothed), atol=1e-12)
    for steps in (0, 3, 1000):
        np.testing.assert_allclose(layer.forecast(steps, 7, prior=0.5), np.linalg.matrix_power(smoothed, steps)[7])
    np.testing.assert_allclose(layer.stationary_distribution(prior=0.5), np.linalg.matrix_power(smoothed, 1000)[0])


@pytest.mark.parametrize("decay", [1e-9, 1.0])
def test_fading_stays_exact_over_a_hundred_million_rows(decay):
    layer, block = MarkovLayer(decay), np.tile([0, 1], 500_000)
    for _ in range(100):
        layer.update(block)
    exact = math.expm1(-1e8 * decay * math.log(2)) / math.expm1(-2 * decay * math.log(2))
    assert layer.transition(0, 1, "counts") == pytest.approx(exact, rel=1e-10)


def test_probabilities_outlive_counts_that_fade_below_the_smallest_float():
    layer = MarkovLayer(1.0).update([0, 1, 0, 2] + [2] * 5000)
    assert layer.transition(0, 1, "counts") == 0
    assert layer.forecast(1, 0).tolist() == [0, 0.2, 0.8]
    assert layer.initial_distribution().tolist() == [1, 0, 0]


def test_a_new_decay_applies_from_then_on():
    layer = MarkovLayer().update([0, 1])
    layer.decay = 1.0
    assert layer.update([1]).transition(0, 1, "counts") == 0.5


def test_a_state_seen_only_at_the_end_stays_where_it_is():
    layer = MarkovLayer().update([0, 1, 2])
    assert layer.forecast().tolist() == [0, 0, 1]
    assert layer.dwell_times().tolist() == [1, 1, np.inf]
    assert layer.n_transitions_ == 2


def test_after_a_break_the_forecast_starts_a_new_sequence():
    layer = MarkovLayer().update([4, 9, 9]).end_sequence()
    assert layer.current_state_ == -1
    assert (layer.most_likely(1), layer.most_likely(2)) == (4, 9)


def test_sparse_ids_and_many_states_need_no_square_matrix():
    rng = np.random.default_rng(0)
    labels = rng.integers(20_000, size=200_000) * 10**12
    layer = MarkovLayer().update(np.r_[labels, labels[0]])
    shares, moves = layer.stationary_distribution().to_numpy(), layer.to_sparse("probability")
    assert sparse.issparse(moves) and layer.forecast(3).sum() == pytest.approx(1)
    np.testing.assert_allclose(shares, np.unique(labels, return_counts=True)[1] / len(labels), rtol=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_long_run_and_passage_times_of_reducible_chains_equal_brute_force(seed):
    rng = np.random.default_rng(seed)
    layer = MarkovLayer.from_counts(range(9), rng.integers(1, 5, (9, 9)) * (rng.random((9, 9)) < 0.17))
    moves = layer.transition_matrix().to_numpy()
    lazy = np.linalg.matrix_power((moves + np.eye(9)) / 2, 2**16)  # the same long run, without the period
    np.testing.assert_allclose(layer.stationary_distribution(state=0), lazy[0], atol=1e-9)
    waiting, times = np.arange(9) != 3, np.zeros(9)
    for _ in range(20_000):
        times = (1 + moves @ times) * waiting
    np.testing.assert_allclose(layer.first_passage_times(3), np.where(times > 500, np.inf, times))


def test_sequence_probability_counts_starts_and_no_step_across_a_break():
    layer = MarkovLayer().update([0, 0, 1, -1, 1, 0])
    assert layer.sequence_probability([0, 1, -1, 1, 0]) == pytest.approx(0.5 * 0.5 * 0.5)
    assert layer.sequence_probability([0, 7], prior=1) == 0
    assert layer.sequence_probability([0] * 5001, initial=False, log=True) == pytest.approx(5000 * math.log(0.5))


def test_edits_never_reuse_an_id_and_the_current_state_follows():
    layer = MarkovLayer().update([0, 1, 2])
    assert layer.merge_states([1, 2]).current_state_ == 1
    assert layer.add_state() == 3
    assert layer.split_state(1, (1, 3)) == [4, 5] and layer.current_state_ == 5
    assert layer.transition(5, 5, "counts") == 9 / 16 and layer.counts_.sum() == 3
    assert layer.remove_states(5).current_state_ == -1
    assert layer.add_state() == 6 and layer.states_.tolist() == [0, 3, 4, 6]


def test_simulation_is_seeded_and_changes_nothing():
    layer = MarkovLayer().update([5, 5, 8, 5, 8, 8, 8, 5])
    before, path = pickle.dumps(layer), layer.simulate(50_000, random_state=1)
    assert (path == layer.simulate(50_000, random_state=1)).all() and pickle.dumps(layer) == before
    np.testing.assert_allclose(MarkovLayer().update(path).transition_matrix(), layer.transition_matrix(), atol=0.01)


def test_results_do_not_alias_the_layer():
    layer = MarkovLayer().update([0, 1, 0])
    layer.to_sparse().data[:] = layer.counts_[:] = layer.states_[:] = 99
    assert layer.transitions()["count"].tolist() == [1, 1] and layer.states_.tolist() == [0, 1]


def test_the_graph_is_a_digraph_in_which_names_stay_text():
    graph = MarkovLayer().update([0, 1, 2]).to_graphviz({0: "<script>", 1: 'x" ]; evil [label="', 2: "\\N"})
    assert isinstance(graph, graphviz.Digraph)
    assert "<script>" not in graph.svg() and graph.svg().count('class="node"') == 3 and ">\\N<" in graph.svg()


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: m.update([0, -2]), "-2 at position 1"),
        (lambda m: m.update([0, np.nan]), "not a label"),
        (lambda m: m.update(["a"]), "factorize"),
        (lambda m: m.update([[0, 1]]), "flat"),
        (lambda m: m.forecast(-1), "steps"),
        (lambda m: m.forecast(state=9), "no state 9"),
        (lambda m: m.transition_matrix("odds"), "kind"),
        (lambda m: m.transition_matrix(prior=-1), "prior"),
        (lambda m: m.merge_states([]), "nothing to merge"),
        (lambda m: m.remove_states([0, 9]), "no state 9"),
        (lambda m: m.remove_transitions([0, 1]), "pairs"),
        (lambda m: m.split_state(0, (1, 0)), "above 0"),
        (lambda m: m.add_state(1), "exists"),
        (lambda m: m.set_counts([0, 1], [[1, -1], [0, 0]]), "negative"),
        (lambda m: MarkovLayer().forecast(), "no states yet"),
        (lambda m: MarkovLayer(-1).update([0]), "decay"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(call, words):
    layer = MarkovLayer().update([0, 1, 1])
    before = pickle.dumps(layer)
    with pytest.raises(ValueError, match=words):
        call(layer)
    assert pickle.dumps(layer) == before
