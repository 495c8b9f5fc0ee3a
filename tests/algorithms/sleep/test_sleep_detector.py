import json
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lab.accuracy.metrics import grid, inside, kappa
from tests.support.nights import HOUR, MINUTE, events_of, restarted, states
from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.wrists import (
    FLAT,
    TILTED,
    busy,
    coarse,
    gap,
    pipeline_of,
    sleeping,
    slow,
    still,
    timed,
)

SCORERS = ["trained", "angle", "cole_kripke", "sadeh", "by_age"]


@cache
def nap():
    return timed(busy(5 * MINUTE), sleeping(55 * MINUTE), busy(15 * MINUTE))


@pytest.mark.parametrize("scorer", SCORERS)
def test_every_scorer_follows_a_nap_live(scorer):
    events = events_of(nap(), scorer)
    changes = of_type(events, "sleep")
    assert [(e.previous, e.state) for e in changes] == list(pairwise(["unknown", "awake", "asleep", "awake"]))
    assert 5 * MINUTE < changes[1].time_s < 30 * MINUTE
    assert 55 * MINUTE < changes[2].decided_s < 64 * MINUTE
    (summary,) = of_type(events, "sleep_summary")
    assert summary.nap
    assert 25 < summary.total_sleep_min <= 55


@pytest.mark.parametrize("scorer", SCORERS[:3])
def test_one_sample_a_minute_is_enough(scorer):
    events = events_of(slow(("up", 30), ("sleep", 90), ("up", 30))[::2], scorer)
    assert states(events) == ["awake", "asleep", "awake"]


@pytest.mark.parametrize("scorer", ["trained", "angle", "cole_kripke"])
def test_a_turn_in_bed_does_not_wake_the_sleeper(scorer):
    events = events_of(timed(busy(60), sleeping(45 * MINUTE), busy(3), sleeping(15 * MINUTE, FLAT)), scorer)
    assert states(events) == ["awake", "asleep"]
    assert not of_type(events, "got_up")


@pytest.mark.parametrize("scorer", SCORERS[:4])
def test_a_band_on_the_nightstand_never_sleeps(scorer):
    events = events_of(timed(busy(5 * MINUTE), still(40 * MINUTE)), scorer)
    assert states(events) == ["awake", "unknown"]
    assert [summary.periods for summary in of_type(events, "sleep_summary")] == [[]]


def test_sleep_is_taken_back_when_a_coarse_band_turns_out_to_have_been_doffed():
    events = events_of(timed(coarse(busy(8)), coarse(still(3 * HOUR, TILTED))))
    assert states(events) == ["awake", "asleep", "unknown"]
    assert [summary.periods for summary in of_type(events, "sleep_summary")] == [[]]


def test_missing_time_is_unknown_and_unmonitored():
    events = events_of(timed(busy(60), sleeping(44 * MINUTE), gap(10 * MINUTE), sleeping(30 * MINUTE)))
    assert states(events) == ["awake", "asleep", "unknown", "asleep"]
    (summary,) = of_type(events, "sleep_summary")
    assert not inside(np.arange(45.5, 55) * MINUTE, summary.periods).any()
    assert (summary.unmonitored_min, summary.awakenings, summary.wake_after_onset_min) == (10, 0, 0)


@pytest.mark.parametrize("scorer", SCORERS[:4])
@pytest.mark.parametrize("lost_min", [2, 150])
def test_a_dropped_link_and_a_turn_after_it_do_not_wake_the_sleeper(scorer, lost_min):
    after = sleeping(200), busy(3), sleeping(20 * MINUTE, FLAT)
    events = events_of(timed(busy(60), sleeping(44 * MINUTE), gap(lost_min * MINUTE), *after), scorer)
    assert states(events) == ["awake", "asleep", "unknown", "asleep"]
    assert of_type(events, "sleep_summary")[0].wake_after_onset_min <= 1


