"""What a watch is given to show, through the real fall detector and alerts."""

import asyncio

import pytest

from tests.support import falls
from wearable2mqtt.algorithms.falls.detector import TIME_TO_CANCEL_S
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.features.notices import COMING_SHOWN_S
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings, Notice


class Watch(DevicePlugin):
    """Plays what the test queues, and otherwise lies on the floor."""

    settings_model = DeviceSettings

    def capabilities(self):
        return Capabilities(streams=frozenset({("wrist", "acc")}), latency_s=1, shows_notices=True)

    async def run(self):
        while True:
            await asyncio.sleep(1)
            second, self.house.movement = self.house.movement[:50], self.house.movement[50:]
            rows = falls.table(
                second if len(second) == 50 else falls.resting(1), start_s=self.context.now_s() - 1
            )
            self.context.deliver(Samples("wrist", "acc", rows[:, 0], rows[:, 1:]))


def fall(house, **settings):
    house.install(Watch)
    house.movement = falls.table(falls.walking(10), falls.falling())[:, 1:]
    house.start({"devices": [{"plugin": "watch"}]}, detectors=True, **settings)
    house.wait(20)
    assert house.me.body.fallen


def shown(house):
    return house.me.devices[0].demand.notice


def test_the_countdown_ends_when_help_is_called_even_across_a_restart(house):
    fall(house)
    first = shown(house)
    house.restart()
    house.wait(10)
    assert (first.kind, shown(house).seconds_left) == (
        "asking",
        pytest.approx(first.seconds_left - 10, abs=2),
    )
    house.wait(shown(house).seconds_left - 2)
    assert (shown(house).kind, house.state["fall"]) == ("asking", False)
    house.wait(5)
    assert (shown(house), house.state["fall"]) == (Notice(kind="called"), True)
    house.restart()
    assert shown(house) == Notice(kind="called")


def test_a_fall_that_is_suspected_late_leaves_its_time_to_answer(house):
    fall(house)
    house.wait(shown(house).seconds_left - 5)
    house.happen(Fall, stage="suspected", reason="little movement after an impact")
    assert shown(house).seconds_left == TIME_TO_CANCEL_S


def test_saying_fine_ends_the_question(house):
    fall(house)
    house.loop.call_soon(house.me.devices[0].say_fine)
    house.wait(60)
    assert (shown(house), house.state["fall"], house.state["sos"]) == (None, False, False)


def test_a_call_replaces_the_question_and_an_acknowledgement_the_call(house):
    fall(house)
    house.loop.call_soon(house.me.devices[0].call_for_help)
    house.wait(60)
    assert shown(house) == Notice(kind="called")
    house.command(acknowledge=True)
    assert shown(house) == Notice(kind="coming")
    acknowledged = {"type": "alert", "event_type": "acknowledged", "kind": "sos", "stage": "acknowledged"}
    house.loop.call_soon(house.hub.announce, house.me, acknowledged | {"by": "Anna", "false_alarm": False})
    house.wait(1)
    assert shown(house) == Notice(kind="coming", by="Anna")
    house.movement = falls.walking(60)
    house.wait(COMING_SHOWN_S)
    assert shown(house) is None


def test_a_new_call_is_not_hidden_by_who_was_coming(house):
    fall(house)
    house.command(cancel_fall=True, sos=True)
    house.command(acknowledge=True)
    house.command(sos=True)
    assert shown(house) == Notice(kind="called")


def test_nothing_is_asked_where_no_help_would_follow(house):
    fall(house, alerts={"fall": False})
    assert shown(house) is None
