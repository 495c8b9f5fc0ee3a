from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.modelled_gestures import arm_tables, in_turn
from tests.support.gestures import (
    ARM_NAMES,
    arm_lesson,
    arm_model,
    examples_of,
    finger_model,
    finger_tables,
    hurried,
    listening,
    names,
)
from tests.support.pipelines import load_tables, run_tables
from wearable2mqtt.algorithms.gestures.examples import Label
from wearable2mqtt.algorithms.gestures.movements import Trigger, movements_in
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES, GestureOptions
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.resampling import on_grid
from wearable2mqtt.algorithms.samples import Samples, Series

SCRIPT = in_turn(["flip", "reach", "circle", "double_twist", "push", "shake"], 1, 5.0, 5.0)


@pytest.mark.parametrize("rate_hz", [12.5, 25, 200])
def test_taught_gestures_are_spotted_at_any_rate_and_the_rest_is_rejected(rate_hz):
    tables, labels = arm_tables(SCRIPT, 40, rate_hz, seed=1)
    events = run_tables({"wrist.acc": tables["wrist.acc"]}, listening(arm_model(rate_hz)))
    taught = [label for label in labels if label.name in ARM_NAMES]
    assert names(events) == [label.name for label in taught]
    for event, label in zip(events, taught, strict=True):
        assert label.start_s < event.time_s < label.end_s < event.decided_s < label.end_s + 0.8
        assert (event.source, type(event.confidence), type(event.decided_s)) == ("imu", float, float)


def test_a_gesture_works_two_seconds_after_other_movement():
    tables, _ = arm_tables([(12, "circle")], 18, seed=2)
    table = tables["wrist.acc"]
    table[:, 1:] += np.random.default_rng(0).normal(0, 0.4, (len(table), 3)) * (table[:, :1] < 10)
    assert names(run_tables(tables, listening(arm_model()))) == ["circle"]


@settings(max_examples=8)
@given(st.sampled_from([0.1, 0.3, 1.0, 2.7]), st.integers(0, 1000))
def test_events_do_not_depend_on_when_the_detector_is_called(packet_s, seed):
    tables, _ = arm_tables(SCRIPT, 36, seed=seed)
    whole = run_tables(tables, listening(arm_model(), builtin=BUILTIN_GESTURES))
    assert names(whole) == ["flip", "circle", "double_twist", "push", "shake"]
    assert hurried(tables, listening(arm_model(), builtin=BUILTIN_GESTURES), packet_s) == whole


def test_optical_events_do_not_depend_on_when_the_detector_is_called():
    tables, _ = finger_tables([(10, "pinch"), (15, "close_hand")], 20, seed=3)
    whole = run_tables(tables, listening(finger_model()))
    assert [(event.name, event.source) for event in whole] == [("pinch", "ppg"), ("close_hand", "ppg")]
    assert hurried(tables, listening(finger_model()), 0.3, lag_s=0.6) == whole


def test_the_decision_needs_no_sample_after_the_decided_time():
    table = arm_tables([(5, "push")], 12)[0]["wrist.acc"]
    [event] = run_tables({"wrist.acc": table}, listening(arm_model()))
    assert run_tables({"wrist.acc": table[table[:, 0] <= event.decided_s]}, listening(arm_model())) == [event]
    assert not run_tables({"wrist.acc": table[table[:, 0] < event.decided_s]}, listening(arm_model()))


def test_a_gesture_that_hesitates_in_the_middle_is_still_one_gesture():
    def double_flips(starts_s, hesitation_s, seed):
        script = [
            (start_s + offset_s, "flip") for start_s in starts_s for offset_s in (0, 1.5 + hesitation_s)
        ]
        return arm_tables(script, starts_s[-1] + 8, seed=seed)[0]

    starts_s = range(5, 50, 9)
    model = train(examples_of(double_flips(starts_s, 0, 0), [Label(s, s + 3, "twice") for s in starts_s]))
    tables = double_flips([5], 0.7, 1)
    pieces = movements_in(
        on_grid(Series(tables["wrist.acc"][:, 0], tables["wrist.acc"][:, 1:])), model.recogniser.trigger
    )
    assert len(pieces) == 2
    assert names(run_tables(tables, listening(model))) == ["twice"]


