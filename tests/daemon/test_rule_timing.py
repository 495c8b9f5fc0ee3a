"""Rules at a time, after a state has lasted, and with steps that wait."""

import pytest

from tests.support.homes import set_clock
from wearable2mqtt.algorithms.gestures.events import Dial, Gesture
from wearable2mqtt.algorithms.sleep.events import GotUp

PHONE = {"plugin": "phone"}
TWO = {name: {"devices": [{"plugin": "band"}]} for name in ("me", "you")}


def say(word, topic="lamp"):
    return {"plugin": "mqtt", "topic": topic, "payload": {"say": word}}


def said(house, topic="lamp"):
    return [message["say"] for message in house.broker.on(topic)]


def night_light(topic="lamp", **more):
    do = [say("on", topic), {"delay": "1 min"}, say("off", topic)]
    return {"name": "Light", "when": {"event": "got_up"}, "do": do} | more


def gesture(house, name, then_s=1):
    house.happen(Gesture, name=name, confidence=0.9, source="imu", then_s=then_s)


def turn(house, name="a", then_s=0.3):
    house.happen(Dial, name=name, phase="turn", value=60, fraction=0.6, step=2, then_s=then_s)


def test_a_time_fires_once_for_the_home_or_for_each_wearer_that_it_speaks_of(house):
    whens = {"12:01": "all", "Wed 12:02": "{wearer}", "thu 12:02": "never", "11:58": "passed"}
    house.start(
        wearers=TWO, rules=[{"when": {"time": time}, "do": [say(word)]} for time, word in whens.items()]
    )
    house.wait(58)
    assert said(house) == []
    house.wait(70)
    assert sorted(said(house)) == ["all", "me", "you"]


def test_a_time_is_neither_lost_nor_repeated_by_a_restart_or_a_leap_of_the_clock(house):
    house.start(rules=[{"when": {"time": "12:01"}, "do": [say(word)]} for word in "ab"]).wait(5)
    house.restart(down_s=120)
    house.wait(5)
    house.restart(crash=True)
    set_clock(house, 12)
    house.wait(130)
    assert said(house) == ["a", "b"]
    set_clock(house, 12.1, 1)
    house.wait(2)
    set_clock(house, 18, 2)
    house.wait(2)
    assert said(house) == ["a", "b"] * 2


@pytest.mark.parametrize(
    ("spells", "times"),
    [
        ([("asleep", 50), ("awake", 5), ("asleep", 50)], 0),
        ([("asleep", 200)], 1),
        ([("asleep", 30), ("unknown", 10), ("asleep", 30)], 1),
        ([("asleep", 30), ("unknown", 100)], 0),
        ([("asleep", 70), ("unknown", 10), ("asleep", 70), ("awake", 5), ("asleep", 70)], 2),
    ],
)
def test_a_state_must_last(house, spells, times):
    house.start(rules=[{"when": {"sleep": "asleep", "for": "1 min"}, "do": [say("{sleep}")]}])
    for house.me.body.sleep, duration_s in spells:
        house.wait(duration_s)
    assert said(house) == ["asleep"] * times


def test_a_restart_neither_ends_nor_repeats_a_spell(house):
    house.start(rules=[{"when": {"state": {"sleep": ["asleep"]}, "for": 60}, "do": [say("now")]}])
    for expected in ([], ["now"], ["now"], ["now"]):
        house.me.body.sleep = "asleep"
        house.wait(40)
        assert said(house) == expected
        house.restart()


@pytest.mark.parametrize(("policy", "at_70_s"), [("restart", ["on", "on"]), ("ignore", ["on", "off"])])
def test_firing_again_restarts_the_delay_or_is_ignored(house, policy, at_70_s):
    house.start(rules=[night_light(while_waiting=policy)])
    for _ in range(2):
        house.happen(GotUp, then_s=35)
    assert said(house) == at_70_s
    house.wait(60)
    assert said(house).count("off") == 1


def test_each_room_has_its_own_delay(house):
    house.start(rules=[night_light("z/{room}")]).wait(2)
    for house.me.devices[0].status["room"] in ("hall", "bath"):
        house.happen(GotUp, then_s=35)
    assert (said(house, "z/hall"), said(house, "z/bath")) == (["on", "off"], ["on"])


