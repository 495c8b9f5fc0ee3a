import pytest

from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.sleep.events import Sleep
from wearable2mqtt.algorithms.wear.events import Worn

PHONE = [{"plugin": "phone"}]


def rule(when, **more):
    return {"when": when, "do": PHONE} | more


def gesture(house, *names, confidence=0.9, then_s=1):
    for name in names:
        house.happen(Gesture, name=name, confidence=confidence, source="imu", then_s=then_s)


def fired(house):
    return len(house.received.get("first", []))


def test_a_gesture_fires_its_own_rule_once_and_buzzes(house):
    house.start(rules=[rule({"gesture": "twist"}, name="lamp", buzz=True), rule({"gesture": "other"})]).wait(
        1
    )
    gesture(house, "twist")
    assert [(event["rule"], event["name"]) for event in house.received["first"]] == [("lamp", "twist")]
    assert len(house.buzzes) == 1
    assert [event["rule"] for event in house.hub.recent if event["type"] == "rule"] == ["lamp"]


def test_a_built_in_gesture_is_off_until_a_rule_names_it(house):
    assert house.start().me.pipeline.gestures.names == ()
    house.restart(rules=[rule({"gesture": "shake"})])
    assert house.me.pipeline.gestures.names == ("shake",)


@pytest.mark.parametrize(
    ("names", "pause_s", "times"), [("aa", 1, 1), ("aaa", 1, 1), ("aaaa", 1, 2), ("aba", 1, 0), ("aa", 4, 0)]
)
def test_a_sequence_needs_its_order_and_its_time(house, names, pause_s, times):
    house.start(rules=[rule({"sequence": ["a", "a"], "within": "3 s"})])
    gesture(house, *names, then_s=pause_s)
    assert fired(house) == times


def test_the_confidence_floor_and_the_cool_down(house):
    house.start(rules=[rule({"gesture": "a", "min_confidence": 0.8}, cooldown="10 s")])
    gesture(house, "a", confidence=0.7)
    assert fired(house) == 0
    gesture(house, *"aaaa", then_s=4)
    assert fired(house) == 2


@pytest.mark.parametrize(
    ("state", "value", "allowance"), [("sleep", "asleep", "while_asleep"), ("worn", False, "while_doffed")]
)
def test_no_gesture_acts_while_asleep_or_doffed_unless_asked(house, state, value, allowance):
    house.start(rules=[rule({"gesture": "a"}), rule({"gesture": "a"}, name="asks", **{allowance: True})])
    setattr(house.me.body, state, value)
    gesture(house, "a")
    assert [event["rule"] for event in house.received["first"]] == ["asks"]
    assert house.broker.on("wearable2mqtt/me/event/gesture")[0]["admitted"] is False


def test_conditions_on_time_state_and_another_topic(house):
    room = {"topic": "presence/me", "key": "at.room", "equals": ["Kitchen", "hall"]}
    house.start(
        rules=[
            rule({"gesture": "a"})
            | {"if": {"time": "11:00-13:00", "state": {"sleep": "awake"}, "mqtt": room}}
        ]
    )

    def fires():
        before = fired(house)
        house.wait(2)
        gesture(house, "a")
        return fired(house) > before

    house.me.body.sleep = "awake"
    assert not fires()
    for payload, expected in [
        ("kitchen", False),
        ('{"at": {"room": "bath"}}', False),
        ('{"at": {"room": "kitchen"}}', True),
    ]:
        house.broker.receive("presence/me", payload)
        assert fires() is expected
    house.me.body.sleep = "unknown"
    assert not fires()
    house.me.body.sleep = "awake"
    house.clock.wall_offset_s += 7200
    assert not fires()


def test_arming_opens_a_short_window(house):
    house.start(me={"arming": {"gesture": "shake", "window": 5}}, rules=[rule({"gesture": "a"})]).wait(1)
    gesture(house, "a", "shake", "a", "a", then_s=2)
    house.wait(4)
    gesture(house, "a")
    assert fired(house) == 2
    assert len(house.broker.on("wearable2mqtt/me/event/gesture")) == 5
    assert [payload for topic, payload, _ in house.broker.sent if topic.endswith("/action")] == [
        "shake",
        "a",
        "a",
    ]


def test_a_dropped_link_or_a_restart_is_not_waking_up(house):
    house.start(rules=[rule({"sleep": "asleep"}), rule({"sleep": "awake"}), rule({"worn": False})])
    for state in ("awake", "asleep", "unknown", "asleep"):
        house.happen(Sleep, state=state, previous="unknown")
    house.restart(crash=True)
    for state in ("asleep", "awake"):
        house.happen(Sleep, state=state, previous="unknown")
    for worn in (True, False, None, False):
        house.happen(Worn, worn=worn)
    assert [event["event_type"] for event in house.received["first"]] == ["asleep", "awake", "doffed"]


def test_a_gesture_is_dropped_while_falling_asleep_waits_for_the_broker(house):
    do = [{"plugin": "mqtt", "topic": "out", "payload": {"cause": "{type}"}}]
    house.start(rules=[{"when": {"gesture": "a"}, "do": do}, {"when": {"sleep": "asleep"}, "do": do}])
    house.broker.set_connected(False)
    gesture(house, "a")
    house.happen(Sleep, state="asleep", previous="awake", then_s=10)
    house.broker.set_connected(True)
    house.wait(120)
    assert house.broker.on("out") == [{"cause": "sleep"}]


@pytest.mark.parametrize("fault", ["hangs", "raises", "refuses"])
def test_a_bad_action_is_tried_once_and_holds_up_no_other(house, fault):
    attempts, house.faults["bad"] = [], fault
    house.on_attempt = lambda owner, event: attempts.append(owner)
    house.start(rules=[{"when": {"gesture": "a"}, "do": [{"plugin": "phone", "owner": "bad"}, *PHONE]}])
    gesture(house, "a", then_s=0.01)
    assert fired(house) == 1
    house.wait(60)
    assert attempts == ["bad", "first"]
    assert len(house.hub.tasks) == 0


def test_an_action_that_waits_for_the_broker_gives_way_to_a_newer_state(house):
    do = [{"plugin": "mqtt", "topic": "out", "payload": {"worn": "{worn}"}}]
    house.start(rules=[{"when": {"worn": worn}, "do": do} for worn in (True, False)]).broker.set_connected(
        False
    )
    for worn in (True, False):
        house.happen(Worn, worn=worn, then_s=0.7)
    house.broker.set_connected(True)
    house.wait(5)
    assert house.broker.on("out") == [{"worn": False}]


def test_a_gestures_name_matches_in_any_letter_case(house):
    house.start(rules=[rule({"gesture": "wave  HELLO"}), rule({"gesture": "Shake"})])
    gesture(house, "Wave hello")
    assert (fired(house), house.me.pipeline.gestures.names) == (1, ("shake",))