def test_wall_clock_times_work():
    table = arm_tables([(5, "push")], 12)[0]["wrist.acc"] + (1.8e9, 0, 0, 0)
    assert names(run_tables({"wrist.acc": table}, listening(arm_model()))) == ["push"]


def test_a_gesture_cut_off_by_a_gap_is_dropped_and_the_next_is_not():
    table = arm_tables([(5, "circle"), (14, "push")], 20)[0]["wrist.acc"]
    table = table[(table[:, 0] < 6.4) | (table[:, 0] > 12)]
    assert names(run_tables({"wrist.acc": table}, listening(arm_model()))) == ["push"]


@pytest.mark.parametrize(("worn", "expected"), [(None, ["push"]), (True, ["push"]), (False, [])])
def test_only_a_doffed_device_is_silent(worn, expected):
    pipeline = listening(arm_model())
    pipeline.body.site("wrist").worn = worn
    assert names(run_tables(arm_tables([(5, "push")], 10)[0], pipeline)) == expected


@pytest.mark.parametrize(("buzzing_s", "expected"), [((5, 6.5), []), ((3, 4), ["shake"])])
def test_a_buzz_is_no_movement(buzzing_s, expected):
    pipeline = listening(builtin=("shake",))
    pipeline.body.site("wrist").buzzing_s = buzzing_s
    assert names(run_tables(arm_tables([(5, "shake")], 10)[0], pipeline)) == expected


def test_another_limb_serves_when_the_taught_one_is_absent():
    table = arm_tables([(5, "push")], 10)[0]["wrist.acc"]
    assert names(run_tables({"arm.acc": table}, listening(arm_model()))) == ["push"]
    assert not run_tables({"chest.acc": table}, listening(arm_model()))


@pytest.mark.parametrize("rate_hz", [12.5, 50, 200])
@pytest.mark.parametrize("seed", range(3))
def test_built_in_gestures_work_any_way_round(rate_hz, seed):
    table = arm_tables(SCRIPT, 36, rate_hz, seed)[0]["wrist.acc"]
    table[:, 1:] = table[:, 1:] @ np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    assert names(run_tables({"wrist.acc": table}, listening(builtin=BUILTIN_GESTURES))) == list(
        BUILTIN_GESTURES
    )


def test_built_in_gestures_are_off_until_named():
    tables, _ = arm_tables(SCRIPT, 36)
    assert not run_tables(tables, listening())
    pipeline = listening()
    pipeline.gestures.enable_builtin(("shake", "circle"))
    assert pipeline.gestures.names == ("shake",)
    assert names(run_tables(tables, pipeline)) == ["shake"]
    with pytest.raises(ValueError, match="'wave' is not built in"):
        GestureOptions(builtin=("wave",))


def test_one_movement_gives_one_event_when_a_taught_gesture_is_like_a_built_in_one():
    tables, labels = arm_lesson(["double_twist"])
    model = train(examples_of(tables, [label._replace(name="lamp") for label in labels]))
    tables, _ = arm_tables([(5, "double_twist")], 10, seed=5)
    assert names(run_tables(tables, listening(model, builtin=BUILTIN_GESTURES))) == ["lamp"]


def test_a_taught_gesture_that_waits_for_a_longer_pause_still_wins_and_the_report_says_so():
    tables, labels = arm_lesson(["double_twist"])
    model = train(examples_of(tables, [label._replace(name="lamp") for label in labels]))
    assert any('"lamp" is like the built-in double_twist' in warning for warning in model.report.warnings)
    assert not any("built-in" in warning for warning in arm_model().report.warnings)
    patient = replace(model, recogniser=replace(model.recogniser, trigger=Trigger(0.08, 1.3)))
    tables, _ = arm_tables([(5, "double_twist"), (12, "shake")], 18, seed=5)
    assert names(run_tables(tables, listening(patient, builtin=BUILTIN_GESTURES))) == ["lamp", "shake"]


