import sqlite3
from contextlib import closing

import numpy as np
import pytest

from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.algorithms.steps.events import Steps
from wearable2mqtt.daemon.core.wearer import Button
from wearable2mqtt.plugins.device import Capabilities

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
    assert house.received["first"][0]["message"].startswith(
        "Mum seems to have had a fall, Wed 10 Jun at 12:00. A hard"
    )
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
    house.wait(400)
    assert len(house.hub.problems()) == 2
    house.command(acknowledge=True)
    house.faults.clear()
    house.broker.set_connected(True)
    house.wait(60)
    assert [stage for kind, stage in house.notices("bad") if kind == "fall"] == ["raised", "acknowledged"]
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
    assert "band (wrist) device since the start" in house.received["first"][0]["cause"]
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


def test_inactivity_counts_within_the_schedule_asleep_or_not(house):
    body = house.start(alerts=NOTIFY | {"inactive": {"after": "10 min", "schedule": "12:15-20:00"}}).me.body
    body.worn, body.activity = True, "still"
    for body.sleep, minutes in (("awake", 18), ("asleep", 6)):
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


TWO_DEVICES = {"devices": [{"plugin": "band"}, {"plugin": "band", "placement": "chest"}]}


def test_one_lost_device_does_not_hide_the_next(house):
    house.start(me=TWO_DEVICES, alerts=NOTIFY).wait(5)
    for house.silent in ({"chest"}, {"chest", "wrist"}, {"wrist"}):
        house.wait(700)
    told = [(notice["stage"], "chest" in notice["cause"]) for notice in house.received["first"]]
    assert (told, house.state["alert"]) == (
        [("raised", True), ("raised", False), ("cleared", True)],
        "signal_lost",
    )


def test_only_the_device_that_ran_low_gives_the_all_clear(house):
    house.start(me=TWO_DEVICES, alerts=NOTIFY).me.devices[0].report(battery_percent=3)
    house.wait(2)
    house.restart()
    house.me.devices[1].report(battery_percent=90)
    house.wait(5)
    assert house.notices() == [("battery_low", "raised")]
    house.restart(me={"devices": TWO_DEVICES["devices"][1:]})
    house.wait(1)
    assert "no longer watched" in house.received["first"][1]["outcome"]


def test_a_band_that_is_barely_heard_is_lost_once(house):
    house.start(alerts=NOTIFY)
    for _ in range(6):
        for house.silent, duration_s in ((set(), 3), ({"wrist"}, 250)):
            house.wait(duration_s)
    assert house.notices() == [("signal_lost", "raised")]
    assert "only heard now and then" in house.received["first"][0]["cause"]


def test_a_heart_rate_does_not_stand_in_for_acceleration_that_has_stopped(house):
    device = house.start(alerts=NOTIFY).me.devices[0]
    device.declare(Capabilities(streams=frozenset({("wrist", "acc"), ("wrist", "hr")})))
    device.deliver(Samples("wrist", "acc", np.array([device.now_s()]), np.eye(3)[:1]))
    house.wait(610)
    assert ("signal_lost", "raised") in house.notices()


def test_silence_outside_the_schedule_does_not_count(house):
    house.silent.add("wrist")
    house.start(alerts=NOTIFY | {"signal_lost": {"schedule": "12:20-20:00"}}).wait(24 * 60)
    assert house.notices() == []
    house.wait(120)
    assert house.notices() == [("signal_lost", "raised")]


def test_a_band_that_never_shows_a_sign_of_being_worn_is_reported(house):
    house.start(alerts=NOTIFY).wait(89 * 60)
    assert house.notices() == []
    house.wait(120)
    assert "no sign of being worn" in house.received["first"][0]["cause"]


def test_a_channel_that_delivers_but_reports_failure_is_no_flood(house):
    attempts, house.faults["first"] = [], "refuses"
    house.start(me={"alerts": {"doffed": False}}, alerts=NOTIFY).on_attempt = lambda _, notice: (
        attempts.append(notice["stage"])
    )
    fall(house)
    house.wait(1800)
    house.command(acknowledge=True)
    house.wait(5000)
    assert 20 < attempts.count("raised") < 30
    assert attempts[-2:] == ["acknowledged"] * attempts.count("acknowledged")


def test_a_channel_that_cannot_work_is_a_problem_from_the_start(house):
    house.start(alerts={"notify": [{"plugin": "command", "args": ["no-such-program"]}]}).wait(2)
    assert "will not work" in house.hub.problems()[0]


@pytest.mark.parametrize(
    ("answer", "button", "alerts"),
    [
        ("none", "cancel_or_sos", ["fall"]),
        ("command", "cancel_or_sos", []),
        ("gesture", "cancel_or_sos", []),
        ("button", "cancel_or_sos", []),
        ("button", "sos", ["sos", "fall"]),
    ],
)
def test_a_suspected_fall_can_be_cancelled(house, answer, button, alerts):
    house.start(me={"cancel_gesture": "Shake", "button": button}, alerts=NOTIFY, detectors=True).wait(1)
    house.me.pipeline.falls.restore({"suspected": {"impact_ago_s": 5, "witnesses": ["wrist"]}}, 0)
    if answer == "command":
        assert house.command(cancel_fall=True) == {"cancel_fall": True}
    elif answer == "gesture":
        house.happen(Gesture, name="shake", confidence=1.0, source="imu")
    elif answer == "button":
        house.happen(Button)
    house.wait(100)
    assert [kind for kind, _ in house.notices()] == alerts
    assert house.broker.on("wearable2mqtt/me/event/fall")[-1]["stage"] == (
        "confirmed" if alerts else "recovered"
    )
    house.command(false_alarm=True)
    house.wait(1)
    house.restart(crash=True)
    assert not house.me.body.fallen


def test_reminders_say_that_the_wearer_has_walked_since(house):
    house.start(alerts=NOTIFY)
    fall(house)
    for total in (10, 20):
        house.happen(Steps, total=total, cadence_per_min=90.0, then_s=100)
    assert house.notices() == [("fall", "raised"), ("fall", "reminder")]
    assert house.received["first"][1]["cause"].endswith("no walking since; then steps were counted at 12:00")
