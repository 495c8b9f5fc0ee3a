import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from lab.accuracy.edits import coarse, resampled
from tests.support.falls import (
    HANGING,
    IMPACT_AFTER_S,
    ON_THE_FLOOR,
    RAISED,
    bouncing_drop,
    dropping,
    fall_pipeline,
    falling,
    reaching,
    resting,
    seconds,
    table,
    walking,
)
from tests.support.gaits import later, turned
from tests.support.pipelines import of_type, run_tables
from wearable2mqtt.algorithms.body import PulseCheck
from wearable2mqtt.algorithms.falls.aftermath import DOUBTFUL_DOWN_S, LONGEST_DOWN_S
from wearable2mqtt.algorithms.falls.judges import Verdict
from wearable2mqtt.algorithms.pipeline import Pipeline

IMPACT_S = 10 + IMPACT_AFTER_S
CONFIRMED, RECOVERED = ["suspected", "confirmed"], ["suspected", "recovered"]


def fall_then(*pieces):
    return table(walking(10), falling(), *pieces)


def falls(rows, pipeline=None, placement="wrist", finish=False, **keywords):
    tables = rows if isinstance(rows, dict) else {f"{placement}.acc": rows}
    return of_type(run_tables(tables, pipeline or fall_pipeline(), finish=finish, **keywords), "fall")


def stages(*arguments, **keywords):
    return [event.stage for event in falls(*arguments, **keywords)]


class Unsure:
    """A judge to whom only a hard impact is a fall, and a borderline one."""

    def wants(self, jolt):
        return jolt.peak_g > 4

    def verdict(self, windows):
        return Verdict(list(windows), borderline=True)


def unsure_pipeline(**options):
    pipeline = fall_pipeline(**options)
    pipeline.falls.judge = Unsure()
    return pipeline


@pytest.mark.parametrize("placement", ["wrist", "arm", "chest", "waist", "pocket"])
def test_a_fall_is_suspected_within_seconds_and_confirmed_within_a_minute(placement):
    suspected, confirmed = falls(fall_then(resting(70)), placement=placement)
    assert [suspected.stage, confirmed.stage] == CONFIRMED
    assert suspected.time_s == confirmed.time_s == pytest.approx(IMPACT_S, abs=0.2)
    assert suspected.decided_s - IMPACT_S < 6
    assert 50 < confirmed.decided_s - IMPACT_S < 60
    assert suspected.reason.endswith(placement)
    assert "no movement" in confirmed.reason


def bunched(rows, packet_s):
    return np.column_stack([np.ceil(rows[:, 0] / packet_s) * packet_s, rows[:, 1:]])


DEVICES = {
    "2 g": coarse,
    "12.5 Hz": lambda rows: resampled(rows, 12.5),
    "12.5 Hz and 2 g": lambda rows: resampled(coarse(rows), 12.5),
    "1 kHz": lambda rows: resampled(rows, 1000),
    "packets of 0.2 s": lambda rows: bunched(rows, 0.2),
    "packets of 1 s": lambda rows: bunched(rows, 1.0),
    "turned": lambda rows: turned(rows, 3),
    "wall clock": lambda rows: later(rows, 1.8e9 + 0.37),
}


@pytest.mark.parametrize("device", DEVICES)
def test_other_devices_tell_a_fall_from_a_walk(device):
    assert stages(DEVICES[device](fall_then(resting(6)))) == ["suspected"]
    assert stages(DEVICES[device](table(walking(12, bounce_g=0.7), resting(6, HANGING)))) == []


@pytest.mark.parametrize("detector", ["total_acceleration", "fall_index", "vertical_acceleration"])
def test_each_threshold_detector_tells_a_hard_fall_from_a_soft_landing(detector):
    hard, soft = (table(walking(10), falling(peak_g), resting(60)) for peak_g in (8, 1.8))
    assert stages(hard, fall_pipeline(detector=detector)) == CONFIRMED
    assert stages(soft, fall_pipeline(detector=detector)) == []


def test_switched_off_it_finds_nothing():
    assert stages(fall_then(resting(60)), fall_pipeline(detector="off"), finish=True) == []


def test_walking_is_recovery():
    pipeline = fall_pipeline()
    events = falls(fall_then(resting(15), walking(15)), pipeline)
    assert [event.stage for event in events] == RECOVERED
    assert "walked" in events[1].reason
    assert not pipeline.body.fallen


