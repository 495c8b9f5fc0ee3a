"""What follows an impact, what came before it and what was learnt, with a judge whose odds are given."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from tests.support.falls import (
    HANGING,
    IMPACT_AFTER_S,
    ON_THE_FLOOR,
    bouncing_drop,
    fall_pipeline,
    falling,
    reaching,
    resting,
    table,
    walking,
)
from tests.support.pipelines import of_type, run_tables
from wearable2mqtt.algorithms.falls.judges import (
    CLEAR_LOG_ODDS,
    NEEDED_LOG_ODDS,
    Evidence,
    TrainedJudge,
    peak_g,
)
from wearable2mqtt.algorithms.falls.lessons import FORGOTTEN_AFTER_S, MOST_LESSONS, MOST_LOG_ODDS

NEEDED = NEEDED_LOG_ODDS["medium"]
DOUBTFUL, BORDERLINE = NEEDED - 1.5, NEEDED + 0.5
CONFIRMED, RECOVERED = ["suspected", "confirmed"], ["suspected", "recovered"]
SOFT = falling(2.4)
WALKED_OFF = walking(10), falling(2.4, after=HANGING), resting(2, HANGING), walking(16)


@dataclass(frozen=True)
class Told(TrainedJudge):
    log_odds: float

    def evidence(self, windows):
        return Evidence(list(windows), self.log_odds) if max(map(peak_g, windows.values())) > 2.3 else None


class Wearer:
    def __init__(self, log_odds, start_s=0.0):
        self.pipeline, self.now_s = fall_pipeline(), start_s
        self.falls, self.body = self.pipeline.falls, self.pipeline.body
        self.judged(log_odds)

    def judged(self, log_odds):
        self.falls.judge = Told(None, None, NEEDED, log_odds)

    def events(self, *pieces, finish=False):
        rows = table(*pieces, start_s=self.now_s)
        self.now_s = rows[-1, 0] + 0.02
        return of_type(run_tables({"wrist.acc": rows}, self.pipeline, finish=finish), "fall")

    def does(self, *pieces, finish=False):
        return [event.stage for event in self.events(*pieces, finish=finish)]

    def restarted(self, elapsed_s):
        fresh = Wearer(self.falls.judge.log_odds, start_s=5000.0)
        fresh.pipeline.start_at(5000)
        fresh.falls.restore(json.loads(json.dumps(self.falls.snapshot())), elapsed_s)
        return fresh

    @property
    def sources(self):
        return [lesson.source for lesson in self.falls.lessons.current(self.body.now_s)]


def test_staying_down_after_a_doubtful_impact_alerts_within_a_minute_with_time_to_cancel():
    suspected, confirmed = Wearer(DOUBTFUL).events(walking(10), SOFT, resting(70))
    assert [suspected.stage, confirmed.stage] == CONFIRMED
    assert suspected.time_s == confirmed.time_s == pytest.approx(10 + IMPACT_AFTER_S, abs=0.2)
    assert suspected.decided_s + 20 <= confirmed.decided_s <= confirmed.time_s + 60
    assert "little movement" in suspected.reason


def test_a_doubt_is_undecided_but_silent():
    wearer = Wearer(DOUBTFUL)
    assert wearer.does(walking(10), SOFT, resting(20)) == []
    assert wearer.falls.undecided
    assert not wearer.body.fallen
    assert wearer.does(resting(1), finish=True) == []


@pytest.mark.parametrize("life", [walking(20), reaching(20, 0.4)], ids=["walks", "works"])
def test_ordinary_life_after_a_doubtful_impact_does_not_even_buzz(life):
    wearer = Wearer(DOUBTFUL)
    assert wearer.does(walking(10), SOFT, resting(8), life, resting(70)) == []
    assert not wearer.falls.undecided


def test_the_likelier_the_fall_the_more_the_wearer_may_stir():
    stirs = walking(10), SOFT, resting(8), reaching(6, 0.1), resting(60)
    assert Wearer(NEEDED - 0.1).does(*stirs) == CONFIRMED
    assert Wearer(NEEDED - 2.4).does(*stirs) == []


def test_a_doubt_needs_a_change_of_posture():
    assert Wearer(DOUBTFUL).does(walking(10), falling(2.4, after=HANGING), resting(70, HANGING)) == []


@pytest.mark.parametrize(("heard_s", "stages"), [(4, []), (12, CONFIRMED)])
def test_a_signal_that_is_lost_while_the_wearer_lies_there_alerts(heard_s, stages):
    wearer = Wearer(DOUBTFUL)
    wearer.does(walking(10), SOFT, resting(heard_s))
    assert [event.stage for event in of_type(wearer.pipeline.advance(100), "fall")] == stages


@pytest.mark.parametrize(("field", "value"), [("worn", False), ("charging", True)])
def test_a_band_that_was_put_down_ends_a_doubt(field, value):
    wearer = Wearer(DOUBTFUL)
    wearer.does(walking(10), SOFT, resting(8))
    setattr(wearer.body.site("wrist"), field, value)
    assert wearer.does(resting(70)) == []


@pytest.mark.parametrize(("posture", "stages"), [(ON_THE_FLOOR, CONFIRMED), (HANGING, [])])
def test_a_doubt_outlives_a_restart_if_the_wearer_still_lies_there(posture, stages):
    wearer = Wearer(DOUBTFUL)
    wearer.does(walking(10), SOFT, resting(12))
    assert wearer.restarted(120).does(resting(70, posture)) == stages


@pytest.mark.parametrize(("meanwhile", "stages"), [(resting(30), CONFIRMED), (walking(30), [])])
def test_a_doubt_from_late_samples_is_adopted_unless_the_wearer_has_walked_since(meanwhile, stages):
    late, running = Wearer(DOUBTFUL), Wearer(DOUBTFUL, start_s=20)
    late.does(walking(10), SOFT, resting(8))
    running.does(meanwhile)
    for _ in range(2):
        running.falls.adopt(late.falls.snapshot(), 30)
    assert running.does(resting(70)) == stages


@pytest.mark.parametrize(
    ("log_odds", "peak", "stages"),
    [
        (BORDERLINE, 2.4, []),
        (BORDERLINE, 5, CONFIRMED),
        (DOUBTFUL + 1, 6, CONFIRMED),
        (CLEAR_LOG_ODDS, 2.4, CONFIRMED),
    ],
    ids=["a flung arm", "a hard landing", "a doubtful hard landing", "a clear soft fall"],
)
def test_in_bed_an_impact_must_be_harder_or_clearer(log_odds, peak, stages):
    assert Wearer(log_odds).does(resting(240, HANGING), falling(peak), resting(70)) == stages


def test_someone_who_has_got_out_of_bed_is_watched_as_by_day():
    assert (
        Wearer(DOUBTFUL).does(resting(240), walking(18), resting(30, HANGING), SOFT, resting(70)) == CONFIRMED
    )


def test_a_band_dropped_on_a_bed_is_no_fall_but_a_faint_onto_it_is():
    held = resting(10, HANGING)
    events = Wearer(CLEAR_LOG_ODDS).events(held, bouncing_drop(), resting(60))
    assert [event.stage for event in events] == RECOVERED
    assert "dropped" in events[1].reason
    assert Wearer(DOUBTFUL).does(held, bouncing_drop(), resting(60)) == []
    assert Wearer(CLEAR_LOG_ODDS).does(held, bouncing_drop(weight_g=0.3), resting(60)) == CONFIRMED


def test_a_movement_that_was_walked_off_no_longer_buzzes_but_another_does():
    wearer = Wearer(BORDERLINE)
    assert wearer.does(*WALKED_OFF) == RECOVERED
    assert wearer.sources == ["walked_off"]
    assert wearer.does(*WALKED_OFF) == []
    assert wearer.does(resting(5, HANGING), falling(6), resting(5)) == ["suspected"]


def test_getting_up_from_the_floor_teaches_nothing():
    wearer = Wearer(BORDERLINE)
    for _ in range(3):
        assert wearer.does(walking(10), SOFT, resting(10), walking(16)) == RECOVERED
    assert wearer.sources == []


def taught_to_the_bound():
    wearer = Wearer(CLEAR_LOG_ODDS - 0.1)
    for _ in range(MOST_LESSONS + 2):
        assert wearer.does(walking(10), SOFT, resting(5))[-1] == "suspected"
        assert wearer.falls.cancel("a gesture")
    wearer.pipeline.take_events()
    assert wearer.sources == ["cancelled"] * MOST_LESSONS
    return wearer


@pytest.mark.parametrize("on_the_floor", [resting(70), reaching(70, 0.08)], ids=["still", "stirring"])
def test_no_amount_of_learning_mutes_staying_down_or_a_clear_fall(on_the_floor):
    wearer = taught_to_the_bound()
    wearer.judged(BORDERLINE)
    assert wearer.does(walking(10), SOFT, resting(5)) == []
    assert wearer.does(on_the_floor) == CONFIRMED
    assert max(NEEDED_LOG_ODDS.values()) + MOST_LOG_ODDS <= CLEAR_LOG_ODDS


def test_a_clear_fall_teaches_nothing():
    wearer = Wearer(CLEAR_LOG_ODDS)
    wearer.does(walking(10), SOFT, resting(5))
    assert wearer.falls.cancel("a gesture")
    assert wearer.sources == []


def test_a_false_alarm_teaches_once_even_after_a_walk_and_a_restart():
    wearer = Wearer(BORDERLINE + 1)
    assert wearer.does(walking(10), SOFT, resting(60), walking(20)) == CONFIRMED
    wearer = wearer.restarted(600)
    wearer.falls.false_alarm()
    wearer.falls.false_alarm()
    assert wearer.sources == ["false_alarm"]
    assert wearer.does(walking(10), SOFT, resting(4), reaching(40, 0.4), resting(30)) == []


def test_lessons_outlive_a_restart_until_they_are_old_or_reset():
    wearer = Wearer(BORDERLINE)
    wearer.does(*WALKED_OFF)
    assert wearer.restarted(86400).does(*WALKED_OFF) == []
    assert wearer.restarted(FORGOTTEN_AFTER_S).does(*WALKED_OFF) == RECOVERED
    wearer.falls.lessons.forget()
    assert wearer.does(*WALKED_OFF) == RECOVERED


def test_block_size_changes_nothing_about_a_doubt():
    rows = table(walking(10), SOFT, resting(60))
    whole, *others = (
        of_type(run_tables({"wrist.acc": rows}, Wearer(DOUBTFUL).pipeline, block_s), "fall")
        for block_s in np.geomspace(100, 0.13, 4)
    )
    assert len(whole) == 2
    assert others == [whole] * 3
