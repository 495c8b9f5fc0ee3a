import sqlite3
from contextlib import closing

import pytest

from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.steps.events import Steps
from wearable2mqtt.daemon.wearer import Button

NOTIFY = {"notify": [{"plugin": "phone"}]}
ESCALATING = NOTIFY | {
    "repeat": "2 min",
    "escalate": [{"after": "5 min", "notify": [{"plugin": "phone", "owner": "second"}]}],
}


def fall(house):
    house.happen(Fall, stage="confirmed", reason="a hard impact, and no walking since")


def test_a_fall_is_latched_repeats_and_escalates_until_acknowledged(house):
    house.start(alerts=ESCALATING)
    fall(house)
    assert house.received["first"][0]["message"].startswith("Fall: Mum, Wed 10 Jun at 12:00. A hard impact")
    house.wait(290)
    assert (house.state["alert"], house.state["fall"], house.notices("second")) == ("fall", True, [])
    house.wait(20)
    house.command(acknowledge=True)
    house.wait(600)
    assert [stage for _, stage in house.notices()] == [
        "raised",
        "reminder",
        "reminder",
        "escalated",
        "acknowledged",
    ]
    assert [stage for _, stage in house.notices("second")] == ["escalated", "acknowledged"]
    assert len({notice["id"] for notice in house.broker.on("wearable2mqtt/me/event/alert")}) == 1
    assert (house.state["alert"], house.state["fall"]) == (None, False)


def test_escalation_comes_on_time_through_crashes_and_a_clock_step(house):
    house.start(alerts=ESCALATING).command(sos=True)
    house.clock.wall_offset_s -= 86400
    house.wait(130)
    for _ in range(4):
        house.restart(crash=True)
        house.wait(44)
    assert house.received["second"][0]["at_s"] == pytest.approx(300, abs=5)
    assert house.state["alert"] == "sos"


def test_an_alert_is_on_disk_before_its_first_attempt(house):
    rows = []

    def look(owner, notice):
        with closing(sqlite3.connect(house.hub.store.path)) as connection:
            rows.extend(
                connection.execute("SELECT collection FROM current WHERE key LIKE ?", [f"%{notice['id']}%"])
            )

    house.start(alerts=NOTIFY).on_attempt = look
    fall(house)
    assert set(rows) == {("open_alerts",), ("outbox",)}


@pytest.mark.parametrize("fault", ["hangs", "raises", "refuses", "unreachable"])
def test_each_channel_is_retried_on_its_own(house, fault):
    house.faults["bad"] = fault
    house.start(alerts={"notify": [{"plugin": "phone", "owner": "bad"}, {"plugin": "phone"}]})
    house.broker.set_connected(False)
    fall(house)
    assert house.notices() == [("fall", "raised")]
    house.wait(1000)
    assert len(house.hub.problems()) == 2
    house.command(acknowledge=True)
    house.faults.clear()
    house.broker.set_connected(True)
    house.wait(60)
    assert house.notices("bad") == [("fall", "raised"), ("fall", "acknowledged")]
    assert len(house.broker.on("wearable2mqtt/me/event/alert")) == 2
    assert (house.hub.store.all("outbox"), house.hub.problems()) == ({}, [])


def test_what_waited_for_a_broken_entry_goes_to_the_mended_one(house):
    house.faults["first"] = "refuses"
    house.start(alerts=NOTIFY)
    fall(house)
    house.restart(alerts={"notify": [{"plugin": "phone", "owner": "mended"}]})
    house.wait(1)
    assert house.notices("mended") == [("fall", "raised")]


def test_a_full_disk_does_not_stop_delivery(house):
    store = house.start(alerts=NOTIFY).hub.store
    house.run(store._attempt(lambda connection: connection.execute("PRAGMA query_only = ON")))
    fall(house)
    assert house.notices() == [("fall", "raised")]
    assert store.write_fault


