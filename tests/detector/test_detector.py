import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.base import clone

import streamstates as ss
from faults import FAULTS
from interrupts import check_interrupts


def cycle(seed, states=4, columns=3, stay=1, rows=1200, swap=True):
    """A noisy cycle, and the row at which two of its states change places."""
    rng = np.random.default_rng(seed)
    centers = np.column_stack([4.0 * rng.permutation(states) for _ in range(columns)])
    turns = max(12, rows // (states * stay))
    order, at = np.tile(np.arange(states), turns + 2), turns * states + rng.integers(states)
    if swap:
        order[[at, at + 1]] = order[[at + 1, at]]
    labels = np.repeat(order, stay)
    return centers[labels] + rng.normal(0, 0.3, (len(labels), columns)), at * stay


def alarms(X, **settings):
    return np.flatnonzero(ss.Detector(**settings).update(X)["alarm"]).tolist()


@pytest.fixture(scope="module")
def eventful():
    """A stream with gaps, breaks, a spike, a change of scale and a column that wakes up."""
    rng = np.random.default_rng(0)
    X = np.c_[cycle(0, rows=2400)[0], np.zeros(2408)]
    X[rng.random(X.shape) < 0.02] = np.nan
    X[[0, 40, 700, 701]] = np.nan
    X[500, 1] = 90
    X[1200:, 0] *= 20
    X[1800:, 3] = rng.normal(size=608)
    return X


@pytest.mark.parametrize("stay", [1, 4, 25])
@pytest.mark.parametrize(("states", "columns"), [(3, 2), (4, 3), (5, 8), (8, 4), (12, 2)])
def test_a_swap_raises_an_alarm_that_names_the_step(states, columns, stay):
    for seed in range(2):
        X, at = cycle(seed, states, columns, stay)
        result = ss.Detector().update(X)
        raised = np.flatnonzero(result["alarm"][at : at + 3]) + at
        assert len(raised) == 1
        told = re.fullmatch(
            r"a rare step: column (\d+) went from (\S+) to (\S+), where .*", result["reason"][raised[0]]
        )
        assert [float(told[2]), float(told[3])] == pytest.approx(
            X[raised[0] - 1 : raised[0] + 1, int(told[1])], abs=0.06
        )
        assert result["alarm"][states * stay : at].sum() <= 1  # all is new in the first turn


def test_a_swap_is_found_among_gaps_and_dull_columns_far_from_zero():
    X, at = cycle(1, columns=4)
    rng = np.random.default_rng(1)
    X[: at - 5][rng.random((at - 5, 4)) < 0.03] = np.nan
    X = np.c_[X, np.ones(len(X)), (np.arange(len(X)) % 97 == 0) * 5.0, np.full(len(X), np.nan)] + 1e8
    assert "step" in ss.Detector().update(X)["reason"][at]


def test_the_same_swap_much_later_raises_a_second_alarm():
    X, at = cycle(2)
    assert {at, len(X) + at} <= set(alarms(np.vstack([X, X])))


def test_no_step_is_judged_across_a_break():
    X, _ = cycle(3, swap=False)
    assert 1001 in alarms(np.delete(X, 1001, axis=0))
    X[1001] = np.nan
    result = ss.Detector().update(X)
    assert not result["alarm"][990:].any()
    assert result.iloc[1001].tolist() == [0, False, -1, ""]


NOISES = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "uniform": lambda rng, shape: rng.random(shape),
    "exponential": lambda rng, shape: rng.exponential(size=shape),
    "lognormal": lambda rng, shape: rng.lognormal(0, 0.7, shape),
    "counts": lambda rng, shape: rng.poisson(3, shape),
    "gaps": lambda rng, shape: np.where(rng.random(shape) < 0.1, np.nan, rng.normal(size=shape)),
}


@pytest.mark.parametrize("columns", [1, 2, 5, 10])
@pytest.mark.parametrize("kind", NOISES)
def test_stationary_noise_raises_at_most_one_alarm_in_2000_rows(kind, columns):
    assert len(alarms(NOISES[kind](np.random.default_rng(columns), (16_000, columns)))) <= 8


@pytest.mark.parametrize("X", [np.ones(3000), np.arange(3000), np.full((300, 2), np.nan), np.tile([0, 1], 1500)])
def test_a_stream_without_surprises_raises_nothing(X):
    result = ss.Detector().update(X)
    assert not result["alarm"].any() and result["score"].between(0, 0.5).all()


