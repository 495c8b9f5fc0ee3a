"""The installed daemon, unmodified bleak, emulated Polars playing real recordings, and a real Mosquitto."""

import json
import time

import numpy as np
import pytest

from lab.rigs.daemons import DaemonProcess, cli, wait_until, write_settings
from tests.fakes.bluez import FakeBlueZ
from tests.fakes.polar import PolarH10, VeritySense
from tests.fakes.timeline import Timeline
from tests.support.pipelines import load_tables
from tests.support.shared import shared_path
from wearable2mqtt.daemon.features.rules.engine import GESTURE_PATIENCE_S

PAST_ACTING_S = GESTURE_PATIENCE_S + 2
LAMP = "zigbee2mqtt/lamp/set"
EVENT = "wearable2mqtt/me/event/"
AVAILABILITY = "wearable2mqtt/me/availability"
RULES = [
    {
        "when": {"wearer": "me", "gesture": "on_off"},
        "do": [{"plugin": "mqtt", "topic": LAMP, "payload": {"state": "TOGGLE"}}],
    }
]


def recorded(name, stream, start_s=0.0, end_s=np.inf):
    table = load_tables(shared_path("recordings", name), end_s)[stream]
    return table[table[:, 0] >= start_s]


def repeated(table, like):
    """The table over and over, for the time that `like` covers."""
    times_s = np.arange(like[0, 0], like[-1, 0], np.diff(table[:, 0]).mean())
    return np.column_stack([times_s, table[np.arange(len(times_s)) % len(table), 1:]])


@pytest.fixture(scope="module")
def gesture_model(tmp_path_factory):
    """Taught through the command, from the five examples of one recording."""
    source, lesson = (
        shared_path("recordings", "metamotion_gestures", "c01_01"),
        tmp_path_factory.mktemp("lesson"),
    )
    (lesson / "wrist.acc.csv.gz").symlink_to(source / "wrist.acc.csv.gz")
    labels = json.loads((source / "truth.json").read_text())["gestures"]
    (lesson / "labels.csv").write_text(
        "start,end,label\n" + "".join(f"{a},{b},{name}\n" for a, b, name in labels)
    )
    result = cli("gestures", "train", "--out", lesson / "me.gestures", lesson)
    assert result.returncode == 0, result.stderr
    return lesson / "me.gestures"


@pytest.fixture(scope="module")
def gesture():
    """The same person's `on_off` in a later recording, with the rest around it."""
    return recorded("metamotion_gestures/c01_08", "wrist.acc", 530, 555)


def settings_for(folder, broker, model, *devices):
    wearer = {"gestures": model, "devices": [{"plugin": "polar", **device} for device in devices]}
    return write_settings(folder, broker.url, wearers={"me": wearer}, rules=RULES)


def ppg_commands(band):
    return [act for act, sensor, _ in band.history if sensor == "ppg"]


def test_a_run_a_rest_a_gesture_and_a_night(tmp_path, mosquitto, subscriber, gesture_model, gesture):
    timeline = Timeline(speed=20)
    band, strap = VeritySense(timeline=timeline), PolarH10(timeline=timeline)
    # A strap that reports a rate of its own would make the PPG needless from the start.
    no_rate = [[30, 0]]
    run = {sensor: recorded("spcup2015/train01", f"wrist.{sensor}", 30, 100) for sensor in ("acc", "ppg")}
    timeline.feed({band: run, strap: {"acc": run["acc"], "hr": no_rate}})
    night = recorded("wear_bench/night", "wrist.acc", 9000, 11_400)
    devices = {"address": band.address}, {"address": strap.address, "placement": "chest"}
    settings = settings_for(tmp_path, mosquitto, gesture_model, *devices)

    with FakeBlueZ(band, strap) as bluez, DaemonProcess(settings, bluez.env) as daemon:
        subscriber.wait(EVENT + "worn", worn=True)
        assert 60 < subscriber.wait(EVENT + "heart_rate", source="ppg")["bpm"] < 130
        band.wait_until_played()
        assert (ppg_commands(band), band.sdk_mode) == (["start"], True)

        heartbeats = recorded("scg_analyzer/a_01", "chest.acc")
        rest = night[night[:, 0] < night[0, 0] + 130]
        timeline.feed({band: {"acc": rest}, strap: {"acc": repeated(heartbeats, rest)}})
        subscriber.wait(EVENT + "heart_phase", count=20)
        subscriber.wait(EVENT + "sensing", mode="scg")
        wait_until(lambda: ppg_commands(band) == ["start", "stop"])
        strap.wait_until_played()
        assert any(beat["diastole"] for beat in subscriber.on(EVENT + "heart_phase"))

        bluez.remove(strap)
        band.feed(acc=gesture)
        subscriber.wait(EVENT + "gesture", name="on_off")
        subscriber.wait(LAMP, state="TOGGLE")
        wait_until(lambda: ppg_commands(band)[:3] == ["start", "stop", "start"])

        assert not subscriber.on(EVENT + "sleep", state="asleep")
        timeline.speed = 100
        band.feed(acc=night, ppg=repeated(recorded("verity_rest/p1_0502_1", "arm.ppg")[:, :3], night))
        subscriber.wait(EVENT + "sleep", state="asleep", timeout_s=150)
        subscriber.wait("wearable2mqtt/me", sleep="asleep", worn=True)

        assert daemon.stop() == 0
        subscriber.wait("wearable2mqtt/bridge/state", state="offline")
        assert (band.running, band.sdk_mode, band.connected) == ({}, False, False)
    assert len(subscriber.on(LAMP)) == 1
    assert (band.refusals, strap.refusals, band.connections) == ([], [], 1)


def test_a_dropped_link_a_silent_link_and_a_broker_restart(
    tmp_path, mosquitto, subscriber, gesture_model, gesture
):
    band = VeritySense(speed=20)
    settings = settings_for(tmp_path, mosquitto, gesture_model, {"address": band.address, "data_timeout": 5})

    def gesture_toggles_the_lamp(times):
        wait_until(lambda: band.streaming and subscriber.last(AVAILABILITY) == {"state": "online"})
        band.feed(acc=gesture)
        subscriber.wait(LAMP, count=times)
        band.wait_until_played()

    with FakeBlueZ(band) as bluez, DaemonProcess(settings, bluez.env) as daemon:
        gesture_toggles_the_lamp(1)

        for links, upset in enumerate((band.drop_link, band.silence), start=2):
            outages = len(subscriber.on(AVAILABILITY, state="offline"))
            upset()
            subscriber.wait(AVAILABILITY, count=outages + 1, state="offline")
            wait_until(lambda links=links: band.connections == links)
            gesture_toggles_the_lamp(links)

        # A gesture made while the broker is away must not switch the lamp when it returns.
        mosquitto.stop()
        band.feed(acc=gesture)
        band.wait_until_played()
        time.sleep(PAST_ACTING_S)
        onlines = len(subscriber.on("wearable2mqtt/bridge/state", state="online"))
        mosquitto.start()
        subscriber.wait("wearable2mqtt/bridge/state", count=onlines + 1, state="online")
        gesture_toggles_the_lamp(4)

        assert daemon.stop() == 0
        subscriber.wait("wearable2mqtt/bridge/state", state="offline")
    assert len(subscriber.on(LAMP)) == 4
    assert len({event["id"] for event in subscriber.on(EVENT + "gesture")}) == len(
        subscriber.on(EVENT + "gesture")
    )
    assert band.connections == 3
