import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.datasets import recordings_for_testing
from tests.support.falls import HANGING, falling, resting, table, walking
from training.falls_examples import labelled_impacts
from training.falls_trials import EveryLesson, Subject, Trials
from wearable2mqtt.algorithms.falls.drops import all_look_dropped, looks_dropped
from wearable2mqtt.algorithms.falls.features import features
from wearable2mqtt.algorithms.falls.judges import fall_index_g, fused, judge_for, peak_g, vertical_g
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.falls.window import evenly_timed, window_around
from wearable2mqtt.algorithms.samples import Series


def window_of(*pieces):
    rows = table(*pieces)
    return window_around(Series(rows[:, 0], rows[:, 1:]), 5)


def knock(blow_g):
    return window_of(
        resting(5.5, np.array([0, 0, 1])), resting(0.08, np.array(blow_g)), resting(5, np.array([0, 0, 1]))
    )


def test_the_three_measures_on_knocks_of_known_size():
    upward, sideways = knock((0, 0, 4)), knock((3, 0, 1))
    assert peak_g(upward) == pytest.approx(4, abs=0.02)
    assert peak_g(sideways) == pytest.approx(10**0.5, abs=0.02)
    assert vertical_g(upward) == pytest.approx(4, abs=0.02)
    assert vertical_g(sideways) < 2
    # A step of 3 g up and one down give 3 * sqrt(2) at most; resampling rounds their edges.
    assert 3 < fall_index_g(upward) <= 3 * 2**0.5
    assert fall_index_g(sideways) == pytest.approx(fall_index_g(upward), abs=0.05)


def test_total_acceleration_can_still_fire_on_a_sensor_that_clips_at_2_g():
    judge = judge_for(FallOptions("total_acceleration"))
    assert judge.verdict({"wrist": knock((2, 2, 1))})
    assert not judge.verdict({"wrist": knock((2.5, 2, 1))})


@given(st.integers(0, 1000))
def test_features_ignore_turning_and_mirroring(seed):
    turn = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3))).Q
    rows = table(walking(5), falling(1.6), resting(5))
    plain, turned = (window_around(Series(rows[:, 0], rows[:, 1:] @ axes), 5) for axes in (np.eye(3), turn))
    assert features([turned]) == pytest.approx(features([plain]), abs=1e-6)


@given(st.lists(st.floats(0, 0.5), min_size=20, max_size=200))
def test_spreading_bunches_keeps_the_order(intervals_s):
    time_s = np.cumsum([0, 1, *intervals_s])
    assert np.diff(evenly_timed(Series(time_s, np.zeros((len(time_s), 3)))).time_s).min() > -1e-9


def test_a_second_device_adds_or_doubts_but_cannot_veto_a_clear_fall():
    assert fused({"wrist": 2}) == fused({"wrist": 2, "arm": 1}) == 2
    assert fused({"wrist": 2, "pocket": 4}) > 4
    assert fused({"wrist": 2, "pocket": -5}) < 0
    assert fused({"wrist": 6, "pocket": -50}) == 2


def test_a_phone_that_walks_on_overrules_a_doubtful_impact_at_the_wrist():
    judge = judge_for(FallOptions())
    landings = (window_of(walking(5), falling(peak_g), resting(5)) for peak_g in np.arange(1.5, 5, 0.1))
    faintest = next(window for window in landings if judge.verdict({"wrist": window}))
    assert judge.verdict({"wrist": faintest}).borderline
    assert not judge.verdict({"wrist": faintest, "pocket": window_of(walking(12))})
    assert judge.verdict({"wrist": faintest, "pocket": window_of(resting(12, HANGING))})


@pytest.mark.parametrize("detector", ["trained", "total_acceleration", "fall_index", "vertical_acceleration"])
def test_a_higher_sensitivity_takes_softer_falls(detector):
    landings = [window_of(walking(5), falling(peak_g), resting(5)) for peak_g in np.geomspace(1.2, 9, 60)]
    low, medium, high = (
        sum(bool(judge_for(FallOptions(detector, level)).verdict({"wrist": window})) for window in landings)
        for level in ("low", "medium", "high")
    )
    assert 0 < low < medium < high


@pytest.fixture(scope="module")
def acted(shared):
    return recordings_for_testing(shared / "recordings", "weda_fall", "umafall", "fallalld")


def test_no_acted_fall_looks_like_a_dropped_device(acted, shared):
    trunk = recordings_for_testing(shared / "recordings", "fallalld_trunk")
    # This person's pendant flies freely in a running fall.
    trials = acted + [trial for trial in trunk if trial.folder.name.startswith("s05_a12")]
    impacts = [each for trial in trials if trial.truth["falls"] for each in labelled_impacts(trial, None)]
    assert len(impacts) > 750
    assert any(looks_dropped(window) for _, window, _ in impacts)
    assert not any(all_look_dropped({place: window}, [place]) for place, window, _ in impacts)


def test_the_shipped_model_fits_the_features_and_beats_the_best_threshold(acted):
    """It was trained on these trials, so this guards against drift and measures no accuracy."""
    trials = Trials(acted[:528:5], None)
    trained, threshold = (
        trials.suspicions(Subject(lambda _, name=name: judge_for(FallOptions(name))), "weda_fall")
        for name in ("trained", "fall_index")
    )
    assert len(trained) == 8
    assert min(trained.values()) > 0.93
    assert sum(trained.values()) > sum(threshold.values()) + 0.3


def test_faints_and_falls_out_of_bed_alert_after_minutes_of_rest_with_the_learning_at_its_bound(acted):
    """The shipped model again, which has seen them."""
    soft = [
        trial for trial in acted if trial.truth["label"] in ("fall, out of bed", "fall, faint on a chair")
    ]
    subject = Subject(lambda _: judge_for(FallOptions()), lessons=EveryLesson)
    figures = Trials(soft, None).outcomes(subject, "fallalld")
    assert figures["fallalld.stays_down.alerted"] >= 0.95
    assert figures["fallalld.after_rest.stays_down.out_of_bed"] >= 0.85
    assert figures["fallalld.after_rest.stays_down.from_a_seat"] >= 0.85
