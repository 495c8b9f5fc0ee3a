"""Against a real Home Assistant: `script/test --home-assistant`."""

import json
import os
import re
import shutil
import signal
import subprocess
import urllib.request
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from benchmarks.modelled_gestures import arm_tables, with_forearm_turned
from lab.rigs.daemons import DaemonProcess, wait_until, write_settings
from lab.rigs.mosquitto import free_port
from tests.support.recordings import save_streams
from tests.support.shared import ROOT
from tests.support.wrists import slow
from wearable2mqtt.daemon.core.entities import BUTTONS, EVENTS, STATES

pytestmark = pytest.mark.home_assistant


def count(name):
    return [{"action": "counter.increment", "target": {"entity_id": f"counter.{name}"}}]


BLUEPRINT_INPUTS = {
    "gesture": {
        "gesture_entity": "event.mum_gesture",
        "gesture": "double_twist",
        "actions": count("gesture"),
    },
    "caregiver": {"alert_entity": "sensor.mum_alert", "on_alert": count("alert"), "on_clear": count("clear")},
    "phone": {"phone_action": "script.phone", "person": "Anna Lee"},
    "problem": {
        "problem_entity": "binary_sensor.wearable2mqtt_bridge_problem",
        "grace": {"seconds": 0},
        "on_problem": count("problem"),
    },
    "bridge_offline": {
        "connection_entity": "binary_sensor.wearable2mqtt_bridge_connection",
        "grace": {"seconds": 1},
        "on_offline": count("offline"),
        "on_online": count("online"),
    },
    "sleep": {
        "sleep_entity": "sensor.mum_sleep",
        "asleep_actions": count("asleep"),
        "awake_actions": count("awake"),
        "awake_for": {"seconds": 0},
    },
    "bedtime": {
        "bedtime_entity": "event.ann_bedtime",
        "morning_entity": "event.ann_morning",
        "bedtime_actions": count("bedtime"),
        "morning_actions": count("morning"),
    },
    "household": {
        "household_entity": "sensor.ann_household",
        "asleep_actions": count("all_asleep"),
        "first_up_actions": count("first_up"),
    },
    "night_light": {
        "night_entity": "sensor.ann_night",
        "up_entity": "event.ann_up_in_the_night",
        "light": {"entity_id": "light.hall"},
    },
    "alarm": {
        "alarm_entity": "event.ann_alarm_clock",
        "ringing_actions": count("ringing"),
        "stopped_actions": count("stopped"),
    },
    "room_light": {"gesture_entity": "event.ann_gesture", "gesture": "Shake", "room_entity": "sensor.place"},
    "dimming": {"dial_entity": "event.ann_dial", "light": "light.lounge"},
}
NIGHT_COUNTERS = ("bedtime", "morning", "all_asleep", "first_up", "ringing", "stopped")
COUNTERS = (
    "gesture",
    "alert",
    "clear",
    "offline",
    "online",
    "problem",
    "asleep",
    "awake",
    "service",
    *NIGHT_COUNTERS,
)
PHONE = {
    "mode": "queued",
    "sequence": [
        {
            "action": "mqtt.publish",
            "data": {"topic": "phone", "payload": "{{ dict(title=title, **data) | to_json }}"},
        }
    ],
}
"""Stands for the phone app's notify action."""


class HomeAssistant:
    def __init__(self, port, token):
        self.url, self.token = f"http://127.0.0.1:{port}", token

    def api(self, path, body=None):
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(
            f"{self.url}/api/{path}", data, {"Authorization": f"Bearer {self.token}"}
        )
        with urllib.request.urlopen(request, timeout=20) as response:
            return json.load(response)

    def states(self):
        return {state["entity_id"]: state for state in self.api("states")}

    def wait(self, entity_id, state):
        wait_until(
            lambda: self.states().get(entity_id, {}).get("state") == state, 120, f"{entity_id} = {state}"
        )


