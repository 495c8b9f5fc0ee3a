import numpy as np
import pytest

from tests.support.nights import HOUR, MINUTE, events_of, restarted, states
from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.wrists import pipeline_of, slow

TURNS = ("bedtime", "up_in_night", "back_to_bed", "morning")


def turns(events):
    return [event.type for event in events if event.type in TURNS]


def from_the_clock(hour):
    """A pipeline whose time 0 is that hour, with night from 21:00 to 06:00."""
    pipeline = pipeline_of("wear", "sleep")
    pipeline.sleep.use_hours(lambda time_s: not 6 <= (hour + time_s / HOUR) % 24 < 21)
    return pipeline


def without(table, start_min, end_min):
    return table[(table[:, 0] < start_min * MINUTE) | (table[:, 0] >= end_min * MINUTE)]


@pytest.mark.parametrize("pipeline", [lambda: None, lambda: from_the_clock(22)], ids=["no clock", "clock"])
def test_a_night_with_two_trips_has_one_bedtime_and_one_morning(pipeline):
    trips = ("sleep", 120), ("up", 6), ("sleep", 120), ("up", 25), ("sleep", 220)
    events = events_of(slow(("up", 60), *trips, ("up", 60)), pipeline=pipeline(), finish=False)
    assert turns(events) == ["bedtime", *["up_in_night", "back_to_bed"] * 2, "morning"]
    (bedtime,), (morning,) = of_type(events, "bedtime"), of_type(events, "morning")
    assert 60 * MINUTE < bedtime.time_s < bedtime.decided_s < 95 * MINUTE
    assert morning.time_s == pytest.approx(551 * MINUTE, abs=5 * MINUTE)
    assert (morning.reason, morning.decided_s < 563 * MINUTE) == ("up", True)


def test_with_a_clock_a_quarter_of_an_hour_up_before_dawn_is_not_the_morning():
    table = slow(("up", 30), ("sleep", 360), ("up", 15), ("sleep", 150), ("up", 20))
    events = events_of(table, pipeline=from_the_clock(22), finish=False)
    assert turns(events) == ["bedtime", "up_in_night", "back_to_bed", "morning"]
    assert of_type(events, "morning")[0].decided_s == pytest.approx(560 * MINUTE, abs=2 * MINUTE)


def test_sleeping_on_after_the_morning_brings_no_second_one():
    table = slow(("up", 30), ("sleep", 420), ("up", 20), ("sleep", 90), ("up", 200))
    assert turns(events_of(table)) == ["bedtime", "morning"]


def test_each_night_gets_its_own():
    night = ("sleep", 400), ("up", 180)
    assert turns(events_of(slow(("up", 30), *night, *night))) == ["bedtime", "morning"] * 2


def test_an_afternoon_nap_is_no_bedtime_but_a_night_workers_sleep_is():
    nap = events_of(slow(("up", 30), ("sleep", 120), ("up", 140)), pipeline=from_the_clock(13))
    assert (turns(nap), of_type(nap, "sleep_summary")[0].nap) == ([], True)
    day = events_of(slow(("up", 30), ("sleep", 400), ("up", 20)), pipeline=from_the_clock(8), finish=False)
    assert turns(day) == ["bedtime", "morning"]


def test_after_the_alarm_getting_up_is_the_morning_at_once():
    pipeline = from_the_clock(23)

    def ring(body):
        if body.now_s == 260 * MINUTE:
            pipeline.sleep.routine.alarm_rang()

    events = events_of(slow(("up", 20), ("sleep", 240), ("up", 2)), act=ring, pipeline=pipeline, finish=False)
    assert (turns(events), of_type(events, "morning")[0].reason) == (["bedtime", "morning"], "alarm")
    assert pipeline.sleep.routine.phase == "day"


def test_a_fall_out_of_bed_is_no_morning_and_no_longer_in_bed():
    pipeline = pipeline_of("wear", "sleep")
    table = slow(("up", 20), ("sleep", 400), ("up", 30), ("sleep", 150))
    events = events_of(
        table,
        act=lambda body: setattr(body, "fallen", body.now_s > 7 * HOUR),
        pipeline=pipeline,
        finish=False,
    )
    assert turns(events) == ["bedtime"]
    assert pipeline.sleep.routine.phase != "in_bed"