def test_a_sleeper_who_turned_while_the_link_was_down_is_still_asleep():
    rows = np.vstack((busy(60), sleeping(40 * MINUTE), gap(5 * MINUTE), sleeping(MINUTE, (0.0, 0.6, 0.8))))
    assert states(events_of(timed(coarse(rows)))) == ["awake", "asleep", "unknown", "asleep"]


def test_someone_who_woke_while_the_link_was_down_is_awake():
    table = timed(busy(60), sleeping(44 * MINUTE), gap(40 * MINUTE), busy(6 * MINUTE))
    assert states(events_of(table)) == ["awake", "asleep", "unknown", "awake"]


def test_lying_after_a_fall_is_not_sleep():
    events = events_of(nap(), act=lambda body: setattr(body, "fallen", body.now_s > 300))
    assert states(events) == ["awake"]
    assert of_type(events, "sleep_summary")[0].periods == []


@pytest.mark.parametrize("lost_s", [0, 120])
def test_a_fall_ends_sleep_at_once_even_while_no_data_comes(lost_s):
    table = timed(busy(60), sleeping(44 * MINUTE), gap(lost_s), sleeping(2 * MINUTE))
    fallen_s = range(45 * MINUTE + lost_s // 2, 45 * MINUTE + lost_s // 2 + 30)
    events = events_of(table, act=lambda body: setattr(body, "fallen", body.now_s in fallen_s))
    assert [state for state in states(events) if state != "unknown"] == ["awake", "asleep", "awake"]
    assert of_type(events, "sleep")[-1].decided_s <= 45 * MINUTE + lost_s + 2


@pytest.mark.parametrize(("steps", "times_s"), [(30, [3009]), (4, [])])
def test_a_walk_in_the_night_is_getting_up_at_once_and_once(steps, times_s):
    def walk(body):
        if 3000 <= body.now_s < 3000 + steps:
            body.steps, body.last_step_s = body.steps + 1, body.now_s

    events = events_of(nap()[:40_000], act=walk)
    assert [event.decided_s for event in of_type(events, "got_up")] == times_s
    assert [event.decided_s for event in of_type(events, "sleep", previous="asleep")] == times_s


def test_a_night_is_summarised_after_rising_with_figures_that_add_up():
    def heart(body):
        body.heart_rate_bpm = 52.0 if body.sleep == "asleep" else 75.0

    table = slow(("up", 60), ("sleep", 200), ("up", 12), ("sleep", 200), ("up", 60))
    events = events_of(table, act=heart, finish=False)
    (night,) = of_type(events, "sleep_summary")
    assert night.in_bed == pytest.approx(HOUR, abs=2 * MINUTE)
    assert night.time_s == pytest.approx(472 * MINUTE, abs=6 * MINUTE)
    assert night.decided_s < 505 * MINUTE
    assert 5 < night.onset_latency_min < 30
    assert 12 <= night.wake_after_onset_min < 35
    in_bed_min = night.onset_latency_min + night.total_sleep_min + night.wake_after_onset_min
    assert in_bed_min == (night.time_s - night.in_bed) / MINUTE == len(night.trace.states) / 2
    assert night.efficiency == pytest.approx(night.total_sleep_min / in_bed_min, abs=0.001)
    assert (night.awakenings, night.resting_heart_rate, night.nap) == (1, 52, False)
    assert len(of_type(events, "got_up")) == 2
    assert "trace" not in json.loads(json.dumps(night.payload(), allow_nan=False))


def test_an_evening_nap_stays_apart_from_the_night():
    table = slow(("up", 30), ("sleep", 60), ("up", 45), ("sleep", 300), ("up", 45))
    doze, night = of_type(events_of(table), "sleep_summary")
    assert (doze.nap, night.nap) == (True, False)
    assert night.in_bed > 130 * MINUTE


def test_going_back_to_bed_continues_the_night():
    table = slow(("up", 30), ("sleep", 240), ("up", 50), ("sleep", 120), ("up", 45))
    first, whole = of_type(events_of(table), "sleep_summary")
    assert whole.in_bed == first.in_bed
    assert whole.total_sleep_min > first.total_sleep_min + 80


def test_the_time_since_the_start_makes_no_difference():
    def onset_s(up_min):
        table = np.vstack(
            (slow(("up", 240))[-2 * up_min :], slow(("sleep", 80)) + np.array([4 * HOUR, 0, 0, 0]))
        )
        return of_type(events_of(table), "sleep", state="asleep")[0].time_s

    assert onset_s(60) == onset_s(240)


def test_a_restart_in_the_night_onto_another_clock_loses_only_its_own_minutes():
    table, before = slow(("up", 60), ("sleep", 400), ("up", 45)), pipeline_of("wear", "sleep")
    (unbroken,) = of_type(events_of(table), "sleep_summary")
    events_of(table[:500], pipeline=before, finish=False)
    rest = table[510:] - np.array([table[510, 0] - 7, 0, 0, 0])
    events = events_of(rest, pipeline=restarted(before, 330, 7))
    (night,) = of_type(events, "sleep_summary")
    assert states(events) == ["asleep", "awake"]
    assert night.unmonitored_min == pytest.approx(5, abs=1)
    assert night.total_sleep_min == pytest.approx(unbroken.total_sleep_min - 5, abs=2)


def test_a_night_cut_off_by_days_without_power_is_still_summarised():
    before = pipeline_of("wear", "sleep")
    events_of(slow(("up", 60), ("sleep", 240)), pipeline=before, finish=False)
    (night,) = of_type(restarted(before, 72 * HOUR, 0).advance(60), "sleep_summary")
    assert night.time_s == pytest.approx(-72 * HOUR, abs=10 * MINUTE)
    assert night.total_sleep_min > 200


def test_endless_sleep_keeps_bounded_state():
    pipeline = pipeline_of("wear", "sleep")
    assert (
        len(of_type(events_of(slow(("sleep", 23 * 60)), pipeline=pipeline, finish=False), "sleep_summary"))
        == 1
    )
    assert len(pipeline.sleep.log.table) < 6 * 120


@settings(max_examples=3)
@given(block_s=st.floats(5, 2000), scorer=st.sampled_from(["trained", "sadeh"]))
def test_block_size_changes_nothing(block_s, scorer):
    assert events_of(nap(), scorer, block_s=block_s) == events_of(nap(), scorer)


def test_a_real_night_agrees_with_polysomnography(shared):
    folder = shared / "recordings/walch_sleep/8258170"
    events = run_tables(load_tables(folder), pipeline_of("wear", "sleep"))
    times, labels = grid(json.loads((folder / "truth.json").read_text())["sleep"], 30)
    found = inside(times, of_type(events, "sleep_summary")[-1].periods)
    assert kappa([label == "sleep" for label in labels], found) > 0.4


def test_a_finished_night_is_not_summarised_again_when_the_clock_runs_on():
    pipeline = pipeline_of("wear", "sleep")
    assert len(of_type(events_of(slow(("up", 30), ("sleep", 120)), pipeline=pipeline), "sleep_summary")) == 1
    assert not of_type(pipeline.advance(12 * HOUR), "sleep_summary")


@settings(max_examples=8)
@given(
    stretches=st.lists(
        st.tuples(st.sampled_from([0.0, 0.002, 0.04, 7.0, 200.0]), st.sampled_from([0.0, 1e-9, 1.0, 1e11])),
        min_size=1,
        max_size=4,
    ),
    scorer=st.sampled_from(["trained", "sadeh"]),
)
def test_no_rubbish_leaves_wear_or_sleep_stuck(stretches, scorer):
    rng = np.random.default_rng(0)
    time_s = np.concatenate([np.full(1500 if step_s < 1 else 10, step_s) for step_s, _ in stretches]).cumsum()
    values = np.vstack([rng.normal(0, size, (1500 if step_s < 1 else 10, 3)) for step_s, size in stretches])
    table = np.vstack((np.column_stack((time_s, values)), timed(nap()[:40_000, 1:], start_s=time_s[-1] + 1)))
    events = events_of(table, scorer)
    json.dumps([event.payload() for event in events], allow_nan=False)
    assert states(events)[-1] == "asleep"
