import numpy as np
import pytest

from benchmarks.modelled_gestures import arm_tables, shaking_table
from tests.support.gestures import arm_lesson, examples_of, hurried, listening, names
from tests.support.pipelines import load_tables, run_tables
from wearable2mqtt.algorithms.gestures.training import train


def calling(model=None, **options):
    pipeline = listening(model, **options)
    pipeline.gestures.reserve_for_sos("Shake")
    return pipeline


def struggling(table):
    """The arm is never at rest before the shaking."""
    return table + np.sin(5 * table[:, :1]) * (table[:, :1] < 5) * (0, 0.4, 0, 0.3)


@pytest.mark.parametrize("duration_s", [1.5, 2.5, 3, 3.3, 3.6, 4, 6, 15, 90])
@pytest.mark.parametrize(("rate_hz", "rhythm_hz"), [(12.5, 3), (25, 5), (100, 4)])
def test_a_shake_of_any_length_calls_once_and_within_three_seconds(duration_s, rate_hz, rhythm_hz):
    table = shaking_table(5, duration_s, rate_hz, rhythm_hz, seed=round(duration_s))
    (event,) = run_tables({"wrist.acc": table}, calling())
    assert event.name == "shake"
    assert 5 < event.time_s < event.decided_s < 8.2


def test_a_long_shake_is_nothing_to_someone_with_no_sos_gesture():
    assert not run_tables({"wrist.acc": shaking_table(5, 8)}, listening(builtin=("shake",)))


def test_a_breather_is_the_same_call_and_a_later_shake_is_another():
    first = shaking_table(5, 6)
    pieces = [first[first[:, 0] < 12], shaking_table(0, 6) + np.array([12, 0, 0, 0])]
    table = np.vstack([*pieces, shaking_table(5, 6) + np.array([24, 0, 0, 0])])
    assert [round(event.time_s) for event in run_tables({"wrist.acc": table}, calling())] == [6, 30]


@pytest.mark.parametrize(("duration_s", "fallen", "calls"), [(4, False, 0), (6, False, 1), (4, True, 1)])
def test_amid_other_movement_it_takes_longer_unless_the_wearer_has_fallen(duration_s, fallen, calls):
    pipeline = calling()
    pipeline.body.fallen = fallen
    assert len(run_tables({"wrist.acc": struggling(shaking_table(5, duration_s))}, pipeline)) == calls


def test_the_call_does_not_depend_on_when_the_detector_is_called():
    tables = {"wrist.acc": shaking_table(5, 9)}
    assert hurried(tables, calling(), 0.3) == run_tables(tables, calling())


def test_neither_a_taught_lookalike_nor_a_raised_floor_wins_over_it():
    tables, labels = arm_lesson(["shake"])
    model = train(examples_of(tables, [label._replace(name="lamp") for label in labels]))
    tables, _ = arm_tables([(5, "shake")], 10, seed=5)
    assert names(run_tables(tables, listening(model, builtin=("shake",)))) == ["lamp"]
    assert names(run_tables(tables, calling(model))) == ["shake"]
    assert names(run_tables(tables, calling(min_confidence=1.0))) == ["shake"]


@pytest.mark.parametrize("name", ["spcup2015/train06", "weda_fall/u01_d02_r01", "weda_fall/u23_d10_r01"])
def test_running_and_clapping_call_nobody(shared, name):
    assert not run_tables(load_tables(shared / "recordings" / name), calling())
