"""k-modes and k-prototypes on every way of writing a category or a gap."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone
from sklearn.metrics import adjusted_rand_score

from streamstates.bfr_em.kmeans import KMeans
from streamstates.bfr_em.kmodes import KModes, KPrototypes

RNG = np.random.default_rng(0)
TRUTH = RNG.integers(3, size=300)
CODES = np.where(RNG.random((300, 8)) < 0.1, RNG.integers(3, size=(300, 8)), TRUTH[:, None])
WORDS = pd.DataFrame(np.array(["x", "y", "z"], object)[CODES], columns=list("abcdefgh"), dtype=object)
WORDS = WORDS.where(RNG.random((300, 8)) > 0.1, None)
MIXED = WORDS[["a", "b"]].assign(size=TRUTH * 50 + RNG.normal(0, 5, 300), flag=TRUTH == 1)
MIXED.loc[::9, "size"] = np.nan


@pytest.mark.parametrize(
    "X",
    [
        WORDS.astype("string"),
        WORDS.astype("category"),
        WORDS.to_numpy(),
        WORDS.to_numpy().tolist(),
        pl.DataFrame(WORDS.to_dict("list")),
        np.where(WORDS.isna(), np.nan, CODES),
        pd.DataFrame(CODES).astype("Int64").mask(WORDS.isna().to_numpy()),
    ],
)
def test_all_spellings_of_a_gap_give_the_same_clusters(X):
    model = KModes(3, random_state=0).fit(X)
    assert np.array_equal(model.labels_, KModes(3, random_state=0).fit_predict(WORDS))
    assert adjusted_rand_score(TRUTH, model.labels_) > 0.97
    assert np.array_equal(pickle.loads(pickle.dumps(model)).predict(X), model.labels_)


def test_distances_and_centres_follow_their_definitions():
    before, model = MIXED.copy(), KPrototypes(3, gamma=0.7, random_state=0).fit(MIXED)
    words, spread = MIXED[["a", "b", "flag"]], MIXED["size"].std(ddof=0)
    for c, (a, b, size, flag) in enumerate(model.cluster_centers_):
        mismatches = ((words != [a, b, flag]) & words.notna()).sum(axis=1)
        assert np.allclose(
            model.distances(MIXED)[:, c], 0.7 * mismatches + ((MIXED["size"] - size) / spread).fillna(0) ** 2
        )
        own = MIXED[model.labels_ == c]
        assert np.isclose(size, own["size"].mean()) and a == own["a"].mode()[0]
    assert np.isclose(model.inertia_, -model.score(MIXED)) and MIXED.equals(before)


def test_numbers_alone_are_kmeans():
    X = RNG.normal(size=(200, 2)) + 1e8
    ours, theirs = KPrototypes(4, standardize=False, init=X[:4]).fit(X), KMeans(4, init=X[:4], tol=0).fit(X)
    assert np.array_equal(ours.labels_, theirs.labels_)


@pytest.mark.parametrize(("model", "X"), [(KModes(5, random_state=0), WORDS), (KPrototypes(5, random_state=0), MIXED)])
def test_a_weight_of_three_equals_three_copies(model, X):
    weights = 1 + np.arange(300) % 3
    weighted, copied = clone(model).fit(X, sample_weight=weights), clone(model).fit(X.loc[X.index.repeat(weights)])
    assert np.array_equal(weighted.labels_.repeat(weights), copied.labels_)
    assert np.isclose(weighted.inertia_, copied.inertia_)


def test_blank_rows_blank_columns_and_new_categories():
    X = MIXED.assign(empty=np.nan, none=None, flat=3.0)
    model = KPrototypes(3, random_state=0).fit(pd.concat([X, pd.DataFrame(index=[300])]))
    assert model.labels_[-1] == -1 and model.counts_.sum() == 300 and np.isfinite(model.inertia_)
    new = X[:1].assign(a="never seen", b=None)[X.columns[::-1]]
    assert np.allclose(model.distances(new), model.distances(new.assign(a=None)) + 1)
    assert "flat" in model._repr_html_()


def test_codes_can_be_named_as_categories():
    frame = pd.DataFrame({"zone": CODES[:, 0], "size": MIXED["size"]})
    for chosen in (["zone"], [0], "zone"):
        assert [values is None for values in KPrototypes(3, categorical=chosen).fit(frame).categories_] == [False, True]
    assert KPrototypes(2).fit([["a", 1.5], ["b", 2], ["a", None]]).categories_ == [["a", "b"], None]


@pytest.mark.parametrize("seed", range(5))
def test_no_cluster_comes_back_empty(seed):
    X = [["a", "a"]] * 50 + [["a", "b"], ["b", "a"], ["b", "b"]]
    assert sorted(KModes(4, n_init=1, random_state=seed).fit(X).counts_) == [1, 1, 1, 50]
    assert KModes(4, init=[["a", "a"]] * 4).fit(X).counts_.all()


@pytest.mark.parametrize(
    ("model", "X", "words"),
    [
        (KModes(3), [["a"], ["b"], ["a"]], "only 2 distinct rows"),
        (KModes(1), [[None], [None]], "only 0 rows"),
        (KPrototypes(3), [[0.1], [0.1], [0.1], [0.7], [0.7], [0.7]], "only 2 distinct rows"),
        (KModes(2), [["a", "b"], ["c"]], "different lengths"),
        (KModes(2), [], "empty"),
        (KModes(2), "text", "Expected rows by columns"),
        (KModes(2), pd.DataFrame({"tags": [["a"], ["b"]]}), "'tags' holds lists"),
        (KModes(2, init=[["q"], ["a"]]), [["a"], ["b"]], "only categories that the data has"),
        (KPrototypes(2), MIXED.assign(size=np.inf), "row 0, column 'size' is infinite"),
        (KPrototypes(2), MIXED.assign(when=pd.Timestamp("2020")), "column 'when' is not a real number"),
        (KPrototypes(2, categorical=["a"]), MIXED, "column 'b' is not a real number"),
        (KPrototypes(2, categorical=["nope"]), MIXED, "categorical names 'nope'"),
        (KPrototypes(2, gamma=-1), MIXED, "gamma"),
    ],
)
def test_bad_input_is_named(model, X, words):
    with pytest.raises(ValueError, match=words):
        model.fit(X)
    with pytest.raises(ValueError, match="learned nothing yet"):
        model.predict(X)


def test_negative_weights_and_other_columns_are_refused():
    with pytest.raises(ValueError, match="not negative"):
        KModes(2).fit(WORDS, sample_weight=-np.ones(300))
    with pytest.raises(ValueError, match="Missing: 'h'"):
        KModes(2).fit(WORDS).predict(WORDS.iloc[:, :7])
