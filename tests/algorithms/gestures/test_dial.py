import json

import numpy as np
import pytest

from benchmarks.modelled_gestures import arm_tables, with_forearm_turned
from tests.support.gestures import arm_model, hurried, listening, names
from tests.support.pipelines import of_type, run_tables


def turning(*rolls, script=((5, "double_twist"),), rate_hz=25, end_s=20):
    return with_forearm_turned(arm_tables(script, end_s, rate_hz)[0]["wrist.acc"], rolls)


def dialled(table, pipeline=None, **options):
    pipeline = pipeline or listening(dial=("Double_Twist",), **options)
    return of_type(run_tables({"wrist.acc": table}, pipeline), "dial")


@pytest.mark.parametrize("rate_hz", [12.5, 25, 100])
@pytest.mark.parametrize("degrees", [48, -36])
def test_a_turn_sends_a_smooth_value_a_few_times_a_second_until_the_hand_rests(rate_hz, degrees):
    *turns, end = dialled(turning((7.5, 0), (10.5, degrees), rate_hz=rate_hz))
    assert len(turns) >= 7
    assert all(0 < event.step * np.sign(degrees) <= 10 for event in turns)
    assert min(np.diff([event.time_s for event in turns])) > 0.25
    assert (
        end.value
        == 50 + end.change
        == 50 + sum(event.step for event in turns)
        == pytest.approx(50 + degrees / 1.2, abs=3)
    )
    assert (end.phase, end.fraction, end.name) == ("end", end.value / 100, "double_twist")
    assert 11.5 < end.time_s < 12.5


@pytest.mark.parametrize("seed", range(4))
def test_the_twist_shows_the_forearm_however_the_device_sits(seed):
    table = turning((7.5, 0), (10.5, 48))
    table[:, 1:] = table[:, 1:] @ np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    change = dialled(table)[-1].value - 50
    assert abs(change) == pytest.approx(40, abs=3)
    assert dialled(table, reverse_dial=True)[-1].value - 50 == -change


def test_dropping_the_hand_ends_it_and_keeps_the_value():
    table = with_forearm_turned(turning((7.5, 0), (9, 30), (9.5, 30), (10.5, -40)), [(9.3, 0), (10, 80)], 1)
    end = dialled(table)[-1]
    assert end.time_s < 10
    assert end.value == pytest.approx(75, abs=4)


def test_nothing_is_sent_without_a_turn_in_time_or_for_a_gesture_with_no_dial():
    assert not dialled(turning((0, 0)))
    assert not dialled(turning((11, 0), (13, 50)))
    assert not dialled(with_forearm_turned(turning((0, 0)), [(7.5, 0), (8.5, 80)], 1))
    assert not dialled(turning((7.5, 0), (10, 50)), listening(builtin=("double_twist",)))


@pytest.mark.parametrize("again_s", [8.3, 8.4, 8.5, 8.6])
def test_a_second_twist_is_a_gesture_and_no_turn(again_s):
    table = turning((0, 0), script=[(5, "double_twist"), (again_s, "double_twist")])
    events = run_tables({"wrist.acc": table}, listening(dial=("double_twist",)))
    assert [event.type for event in events] == ["gesture", "gesture"]


def test_the_value_stops_at_its_end_and_goes_on_from_there_after_a_restart():
    before, after = listening(dial=("double_twist",)), listening(dial=("double_twist",))
    events = dialled(turning((7.5, 0), (10, 90)), before)
    assert (events[-1].value, sum(event.step for event in events)) == (100, pytest.approx(75, abs=3))
    after.gestures.restore(json.loads(json.dumps(before.gestures.snapshot())), 60)
    assert dialled(turning((7.5, 0), (10, -24)), after)[-1].value == pytest.approx(80, abs=3)


def test_a_lost_link_ends_it():
    table = turning((7.5, 0), (13, 60))
    end = dialled(table[(table[:, 0] < 9.5) | (table[:, 0] > 15)])[-1]
    assert (end.phase, round(end.time_s)) == ("end", 9)


@pytest.mark.parametrize("packet_s", [0.1, 0.7])
def test_a_taught_gesture_opens_it_too_whenever_the_detector_is_called(packet_s):
    tables = {"wrist.acc": turning((8, 0), (10, 40), script=[(5, "circle")])}
    whole = run_tables(tables, listening(arm_model(), dial=("circle",)))
    assert names(whole) == ["circle"]
    assert whole[-1].value == pytest.approx(83, abs=3)
    assert hurried(tables, listening(arm_model(), dial=("circle",)), packet_s) == whole
