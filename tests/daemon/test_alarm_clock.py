from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.homes import sent_events, set_clock
from wearable2mqtt.config.times import TimeOfDay, occurrences_s, parse_time
from wearable2mqtt.errors import InputError

BERLIN = ZoneInfo("Europe/Berlin")


def stages(house):
    return sent_events(house, "alarm", "stage", "reason")


def test_it_rings_on_time_with_a_silent_band_and_gives_up_after_ten_minutes(house):
    house.silent.add("wrist")
    answer = house.start().command(alarm="mon-fri 12:05; sat,sun 9:00")["alarm"]
    assert (answer["times"], answer["next"][:16]) == (["mon-fri 12:05", "sat,sun 09:00"], "2026-06-10T12:05")
    house.wait(298)
    assert stages(house) == []
    house.wait(4)
    assert stages(house) == [("ringing", "time")]
    house.wait(620)
    assert stages(house) == [("ringing", "time"), ("stopped", "unanswered")]
    assert house.state["next_alarm"][:16] == "2026-06-11T12:05"


def test_it_outlives_a_crash_before_and_during_its_ringing_and_rings_once(house):
    house.start().command(alarm=["12:01"])
    house.wait(1)
    house.restart(crash=True)
    house.wait(70)
    house.restart(crash=True)
    house.buzzes.clear()
    house.wait(30)
    assert len(house.buzzes) >= 4
    house.command(stop_alarm=True)
    house.buzzes.clear()
    house.wait(1)
    house.restart(crash=True)
    house.wait(60)
    assert (stages(house), house.buzzes) == ([("ringing", "time"), ("stopped", "command")], [])


@pytest.mark.parametrize(("down_min", "rings"), [(20, [("ringing", "late")]), (120, [])])
def test_an_alarm_missed_while_down_rings_late_but_not_hours_late(house, down_min, rings):
    house.start().command(alarm="12:05")
    house.restart(down_s=60 * down_min)
    house.wait(5)
    assert stages(house)[:1] == rings


def test_a_leap_of_the_clock_neither_loses_nor_repeats_it(house):
    house.start().command(alarm="thu 07:00")
    for hour, rings in [(6.9, 0), (7.1, 1), (6.99, 1)]:
        set_clock(house, hour, 1)
        house.wait(90)
        house.command(stop_alarm=True)
        assert [stage for stage, _ in stages(house)].count("ringing") == rings


def test_a_time_that_has_just_passed_and_an_alarm_that_is_off_do_not_ring(house):
    house.start().command(alarm="11:55, 12:01")
    house.command(alarm="OFF")
    house.wait(120)
    assert (house.state["alarm"], house.state["alarm_on"]) == ("11:55; 12:01", False)
    house.command(alarm_on="ON")
    house.wait(5)
    assert (stages(house), house.state["next_alarm"][:16]) == ([], "2026-06-11T11:55")


@pytest.mark.parametrize(
    "command",
    [
        {"alarm": "25:00"},
        {"alarm": "funday 7:00"},
        {"alarm": 7},
        {"alarm": ["7:00"] * 99},
        {"alarm_on": "maybe"},
    ]
    + [{"alarm_window_min": value} for value in (-1, 91, "soon", None, float("nan"))],
)
def test_a_bad_command_is_refused_and_changes_nothing(house, command):
    house.start().command(alarm={"sat": "7:30 pm"}, alarm_window_min="20 min")
    with pytest.raises(InputError):
        house.command(**command)
    house.wait(1)
    assert [house.state[key] for key in ("alarm", "alarm_on", "alarm_window_min")] == ["sat 19:30", True, 20]


@pytest.mark.parametrize(
    ("evening", "written", "expected"),
    [
        ("2026-03-28T22:00", "07:00", ["03-29T07:00:00+02:00", "03-30T07:00:00+02:00"]),
        ("2026-03-28T22:00", "02:30", ["03-29T03:30:00+02:00", "03-30T02:30:00+02:00"]),
        ("2026-10-24T22:00", "02:30", ["10-25T02:30:00+02:00", "10-26T02:30:00+01:00"]),
    ],
)
def test_daylight_saving_neither_skips_nor_repeats_a_time(evening, written, expected):
    after_s = datetime.fromisoformat(evening).replace(tzinfo=BERLIN).timestamp()
    moments_s = list(occurrences_s([parse_time(written)], after_s, BERLIN))[:2]
    assert [datetime.fromtimestamp(each, BERLIN).isoformat()[5:] for each in moments_s] == expected


@given(st.integers(0, 23), st.integers(0, 59), st.frozensets(st.integers(0, 6), min_size=1))
def test_a_time_reads_back_as_it_is_written(hour, minute, weekdays):
    assert parse_time(str(time := TimeOfDay(hour, minute, weekdays))) == time
