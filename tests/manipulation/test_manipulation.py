import pickle
import warnings
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import streamstates as ss
from plain import PlainEMM, assert_same, distance
from streamstates.explorers.manipulation import explore_manipulation
from streamstates.manipulation.editing import merge_groups, rare_states, rare_transitions, smooth_transitions


class EditablePlainEMM(PlainEMM):
    def delete(self, states):
        for state in states:
            self.remove(state)
        self.current = -1 if self.current in states else self.current

    def merge(self, states):
        if len(states) == 1:
            return
        centers, counts = np.array([self.centers[s] for s in states]), [self.counts[s] for s in states]
        mean = np.ma.average(np.ma.masked_invalid(centers), axis=0, weights=counts).filled(np.nan)
        center = mean if self.moving else centers[np.argmax(counts)]
        apart = [distance(self.measure, center, old) for old in centers]
        threshold = max(self.thresholds[s] + (d if d < np.inf else 0) for s, d in zip(states, apart, strict=True))
        first, steps = states[0], {}
        for pair, n in self.steps.items():
            pair = tuple(first if s in states else s for s in pair)
            steps[pair] = steps.get(pair, 0) + n
        for state in states[1:]:
            self.remove(state)
        self.centers[first], self.counts[first], self.thresholds[first] = center, sum(counts), threshold
        self.steps, self.current = steps, first if self.current in states else self.current

    def split(self, state, shares, centers):
        parts = {self.next_id + i: share / sum(shares) for i, share in enumerate(shares)}
        self.next_id += len(shares)
        for (new, share), center in zip(parts.items(), centers, strict=True):
            self.centers[new], self.counts[new] = center, self.counts[state] * share
            self.thresholds[new] = self.thresholds[state]
        for (a, b), n in list(self.steps.items()):
            for source, p in parts.items() if a == state else [(a, 1)]:
                for target, q in parts.items() if b == state else [(b, 1)]:
                    self.steps[source, target] = n * p * q
        self.remove(state)
        self.current = max(parts, key=parts.get) if self.current == state else self.current

    def prune(self, count, states, transitions):
        self.delete([s for s, n in self.counts.items() if states and n <= count])
        self.steps = {p: n for p, n in self.steps.items() if p[0] == -1 or n > count or not transitions}


def random_edit(rng, model, plain, rows):
    ids = rng.permutation(model.states_).tolist()
    match rng.integers(10) if ids else 0:
        case 0 | 1 | 2:
            batch = rows(rng.integers(1, 25))
            model = model.copy().partial_fit(batch)
            assert model.labels_.tolist() == plain.learn(batch)
        case 3:
            plain.delete(ids[:2])
            model = ss.remove_states(model, ids[:2])
        case 4:
            plain.merge(ids[:3])
            model = ss.merge_states(model, ids[:3])
        case 5:
            shares = rng.uniform(0.1, 1, rng.integers(2, 4))
            centers = rng.uniform(0.1, 3, (len(shares), 3))
            plain.split(ids[0], shares, centers)
            model = ss.split_state(model, ids[0], shares, centers)
        case 6:
            steps, decay = rng.uniform(0, 3), rng.choice([None, 0.3])
            plain.fade(2 ** (-steps * (plain.decay if decay is None else decay)))
            model = ss.fade(model, steps, decay)
        case 7:
            options = rng.uniform(0, 1.5), *(rng.random(2) < 0.6)
            plain.prune(*options)
            model = ss.prune(model, *options)
        case 8:
            pairs = [(ids[0], ids[-1]), (ids[0], ids[0])]
            plain.steps = {pair: n for pair, n in plain.steps.items() if pair not in pairs}
            model = ss.remove_transitions(model, pairs)
        case 9:
            groups = rng.integers(len(ids), size=len(ids))
            for group in set(groups):
                plain.merge(model.states_[groups == group].tolist())
            model = merge_groups(model, groups)
    return model


