"""Presses, answers that come late, and someone who stays down."""

import json

import pytest

from tests.support import falls
from tests.support.boards import NOTIFY, SET, modelled_fall, play, resting, time_s, told
from wearable2mqtt.algorithms.falls.aftermath import DOUBTFUL_DOWN_S, Aftermath
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Gesture

TABLE, IMPACT_S = modelled_fall(4000)
ANSWERS = '{"acknowledge": true, "false_alarm": true, "cancel_fall": true, "snooze": "1 h"}'


@pytest.mark.parametrize("pause_s", [0.6, 3, 30])
def test_repeated_presses_never_add_up_to_i_am_fine(house, pause_s):
    board = play(house, TABLE)
    board.until(IMPACT_S + 8)
    for _ in range(2):
        board.send({"time": 0, "button": True})
        house.wait(pause_s)
    assert "after an impact like a fall" in told(house, "sos")[0]["cause"]


def test_someone_who_is_already_calling_does_not_cancel_their_fall(house):
    board = play(house, TABLE)
    for after_s in (2, 8):
        board.until(IMPACT_S + after_s)
        board.press()
    house.wait(60)
    assert house.notices() == [("sos", "raised"), ("fall", "raised")]


@pytest.mark.parametrize("delay", ["frozen broker", "sender", "restart"])
def test_a_press_that_comes_late_is_a_call_and_no_answer(house, delay):
    board = play(house, TABLE)
    board.until(IMPACT_S + 7)
    if delay == "frozen broker":
        with house.broker.frozen():
            board.press()
            house.wait(6)
    elif delay == "sender":
        board.holding = True
        board.press()
        house.wait(6)
        board.holding = False
    else:
        house.stop()
        board.press()
        house.start(**house.settings)
    house.wait(60)
    assert house.notices() == [("sos", "raised"), ("fall", "raised")]


@pytest.mark.parametrize(
    "payload",
    [
        '{"button": true}',
        '{"time": 1, "button": true, "battery": 101}',
        '{"time": 1, "button": 1, "colour": 3}',
        '{"time": 1, "button": true, "acc": [[0, 0, null]]}',
        '{"button": true, "acc": [' + "0, " * 30_000,
    ],
    ids=range(5),
)
def test_a_press_counts_at_once_behind_a_backlog_and_beside_anything(house, payload):
    board = play(house, resting(10))
    board.until(2)
    for number in range(5000):
        board.send({"time": 2 + number / 50, "acc": [0, 0, 1]})
    house.broker.receive("sensors/band", payload)
    house.wait(0.1)
    assert house.notices() == [("sos", "raised")]


@pytest.mark.parametrize(
    "command",
    ['{"x": 1, "sos": true, "nights": 0}', '{"sos": true,}', '{"sos": true, "x": "%s"}' % ("x" * 20_000)],
    ids=range(3),
)
@pytest.mark.parametrize("flood", [0, 200])
def test_an_sos_command_counts_in_a_flood_and_beside_anything(house, command, flood):
    house.start(alerts=NOTIFY)
    for _ in range(flood):
        house.broker.receive(SET, json.dumps({f"key{number}": True for number in range(900)}))
    house.broker.receive(SET, command)
    house.wait(0.1)
    house.broker.receive(SET, '{"acknowledge": true}')
    house.wait(0.1)
    assert house.notices() == [("sos", "raised"), ("sos", "acknowledged")]
    assert len(house.broker.on("wearable2mqtt/me/response")) < 15


def test_the_sos_gesture_counts_during_a_lesson(house):
    house.start(me={"sos_gesture": "shake"}, alerts=NOTIFY).me.teaching = True
    house.happen(Gesture, name="shake", confidence=1.0, source="imu")
    assert house.notices() == [("sos", "raised")]


@pytest.mark.parametrize("outage", ["restart", "frozen broker", "blink"])
@pytest.mark.parametrize("sos_first", [True, False])
def test_answers_that_were_queued_earlier_close_no_later_alert(house, outage, sos_first):
    """The broker may well hand over the later call first."""

    def queue():
        for payload in (ANSWERS, '{"sos": true}')[:: -1 if sos_first else 1]:
            house.broker.receive(SET, payload)

    house.start(alerts=NOTIFY).wait(5)
    if outage == "restart":
        house.stop()
        queue()
        house.start(**house.settings)
    else:
        with house.broker.frozen():
            queue()
            house.wait(6 if outage == "frozen broker" else 0.5)
    house.wait(10)
    assert house.notices() == [("sos", "raised")]
    assert bool(house.state["snoozed_until"]) == (outage == "blink")


