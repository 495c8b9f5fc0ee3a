import re

import numpy as np
import pytest

from wearable2mqtt.daemon.features.batteries import Drain

STEP_H = 1 / 12


def learnt(percents, drain=None):
    drain = drain or Drain()
    for percent in percents:
        drain.add(percent, STEP_H)
    return drain


def falling(start, per_h, hours):
    return start - per_h * np.arange(0, hours, STEP_H)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    ("per_h", "hours", "step", "waver"), [(0.7, 30, 1, 1), (4.5, 6, 1, 0.5), (0.3, 150, 10, 0)]
)
def test_the_slope_shows_through_a_wavering_or_coarse_gauge(per_h, hours, step, waver, seed):
    true = falling(97 - seed, per_h, hours)
    shown = np.ceil((true + np.random.default_rng(seed).normal(0, waver, len(true))) / step) * step
    assert learnt(shown).percent_per_h == pytest.approx(per_h, rel=0.25)


def test_one_step_of_a_coarse_gauge_or_a_wavering_full_one_says_nothing():
    assert learnt([100] * 12 + [90] * 60).percent_per_h is None
    assert learnt(np.random.default_rng(0).integers(96, 101, 300)).percent_per_h is None


def test_a_charge_keeps_what_was_learnt_and_a_new_habit_replaces_it():
    drain = learnt([*falling(60, 2, 10).round(), *np.linspace(40, 100, 9), 100, 99])
    assert drain.percent_per_h == pytest.approx(2, rel=0.05)
    assert learnt(falling(99, 0.5, 48).round(), drain).percent_per_h == pytest.approx(0.5, rel=0.1)


def discharge(house, percents, minutes_each):
    """Five minutes at a time, which is as often as the gauge is read."""
    for percent in percents:
        house.me.devices[0].report(battery_percent=percent)
        for _ in range(minutes_each // 5):
            house.me.timeline.skip_to(house.me.timeline.now_s() + 298)
            house.wait(2)


def test_the_time_left_is_published_outlives_a_restart_and_is_null_on_the_charger(house):
    house.start()
    discharge(house, range(80, 75, -1), 25)
    assert house.state["battery_hours_left"] is None
    discharge(house, range(75, 69, -1), 25)
    assert house.me.state["battery_hours_left"] == pytest.approx(70 / 2.4, abs=1.5)
    house.restart()
    house.me.devices[0].report(battery_percent=48)
    house.wait(2)
    assert house.state["battery_hours_left"] == pytest.approx(20, abs=1)
    house.me.devices[0].report(charging=True)
    house.wait(2)
    assert house.me.state["battery_hours_left"] is None


NOTIFY = {"notify": [{"plugin": "phone"}], "doffed": False, "signal_lost": False}


def test_a_band_that_will_not_last_the_night_is_told_of_once_in_the_evening(house):
    discharge(house.start(alerts=NOTIFY), range(90, 66, -1), 15)
    assert (house.hub.clock.local().hour, house.notices()) == (12, [])
    house.clock.wall_offset_s += 6.2 * 3600
    discharge(house, [66], 5)
    assert house.notices() == [("battery_low", "raised")]
    assert re.search("about 1[67] h left; charge it before the night", house.received["first"][0]["cause"])
    house.clock.wall_offset_s += 5 * 3600
    discharge(house, range(45, 40, -1), 5)
    assert house.state["alert"] == "battery_low"
    house.me.devices[0].report(charging=True)
    house.wait(2)
    assert house.notices() == [("battery_low", "raised"), ("battery_low", "cleared")]


@pytest.mark.parametrize(("minutes_each", "later_h"), [(30, 7), (10, 11)])
def test_one_that_will_last_is_not_and_nobody_is_woken_for_one_that_will_not(house, minutes_each, later_h):
    discharge(
        house.start(alerts=NOTIFY), range(60, 35, -1) if later_h > 10 else range(70, 60, -1), minutes_each
    )
    house.clock.wall_offset_s += later_h * 3600
    house.wait(70)
    assert house.me.state["battery_hours_left"]
    assert house.notices() == []
