"""Ordinary days and bad ones. The test says what the wearer does; the detectors have tests of their own."""

import asyncio
from datetime import datetime, timedelta

import numpy as np
import pytest

from tests.support.carers import look_only_every, with_contacts
from tests.support.homes import living, set_clock
from tests.support.wrists import slow
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.algorithms.steps.events import Steps
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings

HOUR, PACKET_S = 3600, 20


@pytest.fixture(autouse=True)
def _quick_days(monkeypatch):
    look_only_every(monkeypatch, PACKET_S)


def to(house, time):
    """Waits for the next such time of day."""
    now, (hour, minute) = house.clock.local(), map(int, time.split(":"))
    house.wait((hour * HOUR + minute * 60 - now.hour * HOUR - now.minute * 60 - now.second) % (24 * HOUR))


def told(house):
    """With the time to the nearest minute."""
    notices = house.received.get("anna", [])
    times = (datetime.fromisoformat(each["notice_time"]) + timedelta(seconds=30) for each in notices)
    return [(each["kind"], each["stage"], f"{time:%H:%M}") for each, time in zip(notices, times, strict=True)]


class Scripted(DevicePlugin):
    """Acceleration at 10 Hz that shows nothing but that it is alive, unless the wearer is out of range."""

    settings_model = DeviceSettings

    def capabilities(self):
        return Capabilities(streams=frozenset({("wrist", "acc")}), latency_s=PACKET_S + 1)

    async def run(self):
        ago_s, values = (
            np.arange(-PACKET_S, 0, 0.1),
            np.random.default_rng(0).normal([0, 0, 1], 0.01, (10 * PACKET_S, 3)),
        )
        while True:
            await asyncio.sleep(PACKET_S)
            if not self.house.silent:
                self.context.deliver(Samples("wrist", "acc", ago_s + self.context.now_s(), values))


def starts(house, alerts=None, **me):
    house.install(Scripted)
    return with_contacts(house, alerts, me | {"devices": [{"plugin": "scripted"}]}, anna={})


def test_away_quiets_a_lost_signal_but_no_sos_and_ends_when_they_are_heard_again(house):
    starts(house)
    assert house.command(away="ON")["away"].startswith("2026-06-10T18:00")
    house.wait(600)
    house.silent.add("wrist")
    house.wait(HOUR)
    house.restart(crash=True)
    house.wait(HOUR)
    house.command(sos=True, acknowledge=True)
    house.silent.clear()
    house.wait(100)
    assert house.state["away"]
    does(house, activity=None)
    house.wait(5 * HOUR)
    assert (house.state["away"], house.notices("anna")) == (
        False,
        [("sos", "raised"), ("sos", "acknowledged")],
    )


@pytest.mark.parametrize(("away", "due"), [(True, "18:00"), ("13:30", "13:30"), ("45 min", "12:45")])
def test_not_back_is_told_on_time(house, away, due):
    starts(house).command(away=away)
    house.silent.add("wrist")
    to(house, due)
    house.wait(45)
    assert told(house) == [("not_back", "raised", due)]
    house.silent.clear()
    house.wait(200)
    assert house.notices("anna")[1:] == [("not_back", "cleared")]


def test_without_not_back_the_lost_signal_is_told_when_away_runs_out(house):
    starts(house, {"not_back": False}).command(away="10 min")
    house.silent.add("wrist")
    house.wait(960)
    assert told(house) == [("signal_lost", "raised", "12:15")]


@pytest.mark.parametrize("away", ["soon", -5, "31 d", "24:00", [1], None, 1e999])
def test_away_refuses_what_it_cannot_read(house, away):
    with pytest.raises(InputError, match="give true, false, a time"):
        starts(house).command(away=away)


def test_a_presence_topic_declares_it_once_for_each_change(house):
    def says(payload):
        house.run(house.hub.broker.publish("person/mum", payload, retain=True))
        house.wait(3)
        return house.state["away"]

    starts(house, presence={"topic": "person/mum"})
    assert [says(each) for each in ("home", "unavailable", "not_home", "unknown")] == [
        False,
        False,
        True,
        True,
    ]
    house.silent.add("wrist")
    house.wait(5 * HOUR)
    says("not_home")
    house.restart()
    house.wait(HOUR + 30)
    assert house.notices("anna") == [("not_back", "raised")]
    assert says("home") is False


@pytest.fixture
def mum(house):
    set_clock(house, 6)
    starts(house, {"daily": "20:00"})
    does(house, sleep="asleep")
    return house


def does(house, worn=True, activity="still", sleep="awake", **status):
    body = house.me.body
    body.worn, body.activity, body.sleep = worn, activity, sleep
    house.loop.call_soon(
        lambda: house.me.devices[0].report(**{"charging": False, "battery_percent": 70} | status)
    )
    house.wait(1)


