"""What all models must stand: Ctrl-C at any line, other libraries' frames, and scikit-learn's own checks."""

import numpy as np
import polars as pl
import pyarrow as pa
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import streamstates as ss
from interrupts import check_interrupts
from models import KINDS, ROWS, learned

# The detector and the monitor have this check in their own tests, on rows with events.
STREAMING = [name for name, (_, _, method) in KINDS.items() if method and name not in ("Detector", "Monitor")]
ESTIMATORS = [
    "TNN",
    "EMM",
    "BoxplotStream",
    "KMeans",
    "BisectingKMeans",
    "BFR",
    "GaussianEM",
    "RegimeFinder",
    "GaussianHMM",
]


@pytest.mark.slow
@pytest.mark.parametrize("name", STREAMING)
def test_an_interrupt_at_any_line_loses_nothing(name, tmp_path):
    _, data, method = KINDS[name]
    check_interrupts(learned(name), getattr(getattr(ss, name), method), data[400:415], tmp_path, every=3)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_columns_are_matched_by_name_in_every_kind_of_frame(name):
    import dask.dataframe as dd

    model, swapped = learned(name), ROWS[["c", "a", "b"]]
    frames = [pa.table(swapped), pl.from_pandas(swapped), pl.from_pandas(swapped).lazy(), dd.from_pandas(swapped, 2)]
    for frame in frames:
        assert np.array_equal(model.predict(frame), model.predict(ROWS)), type(frame)


@pytest.mark.parametrize("kind", [ss.KMeans, ss.BisectingKMeans])
def test_a_pipeline_can_ask_for_frames_and_names(kind):
    pipeline = make_pipeline(StandardScaler(), kind(3, random_state=0)).set_output(transform="pandas")
    assert list(pipeline.fit_transform(ROWS).columns) == list(pipeline.get_feature_names_out())


def test_an_emm_ends_a_river_pipeline():
    pipeline = pytest.importorskip("river.preprocessing").StandardScaler() | (model := ss.EMM(1.0))
    for row in ROWS[:200].to_dict("records"):
        pipeline.learn_one(row)
    assert model.n_samples_seen_ == 200 and pipeline.predict_one(row) == model.labels_[-1]


def test_the_layer_of_an_emm_refuses_to_part_from_its_centres():
    model = learned("EMM")
    with pytest.raises(ValueError, match=r"ss\.merge_states"):
        model.markov_.merge_states(model.states_[:2])
    assert np.array_equal(model.markov_.states_, model.states_)


def test_a_row_that_matches_no_state_is_warned_of():
    with pytest.warns(UserWarning, match="1 of 3 rows match no state.*weighted"):
        assert ss.score(ss.EMM(1).fit([0, 5, 0, 5]), [0, 5, 99]) == 0