@pytest.mark.parametrize("size_g", [0.1, 0.3, 0.5])
def test_moving_an_arm_on_the_floor_is_no_recovery(size_g):
    events = falls(fall_then(resting(3), reaching(60, size_g)))
    assert [event.stage for event in events] == CONFIRMED
    assert "no walking" in events[1].reason


@pytest.mark.parametrize(
    "signalling", [walking(60, RAISED), walking(60, HANGING, 1.6)], ids=["waves", "beats"]
)
def test_rhythmic_calls_for_help_are_no_walk_although_they_count_as_steps(signalling):
    pipeline = fall_pipeline()
    assert stages(table(walking(60), falling(), resting(4), signalling), pipeline) == CONFIRMED
    assert pipeline.body.steps > 150


def test_an_arm_is_not_believed_while_the_trunk_lies_still():
    tables = {"wrist.acc": fall_then(resting(5), walking(60)), "chest.acc": fall_then(resting(65))}
    assert stages(tables) == CONFIRMED


def test_hard_work_dismisses_only_a_borderline_suspicion_and_only_if_it_lasts():
    busy = fall_then(resting(3), reaching(60, 0.55))
    assert stages(busy, unsure_pipeline()) == RECOVERED
    assert stages(busy, unsure_pipeline(dismiss_when_busy=False)) == CONFIRMED
    assert stages(fall_then(resting(3), reaching(28, 0.55), resting(30)), unsure_pipeline()) == CONFIRMED
    assert stages(fall_then(resting(3), reaching(60, 0.12)), unsure_pipeline()) == CONFIRMED


def test_cancelling_recovers_a_suspected_fall_only():
    pipeline = fall_pipeline()
    assert not pipeline.falls.cancel("too early")
    assert stages(fall_then(resting(8)), pipeline) == ["suspected"]
    assert pipeline.falls.cancel("cancelled with the button")
    assert [(e.stage, e.reason) for e in pipeline.take_events()] == [
        ("recovered", "cancelled with the button")
    ]
    assert not pipeline.body.fallen
    assert stages(table(resting(60), start_s=20), pipeline) == []

    assert stages(table(walking(10), falling(), resting(60), start_s=80), pipeline) == CONFIRMED
    assert not pipeline.falls.cancel("too late")
    assert pipeline.body.fallen


@pytest.mark.parametrize("heard_s", [0.3, 1.5, 20])
def test_losing_the_signal_confirms(heard_s):
    pipeline, rows = fall_pipeline(), fall_then(resting(30))
    events = falls(rows[rows[:, 0] < IMPACT_S + heard_s], pipeline) + of_type(pipeline.advance(100), "fall")
    assert [event.stage for event in events] == CONFIRMED
    assert "signal was lost" in events[1].reason
    assert events[1].decided_s < IMPACT_S + heard_s + 17


def test_a_short_gap_leaves_time_to_get_up():
    rows = fall_then(resting(20), walking(15))
    assert stages(rows[(rows[:, 0] < 18) | (rows[:, 0] > 26)]) == RECOVERED


@pytest.mark.parametrize("heard_s", [0.25, 2, 10])
def test_the_end_of_a_recording_settles_a_fall(heard_s):
    rows = fall_then(resting(30))
    assert stages(rows[rows[:, 0] < IMPACT_S + heard_s], finish=True) == CONFIRMED


def test_a_buzz_is_neither_an_impact_nor_movement():
    def buzzed(rows, span_s):
        pipeline = fall_pipeline()
        pipeline.body.site("wrist").buzzing_s = span_s
        return falls(rows, pipeline)

    assert buzzed(fall_then(resting(10)), (10, 12)) == []
    rows = fall_then(resting(4), resting(2) + 0.8 * np.sin(140 * seconds(2)), resting(60))
    assert "some movement" in falls(rows)[1].reason
    assert "no movement" in buzzed(rows, (16, 18))[1].reason


def test_a_buzz_just_after_an_impact_does_not_hide_it():
    pipeline = fall_pipeline()
    pipeline.body.site("wrist").buzzing_s = (12, 16)
    assert stages(fall_then(resting(4) + 2.5 * np.sin(140 * seconds(4)), resting(2)), pipeline) == [
        "suspected"
    ]


def test_stillness_after_a_fall_is_neither_doffed_nor_asleep():
    pipeline = Pipeline()
    rows = resampled(table(walking(120), falling(), resting(2400)), 25)
    events = run_tables({"wrist.acc": rows}, pipeline, finish=False)
    assert [event.stage for event in of_type(events, "fall")] == CONFIRMED
    assert not of_type(events, "worn", worn=False) + of_type(events, "sleep", state="asleep")


