"""A slow, dense EMM that follows the rules word for word. It shares no code with the package."""

import numpy as np
from scipy.spatial import distance as scipy_distance
from scipy.stats import entropy


def distance(measure, x, y):
    shared = ~np.isnan(x) & ~np.isnan(y)
    if not shared.any():
        return np.inf
    scale, x, y = len(x) / shared.sum(), x[shared], y[shared]
    return {
        "euclidean": lambda: np.sqrt(np.cumsum((x - y) ** 2)[-1] * scale),
        "sqeuclidean": lambda: np.cumsum((x - y) ** 2)[-1] * scale,
        "manhattan": lambda: np.cumsum(np.abs(x - y))[-1] * scale,
        "chebyshev": lambda: np.abs(x - y).max(),
        "cosine": lambda: scipy_distance.cosine(x, y),
        "correlation": lambda: scipy_distance.correlation(x, y),
        "ejaccard": lambda: 1 - x @ y / (x @ x + y @ y - x @ y),
        "kullback": lambda: entropy(x, y),
    }[measure]()


class PlainEMM:
    """States are dicts by id, and so are the transitions, by (source, target). Source -1 is a start."""

    def __init__(self, threshold, measure="euclidean", centroids=None, decay=0.0, max_states=10_000):
        self.threshold, self.measure, self.decay, self.max_states = threshold, measure, decay, max_states
        self.moving = measure == "euclidean" if centroids is None else centroids
        self.centers, self.counts, self.thresholds, self.steps = {}, {}, {}, {}
        self.current, self.next_id = -1, 0

    def margins(self, x, times=1.0):
        return {s: distance(self.measure, x, c) - times * self.thresholds[s] for s, c in sorted(self.centers.items())}

    def fade(self, factor):
        self.counts = {s: n * factor for s, n in self.counts.items()}
        self.steps = {pair: n * factor for pair, n in self.steps.items()}

    def remove(self, state):
        del self.centers[state], self.counts[state], self.thresholds[state]
        self.steps = {pair: n for pair, n in self.steps.items() if state not in pair}

    def learn_row(self, x):
        if np.isnan(x).all():
            self.current = -1
            return -1
        self.fade(2.0**-self.decay)
        matches = {s: margin for s, margin in self.margins(x).items() if margin < 0}
        if matches:
            state = min(matches, key=matches.get)
            old, n = self.centers[state], self.counts[state]
            new = np.where(np.isnan(x), old, np.where(np.isnan(old), x, (n * old + x) / (n + 1)))
            inside = sum(distance(self.measure, new, self.centers[s]) < self.thresholds[s] for s in matches)
            if self.moving and inside < 2:
                self.centers[state] = new
        else:
            if len(self.centers) >= self.max_states:
                self.remove(min(sorted(self.counts), key=self.counts.get))
            state, self.next_id = self.next_id, self.next_id + 1
            self.centers[state], self.counts[state], self.thresholds[state] = x.copy(), 0.0, self.threshold
        self.counts[state] += 1
        if self.current == -1 or self.current in self.centers:
            self.steps[self.current, state] = self.steps.get((self.current, state), 0) + 1
        self.current = state
        return state

    def learn(self, rows):
        return [self.learn_row(x) for x in np.asarray(rows, float)]

    def predict(self, rows, match):
        times = {"exact": 1.0, "nn": 0.0}.get(match, match)
        labels = []
        for x in rows:
            margins = self.margins(x, times)
            best = min(margins, key=margins.get)
            labels.append(best if margins[best] < np.inf and (times == 0 or margins[best] <= 0) else -1)
        return labels


def assert_same(model, plain):
    """The package's EMM holds what the plain one does."""
    ids = sorted(plain.centers)
    assert model.states_.tolist() == model.markov_.states_.tolist() == ids
    assert model.markov_.current_state_ == plain.current
    pairs = [
        (model.cluster_centers_.ravel(), np.ravel([plain.centers[s] for s in ids])),
        (model.counts_, [plain.counts[s] for s in ids]),
        (model.markov_.counts_, [plain.counts[s] for s in ids]),
        (model.thresholds_, [plain.thresholds[s] for s in ids]),
        (model.markov_.initial_distribution("counts"), [plain.steps.get((-1, s), 0) for s in ids]),
        (model.markov_.to_sparse().toarray().ravel(), [plain.steps.get((a, b), 0) for a in ids for b in ids]),
    ]
    for ours, theirs in pairs:
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12)