def test_names_that_differ_in_letter_case_are_one_gesture():
    tables, labels = arm_lesson(["circle"])
    spelled = [label._replace(name="shake" if n < 2 else "Shake") for n, label in enumerate(labels)]
    assert listening(train(examples_of(tables, spelled)), builtin=("shake",)).gestures.names == ("Shake",)


def test_built_in_gestures_stay_quiet_through_a_hospital_shift(shared):
    tables = load_tables(shared / "recordings" / "nurse_shifts" / "n15_1", end_s=3600)
    assert not run_tables(tables, listening(builtin=BUILTIN_GESTURES))


def test_a_wrong_trigger_as_a_counter_example_stops_its_like():
    tables, _ = arm_tables([(5, "push")], 10, seed=7)
    tables["wrist.acc"][:, 2] += 0.4 * tables["wrist.acc"][:, 1]
    pipeline = listening(arm_model())
    assert names(run_tables(tables, pipeline)) == ["push"]
    corrected = train([*arm_model().examples, pipeline.gestures.last_trigger])
    assert not run_tables(tables, listening(corrected))
    assert names(run_tables(arm_tables([(5, "push")], 10, seed=8)[0], listening(corrected))) == ["push"]


def test_an_optical_model_keeps_the_ppg_on_unless_arming_is_in_use():
    pipeline = listening(finger_model())
    pipeline.declare("wrist", ["acc", "gyro", "ppg"])
    site = pipeline.body.site("wrist")
    pipeline.add(Samples("wrist", "acc", np.zeros(1), np.ones((1, 3))))
    pipeline.advance(1)
    assert (site.ppg_wanted_by, site.gyro_wanted_by) == ({"gestures"}, set())
    pipeline.gestures.options = GestureOptions(armed_only=True)
    pipeline.advance(2)
    assert not site.ppg_wanted_by
    pipeline.gestures.arm(5)
    pipeline.advance(5)
    assert site.ppg_wanted_by == {"gestures"}
    pipeline.advance(8)
    assert not site.ppg_wanted_by


def test_an_inertial_model_asks_for_no_further_sensor():
    pipeline = listening(arm_model())
    pipeline.declare("wrist", ["ppg"])
    pipeline.gestures.arm(1e9)
    run_tables(arm_tables([], 3)[0], pipeline)
    assert not pipeline.body.site("wrist").ppg_wanted_by | pipeline.body.site("wrist").gyro_wanted_by


def turning_tables(script, seed):
    """Two gestures that differ only in a turn about the vertical, which no accelerometer sees."""
    tables, labels = arm_tables([(start_s, "push") for start_s, _ in script], script[-1][0] + 5, seed=seed)
    gyro = tables["wrist.gyro"]
    for label, (_, name) in zip(labels, script, strict=True):
        gyro[(gyro[:, 0] > label.start_s) & (gyro[:, 0] < label.end_s), 3] += 90 if name == "left" else -90
    return tables, [label._replace(name=name) for label, (_, name) in zip(labels, script, strict=True)]


def test_the_gyroscope_is_used_where_it_helps_and_waited_for_and_done_without():
    model = train(examples_of(*turning_tables(in_turn(["left", "right"], 5), seed=0)))
    tables, _ = turning_tables([(5, "right"), (10, "left"), (15, "right")], seed=1)
    pipeline = listening(model)
    events = run_tables(tables, pipeline)
    assert names(events) == ["right", "left", "right"]
    assert pipeline.body.site("wrist").gyro_wanted_by == {"gestures"}
    assert hurried(tables, listening(model), 0.2, lag_s=1.2) == events
    assert len(run_tables({"wrist.acc": tables["wrist.acc"]}, listening(model))) == 3