@pytest.mark.parametrize(
    "ending",
    [
        lambda pipeline: pipeline.falls.acknowledged(),
        lambda pipeline: falls(table(walking(15), start_s=82), pipeline),
        lambda pipeline: (setattr(pipeline.body.site("wrist"), "charging", True), pipeline.advance(90)),
        lambda pipeline: pipeline.advance(LONGEST_DOWN_S + 100),
    ],
    ids=["acknowledged", "walks", "charging", "half a day"],
)
def test_the_wearer_stays_fallen_after_confirmation_but_not_for_ever(ending):
    pipeline = fall_pipeline()
    assert stages(fall_then(resting(70)), pipeline) == CONFIRMED
    assert pipeline.body.fallen
    ending(pipeline)
    assert not pipeline.body.fallen


@pytest.mark.parametrize(
    ("make_pipeline", "size_g", "fallen"),
    [(unsure_pipeline, 0.1, False), (unsure_pipeline, 0, True), (fall_pipeline, 0.1, True)],
)
def test_only_a_borderline_fall_with_movement_after_it_is_let_go_early(make_pipeline, size_g, fallen):
    pipeline = make_pipeline()
    assert stages(fall_then(resting(3), reaching(60, size_g)), pipeline) == CONFIRMED
    pipeline.advance(DOUBTFUL_DOWN_S + 120)
    assert pipeline.body.fallen is fallen


def test_a_second_fall_is_found_and_outlives_the_acknowledgement_of_the_first():
    pipeline = fall_pipeline()
    assert stages(fall_then(resting(60), resting(4, HANGING), falling(), resting(8)), pipeline) == [
        *CONFIRMED,
        "suspected",
    ]
    pipeline.falls.acknowledged()
    (confirmed,) = falls(table(resting(60), start_s=86), pipeline)
    assert (confirmed.stage, round(confirmed.time_s)) == ("confirmed", 77)


def test_cancelling_a_second_suspicion_leaves_the_first_fall_standing():
    pipeline = fall_pipeline()
    falls(fall_then(resting(60), resting(4, HANGING), falling(), resting(8)), pipeline)
    assert pipeline.falls.cancel("a gesture")
    assert pipeline.body.fallen


def test_falling_again_while_suspected_does_not_put_off_the_alarm():
    events = falls(fall_then(resting(25), resting(4, HANGING), falling(), resting(40)))
    assert [event.stage for event in events] == CONFIRMED
    assert events[1].decided_s < IMPACT_S + 60


def restarted(pipeline, elapsed_s):
    fresh = fall_pipeline()
    fresh.start_at(5000)
    fresh.falls.restore(json.loads(json.dumps(pipeline.falls.snapshot())), elapsed_s)
    return fresh


@pytest.mark.parametrize(("elapsed_s", "decided_s"), [(5, 5041), (3600, 5001)])
def test_a_suspected_fall_survives_a_restart(elapsed_s, decided_s):
    pipeline = fall_pipeline()
    falls(fall_then(resting(8.5)), pipeline)
    (event,) = falls(table(resting(60), start_s=5000), restarted(pipeline, elapsed_s))
    assert (event.stage, event.decided_s) == ("confirmed", decided_s)
    assert event.time_s == pytest.approx(5000 - elapsed_s - (20 - IMPACT_S), abs=0.2)
    assert "restart" in event.reason


def test_after_a_restart_walking_still_recovers_and_silence_confirms():
    pipeline = fall_pipeline()
    falls(fall_then(resting(5)), pipeline)
    assert stages(table(walking(15), start_s=5018), restarted(pipeline, 2)) == ["recovered"]
    assert [event.stage for event in restarted(pipeline, 2).advance(5060)] == ["confirmed"]


def test_a_confirmed_fall_is_remembered_but_not_raised_again():
    pipeline = fall_pipeline()
    assert not restarted(pipeline, 5).body.fallen
    falls(fall_then(resting(70)), pipeline)
    fresh = restarted(pipeline, 5)
    assert stages(table(resting(70), start_s=5000), fresh) == []
    assert fresh.body.fallen


def test_a_dropped_band_is_not_confirmed():
    events = falls(table(resting(10, HANGING), dropping(), resting(60)))
    assert [event.stage for event in events] == RECOVERED
    assert "dropped" in events[1].reason


@pytest.mark.parametrize("rate_hz", [12.5, 25, 50])
@pytest.mark.parametrize("flight_s", [0.3, 0.5])
def test_a_band_dropped_on_a_bed_is_not_confirmed_at_any_rate(rate_hz, flight_s):
    rows = table(walking(10), bouncing_drop(flight_s=flight_s), resting(70))
    assert stages(resampled(rows, rate_hz)) in ([], RECOVERED)