@pytest.mark.parametrize("columns", [1, 3, 10])
def test_a_spike_names_its_column_and_value(columns):
    X = pd.DataFrame(np.random.default_rng(0).normal(50, 1, (1500, columns))).add_prefix("c")
    X.iloc[1400, -1] = 62
    reason = ss.Detector().update(X)["reason"][1400]
    assert re.fullmatch(rf"c{columns - 1} is 62, above its usual 47\.\d+ to 52\.\d+", reason)
    X.iloc[1400, -1] = 38
    assert f"c{columns - 1} is 38, below its usual" in ss.Detector().update(X)["reason"][1400]


@pytest.mark.parametrize("columns", [1, 3, 10])
@pytest.mark.parametrize("shift", [3, 20, 1000])
def test_a_lasting_shift_is_one_event_and_then_the_new_normal(columns, shift):
    X = np.random.default_rng(columns).normal(size=(4000, columns))
    X[2000:, 0] += shift
    events = ss.Detector().fit(X).events().query("start >= 2000")
    own = events[events["columns"].str[0].isin(["column 0", "the value"])]
    assert own["start"].iloc[0] < 2064 and own["status"].iloc[0] == "accepted"
    assert len(events) <= 2 and (own["start"].iloc[1:] > 2500).all()  # noise may raise one


def test_a_stuck_sensor_raises_one_alarm_for_its_stay():
    X = np.random.default_rng(0).normal(size=3000)
    X[2000:2500] = X[2000]
    result = ss.Detector().update(X)[2000:]
    assert result["alarm"].sum() == 1 and "has been stuck at 0.419255" in result["reason"][:100].sum()


def test_a_second_wild_value_raises_a_second_alarm():
    X = np.random.default_rng(0).normal(size=4000)
    X[[1000, 3500]] = 80
    assert ss.Detector().update(X)["reason"][3500].startswith("the value is 80, above")


@pytest.mark.parametrize("wild", [1e9, 1e200, -1.7e308])
def test_one_wild_value_does_not_blind_it(wild):
    X = np.random.default_rng(0).normal(size=(3000, 2))
    X[1000, 0], X[2500, 0] = wild, 15
    assert {1000, 2500} <= set(alarms(X))


def test_the_first_change_of_a_constant_column_is_news():
    X = np.c_[np.random.default_rng(0).normal(size=1000), np.full(1000, 1e8)]
    X[900, 1] += 0.25
    assert "column 1 is 100,000,000.2" in ss.Detector().update(X)["reason"][900]


def test_a_column_that_starts_late_is_watched():
    X = np.random.default_rng(0).normal(size=(4000, 2))
    X[:2000, 1], X[3500, 1] = np.nan, 20
    assert "column 1 is 20" in ss.Detector().update(X)["reason"][3500]


def test_the_warm_up_counts_only_rows_with_values():
    X = np.r_[np.full(20_000, np.nan), np.random.default_rng(0).normal(size=400)]
    X[[20_100, 20_390]] = 40, -40
    assert alarms(X) == [20_390]


def test_any_split_gives_the_same_result_and_nothing_looks_ahead(eventful):
    whole = ss.Detector().update(eventful)
    assert whole["alarm"].sum() >= 3 and whole["alarm"].equals(whole["score"] > 0.5)
    assert whole["alarm"].equals(whole["reason"] != "")
    cuts = np.sort(np.r_[np.arange(70), np.arange(1190, 1250), np.random.default_rng(0).integers(0, 2400, 40)])
    detector = ss.Detector()
    parts = [detector.update(part) for part in np.split(eventful, cuts)]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), whole, check_exact=True)


def test_saved_and_loaded_equals_never_stopped(eventful, tmp_path):
    detector, parts = ss.Detector(), []
    for part in np.split(eventful, [10, 33, 501, 1210, 1700]):
        parts.append(detector.update(part))
        ss.save(pickle.loads(pickle.dumps(detector)), tmp_path / "model")
        detector = ss.load(tmp_path / "model")
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), ss.Detector().update(eventful), check_exact=True)


@pytest.mark.parametrize("part", ["relations.partners", "states.chain", "novelty.tracks", "columns"])
def test_a_position_out_of_range_is_refused_on_loading(eventful, part):
    state = ss.Detector().fit(eventful[:300])._state()
    state["memory"][part][...] = 9999
    with pytest.raises(ValueError, match="do not fit together"):
        ss.Detector()._restore(state)


def test_units_and_offsets_do_not_matter(eventful):
    assert alarms(eventful + 1e8) == alarms(eventful * [1e-9, 1, 1e12, 3]) == alarms(eventful)


def test_a_state_keeps_its_id_when_the_scale_changes():
    X, _ = cycle(0, rows=3000, swap=False)
    X[1500:1560] += 100
    detector = ss.Detector()
    detector.update(X[:1500])
    busiest = detector.summary().nlargest(4, "count").index
    after = detector.update(X[1500:])["state"][-4:].tolist()
    assert set(after) <= set(busiest) and detector.summary().index.is_unique