def test_answers_that_were_queued_earlier_cancel_no_later_fall(house):
    board = play(house, TABLE, by_radio=True)
    board.until(IMPACT_S - 2)
    with house.broker.frozen():
        house.broker.receive(SET, ANSWERS)
        board.until(IMPACT_S + 8)
    house.wait(60)
    assert house.notices() == [("fall", "raised")]
    assert "send it again" in house.broker.on("wearable2mqtt/me/response")[0]["error"]


def test_an_answer_given_while_the_daemon_was_down_counts_for_what_was_open(house):
    house.start(alerts=NOTIFY).command(sos=True)
    house.wait(5)
    house.stop()
    house.broker.receive(SET, '{"acknowledge": true}')
    house.start(**house.settings).wait(5)
    assert house.notices() == [("sos", "raised"), ("sos", "acknowledged")]


def test_acknowledged_is_not_recovered(house):
    board = play(house, TABLE, packet_s=5)
    board.until(IMPACT_S + 70)
    house.command(acknowledge=True)
    house.wait(900)
    house.restart()
    house.wait(890)
    assert (house.state["down"], house.state["fall"], house.state["sleep"]) == (True, False, "awake")
    assert len(told(house, "fall")) == 2
    house.wait(20)
    again = told(house, "fall")[-1]
    assert (again["stage"], again["cause"]) == ("raised", "they are still down, 31 min after the fall")
    assert time_s(again) == pytest.approx(IMPACT_S, abs=2)
    house.command(false_alarm=True)
    house.wait(1)
    assert (house.state["down"], told(house, "fall")[-1]["outcome"][:25]) == (
        False,
        "answered as a false alarm",
    )


def test_a_slight_fall_after_which_they_stirred_stays_down_once_someone_is_told(house):
    house.start(alerts=NOTIFY, detectors=True)
    slight = Aftermath(house.me.body.now_s, frozenset({"wrist"}), borderline=True, moved=True)
    house.me.pipeline.falls._followed.keep(None, slight)
    house.happen(Fall, stage="confirmed", reason="an impact like a fall")
    house.wait(DOUBTFUL_DOWN_S + 60)
    assert not slight.is_up_again(house.me.body)


def test_getting_up_ends_being_down(house):
    board = play(house, falls.table(falls.walking(40), falls.falling(), falls.resting(80), falls.walking(60)))
    board.until(110)
    assert house.state["down"]
    board.until(170)
    assert (house.state["down"], house.state["fall"]) == (False, True)


def test_a_fall_outside_the_schedule_shows_as_down_and_can_be_cleared(house):
    play(house, TABLE, alerts={"fall": {"schedule": "22:00-06:00"}}).until(IMPACT_S + 70)
    assert (house.state["down"], house.state["fall"], house.notices()) == (True, True, [])
    house.command(acknowledge=True)
    house.wait(1)
    assert (house.state["down"], house.state["fall"]) == (True, False)
    assert house.command(cancel_fall=True) == {"cancel_fall": True}
    assert not house.me.body.fallen


@pytest.mark.parametrize("restart", [True, False])
@pytest.mark.parametrize("same_device", [True, False])
def test_an_open_sos_outlives_a_new_id_for_its_wearer(house, same_device, restart):
    house.start(alerts=NOTIFY).command(sos=True)
    device = {"plugin": "band"} if same_device else {"plugin": "mqtt", "topic": "t"}
    (house.restart if restart else house.change)(wearers={"mum": {"devices": [device]}})
    house.wait(200)
    assert (house.notices(), house.state["sos"]) == ([("sos", "raised"), ("sos", "reminder")], same_device)
    (listed,) = house.command(alerts=True)["alerts"]
    assert house.command(acknowledge=True) == {"acknowledge": [listed["id"]]}