def test_a_swing_of_the_arm_is_no_finger_gesture():
    tables, _ = finger_tables([(10, "pinch")], 15, seed=3, arm_script=[(9.8, "circle")])
    assert not run_tables(tables, listening(finger_model()))


def test_a_loose_strap_gives_one_warning_and_no_gesture():
    tables, _ = finger_tables([(10, "pinch"), (16, "pinch")], 20, size=40)
    assert [event.kind for event in run_tables(tables, listening(finger_model()))] == ["loose_strap"]


def test_off_the_skin_there_is_a_warning_and_no_gesture():
    tables, _ = finger_tables([(40, "pinch")], 45)
    light = tables["wrist.ppg"]
    light[:, 1] += (
        np.random.default_rng(0).normal(0, 150, len(light))
        - finger_tables([], 45)[0]["wrist.ppg"][:, 1]
        + 2e5
    )
    assert [event.kind for event in run_tables(tables, listening(finger_model()))] == ["off_skin"]


@settings(max_examples=12)
@given(
    st.sampled_from([1 / 60, 3, 12.5, 400]),
    st.sampled_from([0.0, 1e-9, 0.3, 1e9]),
    st.booleans(),
    st.integers(0, 99),
)
def test_no_signal_raises_or_leaves_the_detector_stuck(rate_hz, size, optical, seed):
    rng = np.random.default_rng(seed)
    time_s = np.sort(rng.uniform(-16, -1, max(round(15 * rate_hz), 1)))
    noise = np.column_stack(
        (time_s, size * rng.normal(size=(len(time_s), 3)) * (np.sin(time_s) > 0)[:, None])
    )
    tables = finger_tables([(28, "pinch")], 32)[0] if optical else arm_tables([(5, "push")], 9)[0]
    tables = {name: np.vstack((noise[:, : table.shape[1]], table)) for name, table in tables.items()}
    pipeline = listening(finger_model() if optical else arm_model(), builtin=BUILTIN_GESTURES)
    assert names(run_tables(tables, pipeline))[-1] == ("pinch" if optical else "push")


def test_the_confidence_floor_is_an_option():
    tables, _ = arm_tables([(5, "push")], 10, seed=9)
    [event] = run_tables(tables, pipeline := listening(arm_model()))
    stricter = replace(pipeline.gestures.options, min_confidence=min(event.confidence + 1e-6, 1))
    assert not run_tables(tables, listening(arm_model(), **vars(stricter)))


def test_a_finger_gesture_works_in_the_window_for_which_arming_lights_the_ppg():
    tables, _ = finger_tables([(25.5, "close_hand")], 30, seed=3)
    pipeline = listening(finger_model(), armed_only=True)
    early = {"wrist.acc": tables["wrist.acc"][:1000], "wrist.ppg": tables["wrist.ppg"][:1]}
    assert not run_tables(early, pipeline, finish=False)
    pipeline.gestures.arm(8)
    assert pipeline.body.site("wrist").ppg_wanted_by == {"gestures"}
    lit = {"wrist.acc": tables["wrist.acc"][1000:], "wrist.ppg": tables["wrist.ppg"][21 * 55 :]}
    assert names(run_tables(lit, pipeline)) == ["close_hand"]


def test_stepping_only_when_due_delays_no_gesture():
    table, pipeline = arm_tables(SCRIPT, 36)[0]["wrist.acc"], listening(arm_model(), builtin=BUILTIN_GESTURES)
    delays_s, steps = [], 0
    for packet in np.split(table, len(table) // 5):
        pipeline.add(Samples("wrist", "acc", packet[:, 0], packet[:, 1:]))
        events = pipeline.advance(packet[-1, 0])
        if packet[-1, 0] >= pipeline.gestures.due_s:
            events, steps = events + pipeline.hurry_gestures(), steps + 1
        delays_s += [packet[-1, 0] - event.decided_s for event in events]
    assert len(delays_s) == 5
    assert max(delays_s) < 0.1
    assert steps < len(table) / 5 / 4