@pytest.mark.parametrize("seed", range(16))
def test_any_mix_of_learning_and_edits_agrees_with_the_plain_model(seed):
    rng = np.random.default_rng(seed)
    measure, threshold = [("euclidean", 0.9), ("manhattan", 1.4), ("kullback", 0.05), ("euclidean", 0.5)][seed % 4]
    options = {"decay": [0, 0.03][seed // 4 % 2], "max_states": 12 if seed in (4, 13) else 10_000}

    def rows(n):
        X = rng.uniform(0.1, 3, (n, 3))
        X[rng.random(n) < 0.1 * (seed >= 8), 0] = np.nan
        X[rng.random(n) < 0.05] = np.nan
        return X

    first, plain = rows(20), EditablePlainEMM(threshold, measure, **options)
    plain.learn(first)
    model = ss.EMM(threshold, measure, **options).fit(first)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "The model has reached max_states")
        for _ in range(50):
            before, kept = model, pickle.dumps(model)
            model = random_edit(rng, model, plain, rows)
            assert_same(model, plain)
            assert pickle.dumps(before) == kept
            assert model.markov_.copy().add_state() == plain.next_id
            model = pickle.loads(pickle.dumps(model)) if rng.random() < 0.2 else model


ROWS = pd.DataFrame({"a": [0, 0, 2, 0, 2, 9.0], "b": [0, 0, 0, 0, 0, 0.0]})


@pytest.fixture
def model():
    return ss.EMM(1.0).fit(ROWS)


EDITS = {
    "remove": lambda m: ss.remove_states(m, 1),
    "merge": lambda m: ss.merge_states(m, [2, 0]),
    "groups": lambda m: merge_groups(m, ["x", "y", "y"]),
    "split": lambda m: ss.split_state(m, 0, (3, 1)),
    "fade": lambda m: ss.fade(m, 2, 0.5),
    "prune": lambda m: ss.prune(m, 1),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_a_tnn_and_a_layer_are_edited_as_the_halves_of_an_emm(model, edit):
    whole, clusters, layer = edit(model), edit(ss.TNN(1.0).fit(ROWS)), edit(model.markov_)
    assert type(clusters) is ss.TNN and clusters.summary().equals(ss.TNN.summary(whole))
    assert layer.transition_matrix("counts").equals(whole.markov_.transition_matrix("counts"))
    assert model.markov_.counts_.tolist() == [3, 2, 1]


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_what_is_not_a_fitted_model_is_refused(edit):
    with pytest.raises(ValueError, match="learned nothing"):
        edit(ss.EMM())
    with pytest.raises(TypeError, match="not a DataFrame"):
        edit(ROWS)


def test_labels_follow_the_edit(model):
    labels = {name: edit(model).labels_.tolist() for name, edit in EDITS.items()}
    assert labels["remove"] == [0, 0, -1, 0, -1, 2] and labels["merge"] == [2, 2, 1, 2, 1, 2]
    assert labels["groups"] == [0, 0, 1, 0, 1, 1] and labels["split"] == [-1, -1, 1, -1, 1, 2]


def test_a_model_pruned_to_nothing_learns_on_with_new_ids(model):
    empty = ss.prune(model, 100)
    assert empty.n_states_ == 0 and ss.prune(empty, 1, transitions=True).n_states_ == 0
    assert merge_groups(ss.fade(ss.remove_self_transitions(empty)), []).n_states_ == 0
    assert empty.partial_fit(ROWS).states_.tolist() == [3, 4, 5]


def test_rare_means_at_most(model):
    assert rare_states(model, 2) == [1, 2] and rare_transitions(model, 1) == [(0, 0), (1, 0), (1, 2)]


def test_transitions_can_be_named_by_a_table(model):
    left = ss.remove_transitions(model, model.markov_.transitions().query("count == 1"))
    assert rare_transitions(left, 99) == [(0, 1)]


@pytest.mark.parametrize(
    "groups", [[7, 7, -1], ["b", "b", None], {1: "x", 0: "x"}, pd.Series([5, 4, 4], [2, 1, 0]), [1.0, 1.0, np.nan]]
)
def test_groups_come_in_any_form(model, groups):
    assert merge_groups(model, groups).labels_.tolist() == [0, 0, 0, 0, 0, 2]


def test_given_centres_go_by_group_and_column_name(model):
    table = pd.DataFrame({"b": [1, 0], "a": [9, 1]})
    for centers in (table, [[9, 1], [1, 0]], {"z": {"b": 0, "a": 1}, "y": {"a": 9, "b": 1}}):
        merged = merge_groups(model, ["z", "z", "y"], centers)
        assert merged.cluster_centers_.tolist() == [[1, 0], [9, 1]] and merged.thresholds_.tolist() == [2, 2]
    assert ss.merge_states(model, [0, 1], center=table.iloc[1]).cluster_centers_[0].tolist() == [1, 0]


def test_counts_faded_to_zero_merge_to_the_plain_mean(model):
    assert ss.merge_states(ss.fade(model, 5000, 1), [0, 1]).cluster_centers_[0].tolist() == [1, 0]


def test_an_id_given_twice_counts_once(model):
    assert ss.merge_states(model, [1, 0, 1]).counts_.tolist() == [5, 1]


@pytest.mark.parametrize("elapsed, half_life", [(6, 3), ("2D", "24h"), (timedelta(hours=2), np.timedelta64(60, "m"))])
def test_fading_by_elapsed_time(model, elapsed, half_life):
    assert ss.fade(model, elapsed=elapsed, half_life=half_life).counts_.tolist() == [0.75, 0.5, 0.25]


def test_fading_between_single_rows_does_not_freeze_a_guessed_threshold():
    rows, faded, kept = np.random.default_rng(0).normal(size=(260, 1, 2)), ss.EMM(), ss.EMM()
    for row in rows:
        faded = ss.fade(faded.partial_fit(row), elapsed=1, half_life=100)
        kept.partial_fit(row)
    assert faded.threshold_ == kept.threshold_ > 0.01


def test_smoothing_shares_observed_counts_among_neighbours(model):
    near = np.array([[0.5, 0.5, 0], [0.5, 0.5, 0], [0, 0, 1]])
    smooth, counts = smooth_transitions(model, 2.5), model.markov_.to_sparse().toarray()
    np.testing.assert_allclose(smooth.markov_.to_sparse().toarray(), near.T @ counts @ near)
    assert smooth.markov_.initial_distribution("counts").tolist() == [0.5, 0.5, 0]
    assert smooth.partial_fit([[9, 0]]).markov_.transition(2, 2, "counts") == 1
    np.testing.assert_array_equal(smooth_transitions(model, 2).markov_.to_sparse().toarray(), counts)


def test_smoothing_everything_with_everything_is_refused():
    with pytest.raises(ValueError, match="smaller neighbourhoods"):
        smooth_transitions(ss.EMM(0.5).fit(np.arange(2100)), 1e6)


@pytest.mark.parametrize(
    "call, words",
    [
        (lambda m: ss.remove_states(m, [0, 7]), "no state 7"),
        (lambda m: ss.remove_transitions(m, [(0, 7)]), "no state 7"),
        (lambda m: ss.remove_transitions(m, (0, 1)), "pairs"),
        (lambda m: ss.remove_self_transitions(ss.TNN(1).fit(ROWS)), "no transitions"),
        (lambda m: ss.merge_states(m, []), "nothing to merge"),
        (lambda m: ss.merge_states(m, [0, -1]), "no state -1"),
        (lambda m: ss.merge_states(m, [0, 1], center=[1, 2, 3]), "3 columns"),
        (lambda m: ss.merge_states(m, [0, 1], center=[np.nan] * 2), "no values"),
        (lambda m: ss.merge_states(m.markov_, [0, 1], center=[1, 2]), "no centres"),
        (lambda m: merge_groups(m, [0, 1]), "each of the 3 states"),
        (lambda m: merge_groups(m, [[0, 1], [2], [3]]), "each of the 3 states"),
        (lambda m: merge_groups(m, [0, 0, 1], [[0, 0]]), "Give 2 centres"),
        (lambda m: merge_groups(m, [0, 0, 1], {0: [0, 0]}), "each of the groups"),
        (lambda m: ss.split_state(m, 0, 0.5), "two or more"),
        (lambda m: ss.split_state(m, 0, (1, 0)), "above 0"),
        (lambda m: ss.split_state(m, [0, 1]), "whole number"),
        (lambda m: ss.prune(m, -1), "count must be"),
        (lambda m: ss.fade(m, -1), "steps must be"),
        (lambda m: ss.fade(m, elapsed="1h", half_life=3), "two spans"),
        (lambda m: ss.fade(m, elapsed=1), "both elapsed and half_life"),
        (lambda m: ss.fade(m, 2, elapsed=1, half_life=1), "not by both"),
        (lambda m: smooth_transitions(ss.prune(m, 9)), "no states"),
    ],
)
def test_bad_input_is_named(model, call, words):
    with pytest.raises(ValueError, match=words):
        call(model)


@pytest.mark.parametrize(
    "data",
    [
        ROWS["a"],
        np.ones((5, 3)),
        ROWS.assign(text="x", **{"$c$": [1, np.nan, 3, 4, 5, np.inf]}),
        ss.TNN(0.5).fit(ROWS),
        ss.EMM(0.01, "kullback", decay=0.1).fit(np.random.default_rng(0).uniform(1, 2, (40, 3))),
    ],
    ids=["one column", "constant", "untidy", "TNN", "faded"],
)
def test_the_explorer_takes_odd_data_and_its_code_makes_its_model(data):
    explorer = explore_manipulation(data).set(n_states=0)
    first = explorer.model
    if first.n_states_ > 1:
        explorer.set(merge=tuple(first.states_[:2].tolist())).press("Keep")
        assert explorer.model.n_states_ == first.n_states_ - 1 and explorer.controls["merge"].value == ()
    made = eval(explorer.code, {"ss": ss, "np": np, "pd": pd, "data": data, "model": data})
    assert not explorer.error and made.summary().equals(explorer.model.summary())
    assert explorer.press("Undo").model.summary().equals(first.summary())
    assert "no edit" in explorer.press("Keep").error
