import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.modelled_gestures import arm_tables, turned_on_the_arm
from tests.support.gestures import ARM_NAMES, arm_model, examples_of, listening
from tests.support.pipelines import run_tables
from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.movements import Span
from wearable2mqtt.algorithms.gestures.shapes import shape_of, turned_to
from wearable2mqtt.algorithms.gestures.warping import paced, rms, stretched
from wearable2mqtt.algorithms.samples import Series


def shape(name, degrees=0, view="acc"):
    tables, labels = arm_tables([(3, name)], 8)
    tables = {key: turned_on_the_arm(table, degrees, axis=0) for key, table in tables.items()}
    return shape_of(examples_of(tables, labels)[0], view)


@pytest.mark.parametrize("view", ["acc", "gyro"])
@pytest.mark.parametrize("degrees", [-40, 25])
def test_a_course_is_turned_into_the_posture_of_another(view, degrees):
    taught, made = shape("circle", 0, view), shape("circle", degrees, view)
    [turned] = turned_to(made, taught.course[None], taught.traits[None])
    assert rms(turned - made.course) < 0.15 * rms(taught.course - made.course)


def test_a_course_made_palm_up_is_not_turned_into_one_made_palm_down():
    down, up = shape("circle"), shape("circle", 180)
    assert rms(turned_to(up, down.course[None], down.traits[None])[0] - down.course) < 0.1


@pytest.mark.parametrize("degrees", [-45, 45])
@pytest.mark.parametrize("name", ARM_NAMES)
def test_gestures_are_found_after_the_band_has_turned_on_the_arm(name, degrees):
    table = turned_on_the_arm(arm_tables([(5, name)], 10, seed=3)[0]["wrist.acc"], degrees, axis=0)
    assert [event.name for event in run_tables({"wrist.acc": table}, listening(arm_model()))] == [name]


def test_a_repeated_stroke_is_more_intricate_than_a_single_one():
    assert shape("flip").intricacy < 0.8 * shape("double_twist").intricacy


def test_heavier_rows_get_more_points():
    values = np.arange(4.0)[:, None]
    assert paced(values, np.full(4, 3.0)) == pytest.approx(stretched(values))
    assert paced(values, np.array([1.0, 1, 7, 1]))[:, 0] == pytest.approx(np.repeat(range(4), [4, 4, 28, 4]))


@given(st.integers(3, 400), st.sampled_from([0, 1e-9, 1, 1e6]), st.sampled_from([0, 1]))
def test_any_movement_has_a_finite_shape_and_confidence(cells, size, gravity):
    time_s, values = np.arange(cells) / 25, gravity + size * np.random.default_rng(0).normal(size=(cells, 3))
    movement = Example(None, Span(0, time_s[-1]), {"acc": Series(time_s, values)})
    assert np.isfinite(shape_of(movement, "acc").course).all()
    assert 0 <= arm_model().recogniser.judge(movement).confidence <= 1