@pytest.fixture
def home_assistant(tmp_path, mosquitto, subscriber):
    folder, port = tmp_path / "home-assistant", free_port()
    shutil.copytree(ROOT / "blueprints", folder / "blueprints/automation")
    automations = [
        {"alias": file.stem, "use_blueprint": {"path": file.name, "input": BLUEPRINT_INPUTS[file.stem]}}
        for file in sorted((ROOT / "blueprints").glob("*.yaml"))
    ]
    (folder / "configuration.yaml").write_text(
        json.dumps(
            {
                "automation": automations,
                "counter": {name: {} for name in COUNTERS},
                "script": {"phone": PHONE},
            }
        )
    )
    oracle = Path(__file__).with_name("oracle.py")
    command = [os.environ["HOME_ASSISTANT_PYTHON"], "-I", oracle, folder, str(mosquitto.port), str(port)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            token = process.stdout.readline().strip()
            assert token, "Home Assistant did not start"
            subscriber.wait("homeassistant/status")
            yield HomeAssistant(port, token)
        finally:
            process.kill()


def shown(entity, value):
    if value is None:
        return "unknown"
    return ("on" if value else "off") if entity.platform in ("binary_sensor", "switch") else str(value)


def assert_states_match(home_assistant, subscriber):
    registry = home_assistant.api("oracle")["entities"]

    def differences():
        published, states = subscriber.last("wearable2mqtt/me"), home_assistant.states()
        found = {}
        for entity in STATES:
            entry = registry[f"wearable2mqtt_me_{entity.platform}_{entity.key}"]
            assert entry["disabled"] is not (entity.enabled and entity.needs != "radio")
            if not entry["disabled"]:
                state, attributes = states[entry["id"]]["state"], states[entry["id"]]["attributes"]
                described = [
                    attributes.get(key) for key in ("unit_of_measurement", "device_class", "state_class")
                ]
                assert described == [entity.unit, entity.device_class, entity.state_class]
                assert tuple(attributes.get("options", ())) == entity.options
                wanted = shown(entity, published[entity.key])
                if state[:19] != wanted[:19]:
                    found[entity.key] = state, wanted
        print(found)
        return found

    wait_until(lambda: not differences(), 20, "every state to match")


def test_discovery_states_commands_and_blueprints(tmp_path, mosquitto, subscriber, home_assistant):
    call = {
        "plugin": "home_assistant",
        "service": "counter.increment",
        "entity_id": ["counter.service", "light.none"],
    }
    settings = write_settings(
        tmp_path,
        mosquitto.url,
        timezone="UTC",
        home_assistant={"url": home_assistant.url, "token": home_assistant.token},
        wearers={"me": {"name": "Mum", "devices": [{"plugin": "simulated"}]}},
        rules=[{"when": {"gesture": "double_twist"}, "do": [call]}],
    )
    with DaemonProcess(settings) as daemon:
        home_assistant.wait("binary_sensor.mum_worn", "on")
        oracle = home_assistant.api("oracle")
        assert (
            len([key for key in oracle["entities"] if key.startswith("wearable2mqtt_me")])
            == len(STATES + BUTTONS + EVENTS) + 1
        )
        assert oracle["triggers"] == ["double_twist"]
        assert_states_match(home_assistant, subscriber)
        home_assistant.wait("counter.gesture", "1")
        home_assistant.wait("counter.service", "1")
        assert "has no entity light.none" in daemon.log

        home_assistant.wait("binary_sensor.mum_fall", "on")
        home_assistant.wait("counter.alert", "1")
        for button in ("acknowledge", "snooze_for_an_hour"):
            home_assistant.api("services/button/press", {"entity_id": f"button.mum_{button}"})
        home_assistant.wait("counter.clear", "1")
        home_assistant.wait("counter.asleep", "1")
        home_assistant.wait("counter.awake", "1")
        home_assistant.api(
            "services/select/select_option", {"entity_id": "select.mum_heart_sensing_mode", "option": "off"}
        )
        home_assistant.wait("select.mum_heart_sensing_mode", "off")
        assert_states_match(home_assistant, subscriber)

        before = {name: int(home_assistant.states()[f"counter.{name}"]["state"]) for name in COUNTERS}
        daemon.stop(signal.SIGKILL)
        home_assistant.wait("sensor.mum_heart_rate", "unavailable")
        home_assistant.wait("counter.offline", str(before["offline"] + 1))
        write_settings(
            tmp_path,
            mosquitto.url,
            wearers={"me": {"name": "Mum", "devices": [{"plugin": "polar", "address": "A0:9E:1A:00:00:01"}]}},
        )
        daemon.start()
        home_assistant.wait("counter.online", str(before["online"] + 1))
        home_assistant.wait("binary_sensor.mum_link", "off")
        wait_until(lambda: "event.mum_gesture" not in home_assistant.states())

    states = home_assistant.states()
    assert [states[f"counter.{name}"]["state"] for name in ("gesture", "alert", "clear", "asleep")] == [
        "1"
    ] * 4
    assert [states[f"automation.{name}"]["state"] for name in BLUEPRINT_INPUTS] == ["on"] * len(
        BLUEPRINT_INPUTS
    )
    # Besides the entity asked for: a missing speed-up, and Home Assistant racing itself to load platforms.
    expected = re.compile(r"light\.none|^aiohttp_fast_zlib|without awaiting async_forward_entry_setups")
    warnings = home_assistant.api("oracle")["warnings"]
    assert [line for line in warnings if not expected.search(line)] == []


def test_the_phone_the_away_switch_and_the_daemons_own_problem(
    tmp_path, mosquitto, subscriber, home_assistant
):
    mum = {"name": "Mum", "devices": [{"plugin": "mqtt", "topic": "samples"}]}
    dead_end = {"plugin": "webhook", "url": f"http://127.0.0.1:{free_port()}"}
    with DaemonProcess(
        write_settings(tmp_path, mosquitto.url, wearers={"me": mum}, alerts={"notify": [dead_end]})
    ):
        home_assistant.wait("switch.mum_away", "off")
        home_assistant.api("services/switch/turn_on", {"entity_id": "switch.mum_away"})
        home_assistant.wait("switch.mum_away", "on")
        subscriber.publish("wearable2mqtt/me/set", {"sos": True})
        subscriber.wait("phone", title="SOS: Mum")
        shown = subscriber.last("phone")
        assert (shown["push"], shown["channel"]) == ({"interruption-level": "critical"}, "alarm_stream")
        assert [each["title"] for each in shown["actions"]] == ["I am going", "False alarm"]
        home_assistant.api("events/mobile_app_notification_action", {"action": shown["actions"][0]["action"]})
        subscriber.wait("phone", title="Anna Lee is going: Mum", tag=shown["tag"], actions=[])
        home_assistant.wait("counter.problem", "1")


def test_the_blueprints_of_the_recipes(tmp_path, mosquitto, subscriber, home_assistant):
    def play(name, table, speed=1):
        device = {"plugin": "replay", "path": save_streams(tmp_path / name, wrist_acc=table), "speed": speed}
        spotting = {"builtin": ["shake"], "dial": ["double_twist"]}
        ann = {"name": "Ann", "night_hours": "always", "spotting": spotting, "devices": [device]}
        return write_settings(tmp_path, mosquitto.url, timezone="UTC", wearers={"me": ann})

    def call(service, entity_id, **data):
        home_assistant.api(f"services/{service.replace('.', '/')}", {"entity_id": entity_id, **data})

    for room in ("hall", "lounge"):
        lamp = {"schema": "json", "brightness": True, "command_topic": f"{room}/set", "name": None}
        lamp |= {"unique_id": room, "device": {"identifiers": [room], "name": room, "suggested_area": room}}
        subscriber.publish(f"homeassistant/light/{room}/config", lamp, retain=True)
    home_assistant.api("states/sensor.place", {"state": "lounge"})
    with DaemonProcess(play("day", slow(("up", 60)))) as daemon:
        home_assistant.wait("sensor.ann_household", "awake")
        wait_until(lambda: {"light.lounge", "event.ann_gesture"} <= home_assistant.states().keys())
        call("light.turn_on", "light.lounge", brightness_pct=20)

        gestures = arm_tables([(5, "double_twist"), (16, "shake")], 22, 25)[0]["wrist.acc"]
        play("sofa", with_forearm_turned(gestures, [(7.5, 0), (10.5, 48)]))
        daemon.process.send_signal(signal.SIGHUP)
        subscriber.wait("lounge/set", state="OFF")
        levels = [message["brightness"] / 2.55 for message in subscriber.on("lounge/set", state="ON")]
        assert len(levels) >= 5
        assert levels == sorted(levels)
        assert levels[-1] == pytest.approx(60, abs=4)

        play("night", slow(("up", 10), ("sleep", 120), ("up", 6), ("sleep", 220), ("up", 45)), speed=600)
        daemon.process.send_signal(signal.SIGHUP)
        home_assistant.wait("counter.first_up", "1")
        assert [message["state"] for message in subscriber.on("hall/set")][:2] == ["ON", "OFF"]

        call("number.set_value", "number.ann_alarm_window", value=0)
        call(
            "text.set_value",
            "text.ann_alarm_times",
            value=f"{datetime.now(UTC) + timedelta(seconds=70):%H:%M}",
        )
        home_assistant.wait("switch.ann_alarm", "on")
        home_assistant.wait("counter.ringing", "1")
        call("switch.turn_off", "switch.ann_alarm")
        home_assistant.wait("counter.stopped", "1")
    states = home_assistant.states()
    assert [int(states[f"counter.{name}"]["state"]) for name in NIGHT_COUNTERS] == [1, 1, 2, 1, 1, 1]
    assert not [line for line in home_assistant.api("oracle")["warnings"] if "automation" in line]