def test_the_button_and_a_gesture_raise_an_sos_even_asleep_and_snoozed(house):
    house.start(me={"sos_gesture": "shake", "arming": {"gesture": "double_twist"}}, alerts=NOTIFY)
    house.command(snooze="2 h")
    house.me.body.sleep = "asleep"
    house.happen(Gesture, name="shake", confidence=1.0, source="imu")
    house.command(acknowledge=house.received["first"][0]["id"])
    for _ in range(5):
        house.happen(Button)
    assert house.notices() == [("sos", "raised"), ("sos", "acknowledged"), ("sos", "raised")]


def test_the_state_names_the_most_severe_alert(house):
    house.start().me.devices[0].report(battery_percent=5)
    house.wait(2)
    assert house.state["alert"] == "battery_low"
    fall(house)
    assert house.state["alert"] == "fall"
    house.command(acknowledge=True)
    assert house.state["alert"] == "battery_low"


def test_doffed_clears_only_when_it_is_known_to_be_worn(house):
    house.start(alerts=NOTIFY).me.body.worn = False
    house.wait(1790)
    assert house.notices() == []
    house.wait(20)
    house.restart(crash=True)
    house.wait(60)
    assert (house.notices(), house.state["alert"]) == ([("doffed", "raised")], "doffed")
    house.me.body.worn = True
    house.wait(2)
    assert (house.notices()[1:], house.state["alert"]) == ([("doffed", "cleared")], None)


def test_a_device_that_is_never_seen_is_lost_unless_optional(house):
    house.silent |= {"wrist", "chest"}
    devices = [{"plugin": "band"}, {"plugin": "band", "placement": "chest", "optional": True}]
    house.start(me={"devices": devices}, alerts=NOTIFY).wait(605)
    assert "band (wrist) since the start" in house.received["first"][0]["cause"]
    house.silent.remove("wrist")
    house.wait(700)
    assert house.notices() == [("signal_lost", "raised"), ("signal_lost", "cleared")]


def test_a_snooze_ends_by_itself_across_a_restart(house):
    house.start(alerts=NOTIFY).command(snooze="10 min")
    house.wait(1)
    house.restart(crash=True, down_s=300)
    house.me.devices[0].report(battery_percent=5)
    house.wait(290)
    assert (house.notices(), house.state["snoozed_until"][11:16]) == ([], "12:10")
    house.wait(15)
    assert (house.notices(), house.state["snoozed_until"]) == ([("battery_low", "raised")], None)


def test_a_battery_at_its_limit_does_not_flap(house):
    house.start(alerts=NOTIFY)
    for percent in (19, 20, 19, 21, 18, 30):
        house.me.devices[0].report(battery_percent=percent)
        house.wait(2)
    assert house.notices() == [("battery_low", "raised"), ("battery_low", "cleared")]


def test_inactivity_counts_only_waking_time_within_the_schedule(house):
    body = house.start(alerts=NOTIFY | {"inactive": {"after": "10 min", "schedule": "12:15-20:00"}}).me.body
    body.worn, body.activity = True, "still"
    for body.sleep, minutes in (("awake", 20), ("asleep", 20), ("awake", 4)):
        house.wait(60 * minutes)
    assert house.notices() == []
    house.wait(120)
    house.happen(Steps, total=10, cadence_per_min=90.0, then_s=2)
    assert house.notices() == [("inactive", "raised"), ("inactive", "cleared")]


def test_heart_rate_limits_need_a_lasting_reading(house):
    body = house.start(
        alerts=NOTIFY | {"heart_rate": {"above_bpm": 130, "below_bpm": 40, "after": 120}}
    ).me.body
    for body.heart_rate_bpm, duration_s in ((150.0, 100), (80.0, 100), (None, 300), (35.0, 130), (None, 100)):
        house.wait(duration_s)
    assert house.notices() == [("heart_rate", "raised")]
    assert "below 40 bpm" in house.received["first"][0]["cause"]
    body.heart_rate_bpm = 60.0
    house.wait(70)
    assert house.state["alert"] is None