@pytest.mark.parametrize("awake_min", [130, 180])
def test_a_broken_night_is_one_night(awake_min):
    events = events_of(slow(("up", 20), ("sleep", 165), ("up", awake_min), ("sleep", 165), ("up", 45)))
    first, whole = of_type(events, "sleep_summary")
    assert (whole.in_bed, whole.nap, whole.awakenings) == (first.in_bed, False, 1)
    assert whole.total_sleep_min > 280
    assert turns(events) == ["bedtime", "up_in_night", "back_to_bed", "morning"]


def test_a_short_sleep_in_the_nights_hours_is_the_night():
    events = events_of(
        slow(("up", 20), ("sleep", 150), ("up", 240)), pipeline=from_the_clock(1), finish=False
    )
    assert [summary.nap for summary in of_type(events, "sleep_summary")] == [False]
    assert turns(events) == ["bedtime", "up_in_night", "morning"]


def test_a_night_cut_short_says_so_and_its_morning_waits_for_the_wearer():
    events = events_of(without(slow(("up", 20), ("sleep", 460), ("up", 20)), 180, 480), finish=False)
    (night,) = of_type(events, "sleep_summary")
    assert (night.cut_short, night.nap, night.time_s) == (True, False, pytest.approx(3 * HOUR, abs=60))
    assert night.unmonitored_min == pytest.approx(240, abs=10)
    assert "at least" in night.message
    assert [e.decided_s > 480 * MINUTE for e in of_type(events, "morning")] == [True]


def test_a_night_that_ends_with_getting_up_is_not_cut_short_by_leaving_the_house():
    events = events_of(without(slow(("up", 20), ("sleep", 400), ("up", 320)), 435, 735))
    assert [(e.cut_short, e.unmonitored_min) for e in of_type(events, "sleep_summary")] == [(False, 0)]


def test_a_restart_in_the_night_brings_no_second_bedtime():
    table, before = slow(("up", 30), ("sleep", 400), ("up", 20)), pipeline_of("wear", "sleep")
    assert turns(events_of(table[:400], pipeline=before, finish=False)) == ["bedtime"]
    after = restarted(before, 60, 0)
    assert after.sleep.routine.phase == "in_bed"
    rest = table[402:] - np.array([table[402, 0], 0, 0, 0])
    assert turns(events_of(rest, pipeline=after, finish=False)) == ["morning"]


def test_the_night_so_far_can_be_read_on_waking():
    pipeline = pipeline_of("wear", "sleep")
    assert pipeline.sleep.so_far() is None
    events = events_of(slow(("up", 30), ("sleep", 400), ("up", 2)), pipeline=pipeline, finish=False)
    assert not of_type(events, "sleep_summary")
    assert 370 < pipeline.sleep.so_far().total_sleep_min <= 400


@pytest.mark.parametrize(("sat_min", "summaries"), [(35, [False]), (200, [True])])
def test_a_gesture_wakes_at_once_and_takes_back_a_short_stillness(sat_min, summaries):
    at_s = (30 + sat_min) * MINUTE

    def gesture(body):
        body.gestured_s = at_s if body.now_s >= at_s else body.gestured_s

    events = events_of(slow(("up", 30), ("sleep", sat_min + 20)), act=gesture)
    assert states(events) == ["awake", "asleep", "awake"]
    assert of_type(events, "sleep")[-1].decided_s == at_s
    assert not of_type(events, "got_up")
    assert [bool(summary.periods) for summary in of_type(events, "sleep_summary")] == summaries


def test_a_restless_real_night_has_one_bedtime_and_one_morning(shared):
    tables = {"wrist.acc": load_tables(shared / "recordings/ichi14_sleep/p002")["wrist.acc"][::3]}
    events = run_tables(tables, pipeline_of("wear", "sleep"))
    assert len(of_type(events, "sleep", state="asleep")) > 5
    assert [turn for turn in turns(events) if turn in ("bedtime", "morning")] == ["bedtime", "morning"]