def test_sensitivity_orders_the_number_of_alarms():
    wind = ss.datasets.weather()[["wind_speed", "precip"]]
    low, usual, high = (len(alarms(wind, sensitivity=s)) for s in (0.2, 1, 4))
    assert 1 <= low < usual < high


def test_memory_is_bounded_on_a_stream_that_never_repeats():
    rng, detector, sizes = np.random.default_rng(0), ss.Detector(), []
    for chunk in np.split(rng.normal(size=(400_000, 2)).cumsum(axis=0), 10):
        sizes.append(len(pickle.dumps(detector.partial_fit(chunk))))
    assert max(sizes) < 1.5 * sizes[0] < 1e6


def test_frames_keep_their_index_are_matched_by_name_and_stay_unchanged():
    weather = ss.datasets.weather()[:1100]
    kept, detector = weather.copy(), ss.Detector()
    first, rest = detector.update(weather[:600]), detector.update(weather[600:].iloc[:, ::-1])
    assert rest.index.equals(weather.index[600:]) and weather.equals(kept)
    other = ss.Detector().update(pl.DataFrame({name: weather[name].to_numpy() for name in weather}), weather.index)
    assert [*first["reason"], *rest["reason"]] == other["reason"].tolist()
    assert list(detector.summary()) == ["count", "share", *weather]


def test_findings_do_not_alias_the_input():
    X = np.random.default_rng(0).normal(size=(500, 1))
    X[-1] = 30
    found = ss.Detector().observe(X)
    X[:] = 0
    assert "is 30" in found.reason(-1)


def test_every_row_has_a_reason_on_request(eventful):
    found = ss.Detector().observe(eventful)
    reasons = [found.reason(i) for i in range(len(found))]
    assert reasons[5] == reasons[100] == "warming up" and reasons[700] == "no values to judge"
    assert not [
        reason for reason in reasons if re.search(r"\b(nan|inf|-1)\b(?![.\d])|: $", reason.replace("is -1", ""))
    ]
    with pytest.raises(IndexError, match="no row 9999"):
        found.reason(9999)


def test_strength_ranks_an_extreme_event_above_an_alarm_just_before_it():
    X = np.random.default_rng(0).normal(size=1000)
    X[[900, 905]] = 1e6, -2e6
    found = ss.Detector().observe(X)
    assert np.flatnonzero(found.alarm[900:]).tolist() == [0] and found.strength.argmax() == 905


def test_the_false_wind_reading_is_the_strongest_in_the_weather():
    found = ss.Detector().observe(ss.datasets.weather())
    assert "wind_speed is 1,048" in found.reason(found.strength.argmax())


@pytest.mark.parametrize(
    ("bad", "words"),
    [([[1, np.inf]], "infinite"), ([[1, 2, 3]], "3 columns"), ([["a", "b"]], "not a real number")],
)
def test_a_refused_batch_changes_nothing(bad, words):
    detector = ss.Detector().fit(np.random.default_rng(0).normal(size=(200, 2)))
    before = pickle.dumps(detector)
    with pytest.raises(ValueError, match=words):
        detector.update(bad)
    assert pickle.dumps(detector) == before


@pytest.mark.parametrize("sensitivity", [0, -1, np.nan, "high", None])
def test_a_bad_sensitivity_is_refused(sensitivity):
    with pytest.raises(ValueError, match="sensitivity must be"):
        ss.Detector(sensitivity).update([1.0])


def test_it_clones_refits_and_shows_a_safe_card():
    X = pd.DataFrame({"<script>": np.arange(200.0)})
    detector = ss.Detector(2)
    assert "nothing learned" in detector._repr_html_() and "warming up" in detector.fit(X[:5])._repr_html_()
    assert detector.fit(X).n_rows_ == 200 and "<script>" not in detector._repr_html_()
    assert clone(detector).sensitivity == 2 and not hasattr(clone(detector), "n_rows_")


def test_the_derwent_flood_is_an_event(shared):
    flows = pd.read_csv(shared / "data/remm/derwent.csv").select_dtypes("number")
    assert ss.Detector().observe(flows).event[flows["Long Bridge"].argmax()] >= 0


@pytest.mark.parametrize("make", FAULTS)
def test_each_kind_of_fault_is_caught_with_its_column_and_nothing_is_raised_without_it(make):
    caught = false = 0
    for seed in range(20):
        (table, rows, column), (clean, _, _) = (make(np.random.default_rng(seed), planted) for planted in (True, False))
        window = slice(rows.start, rows.stop + 20)
        reasons = ss.Detector().update(table)["reason"].iloc[window]
        caught += reasons.str.contains(rf"\b{column}\b").any()
        false += ss.Detector().update(clean)["alarm"].iloc[window].sum()
    assert caught >= 18 and false <= 1