def test_another_rule_cancels_a_delay(house):
    house.start(rules=[night_light(), {"when": {"gesture": "a"}, "do": [{"cancel": "light"}]}])
    house.happen(GotUp, then_s=5)
    gesture(house, "a")
    house.restart(crash=True)
    house.wait(90)
    assert said(house) == ["on"]


@pytest.mark.parametrize(
    "upset",
    [
        lambda house: house.restart(crash=True, down_s=10),
        lambda house: house.change(rules=[night_light(cooldown=1)], me={"name": "Other"}),
        lambda house: set_clock(house, 3),
    ],
    ids=["crash", "reload", "clock"],
)
def test_the_light_goes_off_again_whatever_happens(house, upset):
    house.start(rules=[night_light()]).happen(GotUp, then_s=20)
    upset(house)
    house.wait(25)
    assert said(house) == ["on"]
    house.wait(20)
    assert said(house) == ["on", "off"]
    assert house.hub.store.all("rule_waits") == {}


def test_buzzes_between_delays_and_a_condition_on_another_wearer(house):
    do = ["buzz", {"delay": "500 ms"}, {"plugin": "buzz", "duration": "2 s", "wearer": "you"}]
    rule = {"when": {"gesture": "a"}, "if": {"wearers": {"you": {"sleep": "asleep"}}}, "do": do}
    house.start(wearers=TWO, rules=[rule]).wait(2)
    gesture(house, "a")
    house.hub.wearers["you"].body.sleep = "asleep"
    house.wait(2)
    gesture(house, "a", then_s=0.4)
    assert house.buzzes == [1]
    house.wait(0.2)
    assert house.buzzes == [1, 2]


def test_an_action_gets_only_the_state_that_the_rule_asks_for(house):
    house.start(rules=[{"when": {"event": "got_up"}, "do": [PHONE, say("{link}")]}]).wait(2)
    house.happen(GotUp)
    assert said(house) == [True]
    assert "heart_rate" not in house.received["first"][0]


def test_each_gesture_and_turn_extends_the_arming_window_and_an_unarmed_dial_does_nothing(house):
    rules = [{"when": {"gesture": "a"}, "do": [say("a")]}, {"when": {"dial": "A"}, "do": [say("{step}")]}]
    house.start(me={"arming": {"gesture": "shake", "window": 5}}, rules=rules).wait(1)
    gesture(house, "a")
    turn(house)
    for name in ("shake", "a", "a"):
        gesture(house, name, then_s=4)
    turn(house, then_s=4)
    turn(house, "other")
    gesture(house, "a", then_s=6)
    gesture(house, "a")
    assert said(house) == ["a", "a", 2, "a"]


def test_a_slow_lamp_gets_fewer_values_and_the_whole_turn(house):
    house.faults["first"], steps = "hangs", []
    house.on_attempt = lambda owner, event: steps.append(event["step"])
    house.start(rules=[{"when": {"dial": "a"}, "do": [PHONE | {"timeout": 1}]}]).wait(1)
    gesture(house, "a")
    for _ in range(10):
        turn(house)
    house.wait(3)
    assert (len(steps), sum(steps)) == (4, 20)
    assert len([event for event in house.hub.recent if event["type"] == "rule"]) == 1


def test_a_failed_action_is_listed_beside_its_rule(house):
    house.faults["first"] = "refuses"
    house.start(rules=[{"name": "Lamp", "when": {"gesture": "a"}, "do": [PHONE]}]).wait(1)
    gesture(house, "a")
    cause, fired, failed = house.hub.recent
    assert (fired["cause"], failed["cause"], failed["type"]) == (cause["id"], cause["id"], "rule_failed")
    assert failed["reason"] == "Lamp: phone failed: refuses"


@pytest.mark.parametrize("collection", ["rule_waits", "rule_timing"])
def test_a_spoilt_record_stops_no_rule(house, collection):
    house.start(rules=[night_light()]).hub.store.put(collection, "me", {"rubbish": 1})
    house.run(house.hub.store.flush())
    house.restart(crash=True)
    house.happen(GotUp, then_s=70)
    assert said(house) == ["on", "off"]