@pytest.mark.parametrize("sign", ["movement", "skin", "pulse", "long flight"])
def test_any_sign_of_a_wearer_overrules_a_drop(sign):
    pipeline = fall_pipeline()
    site = pipeline.body.site("wrist")
    site.skin_contact = sign == "skin"
    site.pulse = PulseCheck(30, sign == "pulse")
    flight = 0 * resting(0.5 * (sign == "long flight"))
    later_on = reaching(30, 0.1) if sign == "movement" else resting(30)
    assert (
        stages(table(resting(10, HANGING), flight, dropping(), resting(30), later_on), pipeline) == CONFIRMED
    )


@pytest.mark.parametrize(("worn", "expected"), [(False, []), (None, ["suspected"]), (True, ["suspected"])])
def test_only_a_device_known_to_be_off_the_body_is_ignored(worn, expected):
    pipeline = fall_pipeline()
    pipeline.body.site("wrist").worn = worn
    assert stages(fall_then(resting(6)), pipeline, finish=False) == expected


def test_a_band_torn_off_by_the_fall_still_raises_it():
    pipeline = fall_pipeline()
    falls(fall_then(resting(0.5)), pipeline)
    pipeline.body.site("wrist").worn = False
    assert stages(table(resting(60), start_s=12.5), pipeline) == CONFIRMED


@pytest.mark.parametrize(
    "phone",
    [fall_then(resting(60)), table(resting(72, ON_THE_FLOOR)), table(resting(3))],
    ids=["carried", "on a table", "silent"],
)
def test_with_a_phone_a_fall_is_raised_once_wherever_the_phone_is(phone):
    assert stages({"wrist.acc": fall_then(resting(60)), "pocket.acc": phone}) == CONFIRMED


@given(st.floats(0.05, 30))
def test_block_size_changes_nothing(block_s):
    rows = fall_then(resting(6), walking(10))
    events = falls(rows, block_s=block_s)
    assert len(events) == 2
    assert events == falls(rows)


@given(
    st.sampled_from(["trained", "total_acceleration", "fall_index", "vertical_acceleration"]),
    st.lists(
        st.tuples(st.sampled_from([0, 0.002, 0.04, 0.3, 1.2, 30]), st.sampled_from([0, 0.3, 3, 1e9])),
        min_size=1,
        max_size=8,
    ),
    st.integers(1, 60),
)
@pytest.mark.filterwarnings("error")
def test_no_input_breaks_it_or_leaves_a_suspicion_open(detector, stretches, samples):
    intervals_s, sizes_g = np.repeat(stretches, samples, axis=0).T
    values = np.random.default_rng(0).normal(size=(len(sizes_g), 3)) * sizes_g[:, None]
    events = falls(
        np.column_stack([intervals_s.cumsum(), values]), fall_pipeline(detector=detector), finish=True
    )
    assert [event.stage == "suspected" for event in events] == [True, False] * (len(events) // 2)
    json.dumps([event.payload() for event in events], allow_nan=False)


def test_hard_work_is_no_recovery_unless_the_arm_sometimes_hangs_as_in_walking():
    struggling = reaching(60, 0.55)
    working = struggling - ON_THE_FLOOR + HANGING
    flat = struggling * (0.3, 1, 1) + (0.5, 0, 0)
    assert stages(table(walking(60), falling(), resting(3), working), unsure_pipeline()) == RECOVERED
    assert stages(table(walking(60), falling(), resting(3), flat), unsure_pipeline()) == CONFIRMED
    assert stages(table(walking(5), falling(), resting(3), flat), unsure_pipeline()) == RECOVERED


def test_work_done_before_a_second_borderline_fall_does_not_dismiss_it():
    rows = fall_then(resting(3), reaching(38, 0.55), falling(), resting(30))
    assert stages(rows, unsure_pipeline()) == CONFIRMED


def test_clapping_for_help_is_no_walk_even_before_the_walking_posture_is_known():
    beat = np.sin(2 * np.pi * 2 * seconds(60))
    clapping = ON_THE_FLOOR * (1 + 0.15 * beat) + np.array([1.5, 0, 0]) * (beat.clip(0) ** 8 - 0.14)
    pipeline = fall_pipeline()
    assert stages(fall_then(resting(4), clapping), pipeline) == CONFIRMED
    assert pipeline.body.steps < 25
