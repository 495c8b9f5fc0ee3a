import json

import numpy as np
import pytest

from lab.rigs.days import FALL, Life
from wearable2mqtt.algorithms.activity.events import Activity
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.algorithms.steps.events import Steps
from wearable2mqtt.daemon.core.entities import STATE_KEYS
from wearable2mqtt.daemon.core.limitations import ruled_out
from wearable2mqtt.daemon.features.liveness import pipelines_alive
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.device import Capabilities


def test_a_cold_start_knows_nothing(house):
    house.silent.add("wrist")
    state = house.start(detectors=True).state
    assert tuple(state) == STATE_KEYS
    assert [state[key] for key in ("worn", "sleep", "heart_rate", "alert", "link")] == [None] * 4 + [False]


def test_silence_makes_a_wearer_unavailable(house):
    house.start().wait(5)
    house.silent.add("wrist")
    house.wait(90)
    states = [message["state"] for message in house.broker.on("wearable2mqtt/me/availability")]
    assert (states, house.state["fault"]) == (["offline", "online", "offline"], True)


def test_a_busy_value_is_held_back_but_goes_null_at_once(house):
    house.start()
    for bpm in range(60, 120):
        house.me.body.heart_rate_bpm = float(bpm)
        house.wait(1)
    assert len({state["heart_rate"] for state in house.broker.on("wearable2mqtt/me")} - {None}) in (4, 5)
    house.me.body.heart_rate_bpm = None
    house.wait(1.5)
    assert house.state["heart_rate"] is None


def test_the_days_counts_outlive_a_restart_and_end_at_local_midnight(house):
    house.clock.__init__(house.loop, "Asia/Tokyo")
    house.start().happen(Steps, total=100, cadence_per_min=90.0)
    house.happen(Activity, state="standing_up")
    house.restart(down_s=600)
    assert house.state["minutes_since_moved"] == 10
    house.happen(Steps, total=20, cadence_per_min=90.0, then_s=60)
    assert (house.state["steps"], house.state["sit_to_stands"]) == (120, 1)
    house.clock.wall_offset_s += 3 * 3600
    house.happen(Steps, total=25, cadence_per_min=90.0, then_s=60)
    assert (house.state["steps"], house.state["sit_to_stands"]) == (5, 0)


def test_a_chosen_heart_mode_holds_until_the_settings_change(house):
    house.start().command(heart_mode="OFF")
    house.restart()
    assert house.state["heart_mode"] == "off"
    house.restart(me={"heart": {"mode": "ppg"}})
    assert house.state["heart_mode"] == "ppg"
    with pytest.raises(InputError, match="did you mean 'auto'"):
        house.command(heart_mode="autoo")


def test_what_left_the_settings_leaves_home_assistant(house):
    band = {"devices": [{"plugin": "band"}]}
    house.start(
        wearers={"me": band, "old": band}, rules=[{"when": {"gesture": "shake"}, "do": [{"plugin": "phone"}]}]
    )
    house.restart(wearers={"me": band}, rules=[])
    house.wait(1)
    assert [topic for topic in house.broker.retained if "old" in topic] == []
    _, removal, final = (
        c["components"] for c in house.broker.on("homeassistant/device/wearable2mqtt_me/config")
    )
    assert removal["event_gesture"] == {"platform": "event"}
    assert "event_gesture" not in final


def test_everything_retained_is_sent_again_for_a_new_broker_or_home_assistant(house):
    house.start().wait(3)
    before = dict(house.broker.retained)

    def restart_broker():
        house.broker.set_connected(False)
        house.broker.set_connected(True)

    for renew in (restart_broker, lambda: house.broker.receive("homeassistant/status", "online")):
        house.broker.retained.clear()
        renew()
        house.wait(1)
        assert house.broker.retained.items() >= before.items()


@pytest.mark.parametrize(
    "payload", ["sos", "[]", "{}", '{"sos": false}', '{"snooze": "NaN"}', "[" * 9000, " " * 20000]
)
def test_a_bad_command_is_answered_and_does_nothing(house, payload):
    house.start().loop.call_soon(house.broker.receive, "wearable2mqtt/me/set", payload)
    house.wait(2)
    assert house.broker.on("wearable2mqtt/me/response")[0]["status"] == "error"
    assert (house.state["alert"], house.state["snoozed_until"]) == (None, None)


def test_unusable_blocks_are_counted_and_are_no_sign_of_life(house):
    house.silent.add("wrist")
    device = house.start(detectors=True).me.devices[0]
    now_s = np.array([device.now_s()])
    for time_s, values in [
        (now_s + 1e6, np.ones((1, 3))),
        (now_s, np.ones((1, 2))),
        (now_s * np.nan, np.ones((1, 3))),
    ]:
        device.deliver(Samples("wrist", "acc", time_s, values))
    device.deliver(Samples("wrist", "acc", now_s, np.full((1, 3), np.nan)))
    assert (device.bad_packets, device.online) == (3, False)
    device.deliver(Samples("wrist", "acc", now_s, np.eye(3)[:1]))
    assert device.online


def test_a_detector_that_keeps_raising_is_reported_and_starves_the_watchdog(house):
    house.start(detectors=True).me.pipeline.sleep.step = lambda: 1 / 0
    house.wait(10)
    assert "sleep detector" in json.dumps(house.broker.on("wearable2mqtt/bridge/health")[-1])
    assert pipelines_alive(house.hub)
    house.wait(300)
    assert not pipelines_alive(house.hub)


def test_a_backlog_sheds_the_least_needed_work_says_so_and_lets_a_fall_through(house):
    life = Life(house, 0, 50)
    house.start(
        me={"devices": [{"plugin": "wristband"}]}, alerts={"notify": [{"plugin": "phone"}]}, detectors=True
    )
    house.hub.stepped.connect(
        lambda _: house.loop.stall(2.5)
    )  # Whoever takes the processor, our own use is nil.
    house.run(life.act(FALL[:3]))
    assert house.me.devices[0].lost_samples == house.hub.load.shed_samples > 0
    assert "shed" in house.hub.problems()[0]
    assert house.notices()[0] == ("fall", "raised")


def test_devices_rule_out_what_they_cannot_sense():
    strap = Capabilities(
        streams=frozenset({("chest", "acc"), ("chest", "hr")}), acc_rate_hz=200, reports_battery=True
    )
    assert [feature.split()[0] for feature in ruled_out([strap])] == [
        "gestures",
        "buzzing",
        "the",
        "learning",
    ]
