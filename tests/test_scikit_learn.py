"""scikit-learn's own checks, with each one that an estimator is known to fail, and why."""

import pytest
from sklearn.cluster import Birch
from sklearn.utils.estimator_checks import check_estimator

import streamstates as ss

WORDS = "bad input is refused, in other words than scikit-learn's"
FLAT = "a flat array is taken as one column"
FOR_ALL = {
    "check_n_features_in_after_fitting": WORDS,
    "check_estimators_empty_data_messages": WORDS,
    "check_complex_data": f"{WORDS}; a categorical model takes any value as a category",
    "check_dtype_object": "a cell that is no number raises ValueError, not TypeError",
    "check_sample_weight_equivalence_on_sparse_data": "sparse matrices are refused; scikit-learn 1.6 tries one anyway",
    "check_fit1d": FLAT,
    "check_fit2d_predict1d": FLAT,
}
NO_GAPS = {"check_estimators_nan_inf": WORDS}
WEIGHTS = {"check_sample_weight_equivalence_on_dense_data": "the random starts depend on the order of the rows"}
NARROW = (
    "estimators_overwrite_params estimators_fit_returns_self readonly_memmap_input estimators_partial_fit_n_features"
)
NARROW += " fit2d_1feature fit_idempotent fit_check_is_fitted n_features_in clustering"
BOXPLOTS = {f"check_{name}": "a boxplot needs three columns, and the check gives fewer" for name in NARROW.split()} | {
    f"check_methods_{name}_invariance": "a label is for a window of rows" for name in ("sample_order", "subset")
}
IN_ORDER = {f"check_methods_{name}_invariance": "the order of the rows counts" for name in ("sample_order", "subset")}
ESTIMATORS = [
    (ss.TNN(1.0), {}),
    (ss.EMM(1.0), {}),
    (ss.BoxplotStream(2), BOXPLOTS),
    (ss.KMeans(2, random_state=0), NO_GAPS | WEIGHTS),
    (ss.BisectingKMeans(2, random_state=0), NO_GAPS | WEIGHTS),
    (ss.KModes(2, random_state=0), WEIGHTS | {"check_clustering": "each number of a blob is a category of its own"}),
    (ss.KPrototypes(2, random_state=0), WEIGHTS),
    (ss.BFR(2, random_state=0), NO_GAPS),
    (ss.GaussianEM(2, random_state=0), NO_GAPS),
    (ss.RegimeFinder(), IN_ORDER | {"check_clustering": "shuffled rows have no lasting regimes"}),
    (ss.GaussianHMM(2), IN_ORDER),
    (ss.MarkovClusterer(Birch()), {}),
    (ss.Detector(), {}),
    (ss.Forecaster(), {}),  # these two take one flat sequence, so only the checks that need no table run
    (ss.RandomWalkKDE(), {}),
]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("estimator, known", ESTIMATORS, ids=[type(each).__name__ for each, _ in ESTIMATORS])
def test_only_the_listed_checks_fail(estimator, known):
    results = check_estimator(estimator, expected_failed_checks=FOR_ALL | known, on_fail=None, on_skip=None)
    assert results and {r["check_name"]: r["exception"] for r in results if r["status"] == "failed"} == {}
