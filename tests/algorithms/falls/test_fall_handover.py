"""What one fall detector hands to another: after a restart, or when samples come late."""

import json

import pytest

from tests.support.falls import HANGING, IMPACT_AFTER_S, fall_pipeline, falling, resting, table, walking
from tests.support.pipelines import of_type, run_tables
from wearable2mqtt.algorithms.falls.sentry import LOOK_BACK_S


def fed(pipeline, *pieces, start_s=0.0):
    events = run_tables({"wrist.acc": table(*pieces, start_s=start_s)}, pipeline, finish=False)
    return of_type(events, "fall")


def after(*pieces, start_s=0.0):
    pipeline = fall_pipeline()
    fed(pipeline, *pieces, start_s=start_s)
    return pipeline


def hand_over(source, target):
    saved = json.loads(json.dumps(source.falls.snapshot()))
    target.falls.adopt(saved, target.body.now_s - source.body.now_s)
    assert target.take_events() == []


def test_it_is_undecided_from_the_jolt_until_the_fall_is_settled():
    pipeline, undecided = fall_pipeline(), {}
    rows = table(resting(10, HANGING), falling(), resting(60))
    for second in range(72):
        run_tables({"wrist.acc": rows[50 * second : 50 * second + 50]}, pipeline, finish=False)
        undecided[pipeline.body.now_s] = pipeline.falls.undecided
    assert [now_s for now_s, waiting in undecided.items() if waiting] == list(range(11, 66))


def test_down_since_is_the_impact_of_a_confirmed_fall_until_a_false_alarm_is_answered():
    pipeline = after(walking(10), falling(), resting(8))
    assert pipeline.falls.down_since_s is None
    fed(pipeline, resting(60), start_s=20)
    assert pipeline.falls.down_since_s == pytest.approx(10 + IMPACT_AFTER_S, abs=0.2)
    pipeline.falls.false_alarm()
    assert (pipeline.falls.down_since_s, pipeline.body.fallen) == (None, False)


def test_a_fall_found_from_a_cold_start_in_late_samples_is_followed_by_the_running_detector():
    running = after(resting(10), start_s=20)
    hand_over(after(walking(LOOK_BACK_S), falling(), resting(8)), running)
    assert running.body.fallen
    (event,) = fed(running, resting(60), start_s=30)
    assert (event.stage, round(event.time_s), event.decided_s) == ("confirmed", 11, 66)


def test_a_fall_that_was_cancelled_is_not_taken_up_again():
    pieces = walking(10), falling(), resting(8)
    running = after(*pieces)
    running.falls.cancel("a gesture")
    running.take_events()
    restarted = fall_pipeline()
    restarted.start_at(running.body.now_s + 3)
    restarted.falls.restore(running.falls.snapshot(), 3)
    for pipeline in (running, restarted):
        hand_over(after(*pieces), pipeline)
        assert not pipeline.body.fallen


@pytest.mark.parametrize(("own_s", "adopted_s"), [(0, 15), (15, 0), (0, 0)])
def test_two_suspicions_become_one_with_the_earlier_deadline(own_s, adopted_s):
    running = after(walking(10), falling(), resting(25 - own_s), start_s=own_s)
    hand_over(after(walking(10), falling(), resting(8), start_s=adopted_s), running)
    (event,) = fed(running, resting(70), start_s=37)
    assert (event.stage, event.decided_s) == ("confirmed", 66)


def test_a_fall_that_the_other_detector_has_confirmed_is_not_confirmed_again():
    running = after(walking(10), falling(), resting(8))
    hand_over(after(walking(10), falling(), resting(60)), running)
    assert fed(running, resting(70), start_s=20) == []
    assert running.falls.down_since_s == pytest.approx(10 + IMPACT_AFTER_S, abs=0.2)