def walks(house, steps=300):
    does(house, activity="walking")
    house.me.body.steps += steps
    house.happen(Steps, then_s=40, total=house.me.body.steps, cadence_per_min=100)
    does(house)


def shops(house, declared=True):
    house.command(away=declared)
    walks(house)
    house.silent.add("wrist")


def test_an_ordinary_week_sends_nothing_but_the_daily_word(mum):
    for day in range(7):
        to(mum, f"0{7 + day % 3}:00")
        walks(mum)
        to(mum, "10:00")
        walks(mum)
        if day % 2:
            shops(mum)
            to(mum, "12:30")
            mum.silent.clear()
        for time in ("13:00", "16:00"):
            to(mum, time)
            walks(mum)
        # By day for two hours and a half; or at bedtime, by a band that is silent on its charger.
        does(mum, worn=day >= 5, charging=day < 5)
        to(mum, "18:30")
        walks(mum)
        to(mum, "21:30")
        if day < 5:
            does(mum, sleep="asleep")
        else:
            does(mum, worn=False, charging=True)
            mum.wait(30)
            mum.silent.add("wrist")
            to(mum, "06:50")
            mum.silent.clear()
    words = mum.received["anna"]
    assert [(each["title"], each["urgency"]) for each in words] == [("All is well: Mum", "quiet")] * 7
    assert (
        words[1]["message"]
        == "All is well with Mum. Up at 08:00, 1,800 steps, battery 70 %, watched for 75 % of the day."
    )


def test_someone_who_never_gets_up_is_told_of_though_they_seem_asleep(mum):
    to(mum, "06:30")
    walks(mum, steps=20)
    does(mum, sleep="asleep")
    to(mum, "12:10")
    assert told(mum) == [("not_up", "raised", "11:00"), ("inactive", "raised", "12:00")]
    assert (
        mum.received["anna"][0]["cause"]
        == "no walk has been seen since 06:30; they lie as still as a sleeper"
    )
    to(mum, "20:01")
    assert mum.received["anna"][-1]["title"] == "Needs a look: Mum"
    walks(mum)
    assert {(kind, stage) for kind, stage, _ in told(mum)[-2:]} == {
        ("not_up", "cleared"),
        ("inactive", "cleared"),
    }


def test_a_signal_that_fades_on_a_walk_is_told_on_time_and_escalates(mum):
    to(mum, "09:00")
    walks(mum)
    shops(mum, declared=False)
    to(mum, "11:08")
    assert told(mum) == [("signal_lost", "raised", "09:06"), ("signal_lost", "reminder", "11:07")]
    assert (
        "(they were walking; battery 70 %); they may have gone out, or be in trouble"
        in mum.received["anna"][0]["cause"]
    )


@pytest.mark.parametrize(("silent", "kind"), [(False, "doffed"), (True, "signal_lost")])
@pytest.mark.parametrize(("put_on_charger", "told_at"), [(9, "12:00"), (22, "09:00")])
def test_a_band_left_on_its_charger_is_told(mum, silent, kind, put_on_charger, told_at):
    set_clock(mum, put_on_charger)
    walks(mum, steps=300)
    does(mum, worn=False, charging=True)
    mum.wait(45)
    mum.silent |= {"wrist"} if silent else set()
    mum.wait(HOUR)
    mum.restart()
    if not silent:
        does(mum, worn=False, charging=True)
    to(mum, told_at)
    mum.wait(100)
    (notice,) = (each for each in mum.received["anna"] if each["kind"] != "not_up")
    assert (notice["kind"], notice["notice_time"][11:15]) in ((kind, told_at[:4]), (kind, "08:5"))
    assert "it has been on its charger for" in notice["cause"]


@pytest.mark.parametrize(("hour", "repeated_at"), [(14, "16:30"), (21, "08:00")])
def test_a_band_that_is_off_insists_only_by_day(mum, hour, repeated_at):
    set_clock(mum, hour)
    does(mum, worn=False)
    to(mum, repeated_at)
    mum.wait(30)
    assert [each[1:] for each in told(mum) if each[0] == "doffed"] == [
        ("raised", f"{hour}:30"),
        ("reminder", repeated_at),
    ]


@pytest.mark.parametrize(("up_min", "notices"), [(10, []), (75, ["raised", "cleared"])])
def test_up_at_night_and_not_back_in_bed(house, up_min, notices):
    table = slow(("up", 2), ("sleep", 120), ("up", up_min), ("sleep", 45))
    living(house, 23, {"me": table}, alerts={"notify": [{"plugin": "phone"}]}).wait(table[-1, 0])
    assert [stage for kind, stage in house.notices() if kind == "up_at_night"] == notices
