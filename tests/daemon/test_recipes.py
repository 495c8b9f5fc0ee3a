"""The examples of docs/recipes.md, from modelled wrists to the lamps' topics."""

import re

import numpy as np
from ruamel.yaml import YAML

from benchmarks.modelled_gestures import arm_tables, shaking_table, with_forearm_turned
from tests.support.homes import living, sent_events
from tests.support.shared import ROOT
from tests.support.wrists import busy, sleeping, slow, timed

MINUTE = 60


def recipe(heading):
    page = (ROOT / "docs/recipes.md").read_text().partition(f"## {heading}\n")[2]
    return YAML(typ="safe").load(re.search(r"(?s)```yaml\n(.*?)```", page)[1])


def lamp(house, name, key="state"):
    return [message[key] for message in house.broker.on(f"zigbee2mqtt/{name}/set")]


def test_the_light_goes_off_when_the_second_sleeps_and_coffee_comes_with_the_first_up(house):
    tables = {"me": slow(("up", 2), ("sleep", 58), ("up", 12)), "you": slow(("up", 25), ("sleep", 50))}
    living(house, 23, tables, **recipe("Lights off for two in a bed")).wait(30 * MINUTE)
    assert (house.state["night"], house.state["household"], lamp(house, "bedroom")) == ("in_bed", "awake", [])
    house.command(alarm="23:59", alarm_window_min=0)
    house.wait(1)
    house.restart(crash=True)
    house.wait(28 * MINUTE)
    assert (house.state["household"], lamp(house, "bedroom"), lamp(house, "coffee")) == (
        "asleep",
        ["OFF"],
        [],
    )
    house.wait(8 * MINUTE)
    assert (house.state["household"], lamp(house, "bedroom"), lamp(house, "coffee")) == (
        "first_up",
        ["OFF"],
        ["ON"],
    )
    assert len(sent_events(house, "bedtime")) == len(sent_events(house, "morning")) == 1


def test_someone_who_is_away_is_not_waited_for_and_the_night_light_goes_off_again(house):
    tables = {"me": slow(("up", 2), ("sleep", 33), ("up", 4), ("sleep", 30)), "you": slow(("up", 2))}
    living(house, 23, tables, **recipe("A night light")).wait(40 * MINUTE)
    assert (house.state["household"], lamp(house, "hall")) == ("up_in_night", ["OFF", "ON"])
    house.wait(15 * MINUTE)
    assert (house.state["household"], lamp(house, "hall")) == ("asleep", ["OFF", "ON", "OFF"])


def test_the_alarm_rings_at_the_first_stir_and_buzzes_until_the_wearer_moves(house):
    wrist = timed(busy(10), sleeping(32 * MINUTE), busy(3), sleeping(90), busy(30))
    settings = recipe("Waking with light")
    settings["rules"][1]["do"] = [{"plugin": "phone"}]
    living(house, 5, {"me": wrist}, **settings).command(alarm="wed 05:55", alarm_window_min=25)
    house.wait(32 * MINUTE)
    assert (house.state["sleep"], house.buzzes, lamp(house, "bedroom")) == ("asleep", [], [])
    house.wait(3 * MINUTE)
    assert sent_events(house, "alarm", "stage", "reason") == [("ringing", "stirring"), ("stopped", "moved")]
    assert lamp(house, "bedroom") == ["ON"]
    assert len(house.buzzes) > 8
    assert 0 < house.buzzes[-1] - (32 * MINUTE + 97) < 14
    assert house.state["next_alarm"].startswith("2026-06-17T05:55")


def test_one_rule_toggles_the_lamp_of_each_room_and_none_without_a_room(house, caplog):
    wrist = arm_tables([(start_s, "double_twist") for start_s in (5, 15, 25)], 32, 25)[0]["wrist.acc"]
    living(house, 20, {"me": wrist}, rules=recipe("A lamp in each room")["rules"])
    for room in ("lounge", None, "study"):
        house.me.devices[0].status["room"] = room
        house.wait(10)
    topics = [sent[0] for sent in house.broker.sent if sent[0].startswith("zigbee2mqtt/")]
    assert topics == ["zigbee2mqtt/lounge/set", "zigbee2mqtt/study/set"]
    assert "{room} has no value" in caplog.text


def test_someone_taken_for_asleep_on_the_sofa_dims_the_lamp(house):
    gesture = arm_tables([(5, "double_twist")], 16, 12.5)[0]["wrist.acc"]
    turned = with_forearm_turned(gesture, [(7.5, 0), (10.5, 48)])[:, 1:]
    wrist = timed(busy(10), sleeping(28 * MINUTE, tuple(turned[0])), turned)
    living(house, 20, {"me": wrist}, **recipe("Dimming")).wait(28 * MINUTE)
    assert (house.state["sleep"], lamp(house, "lamp")) == ("asleep", [])
    house.wait(26)
    levels = lamp(house, "lamp", "brightness_percent")
    assert len(levels) >= 7
    assert (np.diff(levels) > 0).all()
    assert 87 <= levels[-1] <= 93
    assert sent_events(house, "gesture", "woke", "admitted") == [(True, True)]
    assert house.state["sleep"] == "awake"


def test_a_long_shake_raises_the_sos_while_it_goes_on_and_works_no_lamp(house):
    own = {"sos_gesture": "Shake", "arming": {"gesture": "double_twist"}}
    living(house, 20, {"me": shaking_table(5, 15, 25)}, own, **recipe("Dimming")).wait(10)
    assert house.state["sos"] is True
    house.wait(15)
    assert (len(sent_events(house, "gesture")), lamp(house, "lamp")) == (1, [])
