"""The finder as an estimator: time scales, sequences, probabilities, pipelines and older files."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import streamstates as ss
from models import SAMPLES

T = np.arange(5760)
RUNNING, DAY = T % np.where(T // 720 % 2, 30, 80) < 15, T // 720 % 2
FRIDGE = pd.DataFrame(
    {"watts": 90.0 * RUNNING + np.random.default_rng(0).normal(5, 4, len(T))},
    pd.date_range("2024-03-29", periods=len(T), freq="min", tz="Europe/Paris"),
)


@pytest.fixture(scope="module")
def finder():
    return ss.RegimeFinder().fit(FRIDGE)


def test_another_scale_has_the_labels_of_a_search_at_that_scale(finder, tmp_path):
    ss.save(finder, tmp_path / "finder.zip")
    scales, before = [finder.timescale_, *(other.timescale for other in finder.other_scales_)], finder.labels_.copy()
    for scale in scales:
        other, searched = ss.load(tmp_path / "finder.zip").at(scale), ss.RegimeFinder(timescale=scale).fit(FRIDGE)
        assert np.array_equal(other.labels_, searched.labels_) and other.stays().equals(searched.stays())
        assert np.array_equal(other.at(finder.timescale_).labels_, before)
    assert {len(finder.at(scale).change_points_) for scale in scales} >= {np.count_nonzero(np.diff(RUNNING)), 7}
    assert np.array_equal(finder.labels_, before)
    with pytest.raises(ValueError, match="only at 1, "):
        finder.at("7min")


def test_a_result_at_another_scale_is_that_of_an_analysis_at_that_scale():
    result = ss.analyze(FRIDGE)
    before, scale = result.to_dict(), int(result.timescales["timescale"][1])
    other, searched = result.at(scale), ss.analyze(FRIDGE, timescale=scale)
    assert other.rows.equals(searched.rows) and other.regimes.equals(searched.regimes)
    assert other.forecast(60).equals(searched.forecast(60)) and not other.rows.equals(result.rows)
    assert str(result.to_dict()) == str(before) == str(other.at(result.learned.timescale).to_dict())
    with pytest.raises(ValueError, match="saved model"):
        ss.analyze(FRIDGE, model=result).at(scale)


@pytest.mark.parametrize(
    "rows, number, scale, words",
    [
        (np.arange(800) // 9 % 2, 3, 1, "Only 2 of the 3"),
        (np.repeat([0, 9], 900) + np.random.default_rng(0).normal(size=1800), None, 5000, "over half the stream"),
        (np.random.default_rng(0).normal(size=900), None, 50, "no regimes at a time scale of 50"),
    ],
    ids=["number", "long scale", "empty scale"],
)
def test_what_cannot_be_had_is_said(rows, number, scale, words):
    with pytest.warns(UserWarning, match=words):
        ss.RegimeFinder(number, scale).fit(rows)
    assert any(words in note for note in ss.analyze(rows, regimes=number, timescale=scale).notes)


def test_stays_have_times_in_the_zone_of_the_data(finder):
    stays = finder.stays()
    assert (stays["start_time"] == FRIDGE.index[stays["start"]]).all() and str(
        stays["end_time"].dt.tz
    ) == "Europe/Paris"
    assert stays["duration"].sum() == pd.Timedelta(minutes=len(T))


def test_sequences_share_regimes_but_no_stay_or_step():
    rows = np.repeat([0.0, 9, 9, 0], 200) + np.random.default_rng(0).normal(size=800)
    rows[[100, 400]] = np.nan
    finder = ss.RegimeFinder().fit(rows, lengths=[400, 400])
    assert finder.change_points_.tolist() == [200, 600] and finder.stays()["start"].tolist() == [0, 200, 401, 600]
    assert finder.markov_.transition_matrix("counts").to_numpy().sum() == 798 - 2
    assert np.array_equal(finder.predict(rows, [400, 400]), finder.labels_)
    assert not finder.predict_proba(rows, [400, 400])[100].any()


def test_the_confidence_is_roughly_the_share_of_rows_that_are_right():
    rng = np.random.default_rng(0)
    truth = np.cumsum(rng.random(20_000) < 0.03) % 2
    rows = ss.analyze(1.8 * truth + rng.normal(size=len(truth)), regimes=2, timescale=1).rows
    right = (rows["regime"] == truth) == ((rows["regime"] == truth).mean() > 0.5)
    for _, part in rows.groupby(pd.cut(rows["confidence"], [0, 0.7, 0.9, 1]), observed=False):
        assert abs(right[part.index].mean() - part["confidence"].mean()) < 0.08


def test_it_works_in_the_middle_of_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), ss.RegimeFinder(timescale=1), LogisticRegression())
    pipeline.set_output(transform="pandas").fit(FRIDGE[:3000], RUNNING[:3000])
    assert pipeline.score(FRIDGE[3000:], RUNNING[3000:]) == 1
    assert pipeline[:-1].transform(FRIDGE).columns.tolist() == ["regime_0", "regime_1"]


def test_the_score_prefers_the_right_number():
    rows = 9.0 * (T // 100 % 3) + np.random.default_rng(0).normal(size=len(T))
    scores = {k: ss.RegimeFinder(k, timescale=1).fit(rows[:3000]).score(rows[3000:]) for k in (1, 2, 3, 6)}
    assert max(scores, key=scores.get) == 3


def test_a_finder_of_rhythms_from_version_2_labels_as_it_did():
    finder = ss.load(SAMPLES / "v2/RegimeFinder_rhythms.zip")
    rows = np.sin(np.cumsum(2 * np.pi / np.repeat([8, 20, 8, 20], [300, 500, 700, 400])))
    assert np.array_equal(finder.predict(rows), np.loadtxt(SAMPLES / "v2/RegimeFinder_rhythms.txt"))
    assert (finder.predict_proba(rows).argmax(axis=1) == finder.predict(rows)).mean() > 0.95