def test_the_reasons_say_what_was_expected():
    relation, *_, night, sunday = (make(np.random.default_rng(1), True)[0] for make in FAULTS)
    strongest = [
        ss.Detector().fit(table).events().nlargest(1, "strength").iloc[0] for table in (relation, night, sunday)
    ]
    assert re.fullmatch(r"c\d is \S+, where c\d \S+ usually goes with \S+ to \S+", strongest[0]["reason"])
    assert "is usual on Wednesdays at 0" in strongest[1]["reason"] and "on Sundays" in strongest[2]["reason"]
    assert strongest[1]["expected"][0] < 20 < strongest[1]["expected"][1] < 35
    assert strongest[2]["peak_time"].day_name() == "Sunday" and [e["kind"] for e in strongest[1:]] == ["calendar"] * 2


@pytest.fixture
def two_faults():
    X = pd.DataFrame(np.random.default_rng(3).normal(size=(3000, 3)), columns=["a", "b", "c"])
    X.loc[2000:2299, "a"] += 9
    X.loc[2150, "c"] = -12
    return X


def test_strength_stays_high_while_a_fault_lasts_and_another_fault_raises_its_own_alarm(two_faults):
    found = ss.Detector().fit(two_faults[:1900]).observe(two_faults[1900:])
    shift, spike = found.events
    assert np.flatnonzero(found.alarm).tolist() == [100, 250] and found.strength[100:400].min() > 1
    assert (shift.start, shift.columns, shift.status) == (2000, ("a",), "ended") and 2299 <= shift.end < 2340
    assert (spike.start, spike.peak, spike.columns) == (2150, 2150, ("c",)) and spike.end < 2156
    assert found.strength[480:].max() < 1 and set(found.event[110:240]) == {shift.id}


def test_a_lasting_change_is_accepted_after_the_stated_time_unless_the_detector_is_frozen(two_faults):
    detector = ss.Detector(accept_after=100).fit(two_faults[:1900])
    frozen = pickle.loads(pickle.dumps(detector)).freeze()
    found, states = detector.observe(two_faults[1900:2300]), frozen.summary()
    assert (found.events[0].status, found.events[0].closed) == ("accepted", 2099) and found.strength[300:].max() < 1
    found = frozen.observe(two_faults[1900:2300])
    assert found.events[0].status == "open" and found.strength[100:].min() > 1 and frozen.summary().equals(states)
    with pytest.raises(ValueError, match="warming up"):
        ss.Detector().fit(two_faults[:20]).freeze()


def test_single_rows_equal_a_batch_and_scoring_changes_nothing():
    table = FAULTS[3](np.random.default_rng(1), True)[0][-900:]
    whole, detector, scores = ss.Detector(), ss.Detector(), []
    strength = whole.observe(table).strength
    for time, row in zip(table.index, table.to_dict("records"), strict=True):
        scores.append(detector.score_one(row, time))
        detector.learn_one(row, time)
    assert pickle.dumps(detector) == pickle.dumps(whole)
    np.testing.assert_allclose(scores, strength / (1 + strength), atol=1e-12)


@pytest.mark.slow
def test_an_interrupt_loses_nothing(eventful, tmp_path):
    start = ss.Detector().fit(eventful[:28, :2])
    check_interrupts(start, ss.Detector.update, eventful[28:40, :2], tmp_path, every=3)


@pytest.mark.parametrize(("times", "words"), [([1, 2], "2 times for 3 rows"), (["soon"] * 3, "must be dates")])
def test_bad_times_are_refused(times, words):
    with pytest.raises(ValueError, match=words):
        ss.Detector().update([1.0, 2, 3], times=times)


def test_given_states_replace_its_own_however_the_rows_are_cut():
    X, at = cycle(0)
    states = ss.EMM(2.0).fit(X).labels_ * 1000 + 7
    states[300] = -1
    whole, detector = ss.Detector().update(X, states=states), ss.Detector()
    assert whole["state"].tolist() == states.tolist() and "step" in whole["reason"][at]
    parts = [detector.update(X[i : i + 77], states=states[i : i + 77]) for i in range(0, len(X), 77)]
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), whole, check_exact=True)
    assert set(detector.summary().index) == set(states) - {-1}
    with pytest.raises(ValueError, match="2 ids for 3 rows"):
        detector.update(X[:3], states=[1, 2])
