"""Runs the daemon on settings of the demo's own, and leaves nothing behind."""

import asyncio
import contextlib
import logging
import tempfile
from pathlib import Path
from typing import Any

from wearable2mqtt.cli.demo.broker import embedded_broker
from wearable2mqtt.cli.demo.viewer import LAMP_TOPIC, Viewer
from wearable2mqtt.config.document import Document
from wearable2mqtt.config.loading import validate_settings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.features.mqtt.publisher import Publisher
from wearable2mqtt.daemon.features.web.feature import Web
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.unix import configure_logging, run_to_end, stop_on_signals
from wearable2mqtt.errors import Wearable2MqttError
from wearable2mqtt.plugins.registry import action_plugins, device_plugins
from wearable2mqtt.plugins.waiting import wait_for_flag
from wearable2mqtt.recordings.reader import Recording

WEARER_ID = "demo"


def run_demo(recording: Path | None, broker_url: str | None, speed: float, loop: bool) -> None:
    configure_logging("error")
    viewer = Viewer()
    device: dict[str, Any] = {"plugin": "simulated", "loop": loop}
    if recording:
        Recording(recording)
        device = {"plugin": "replay", "path": recording.absolute(), "speed": speed, "loop": loop}
        viewer.say(f"Playing {recording} at {speed:g} times real time through the real daemon.", "bold")
    else:
        viewer.say(
            "This is a simulation. A modelled wearer makes the signals; the real daemon finds the events.",
            "bold",
        )
    narrator = logging.getLogger(f"wearable2mqtt.{WEARER_ID}.{device['plugin']}")
    narrator.setLevel(logging.INFO)
    narrator.addHandler(viewer)
    narrator.propagate = False
    with tempfile.TemporaryDirectory(prefix="wearable2mqtt-demo-") as data_dir:
        run_to_end(_show(device, broker_url, Path(data_dir), viewer))


def _settings(device: dict[str, Any], broker_url: str, data_dir: Path) -> Settings:
    toggle = {"plugin": "mqtt", "topic": LAMP_TOPIC, "payload": {"state": "TOGGLE"}}
    values = {
        "data_dir": data_dir,
        "mqtt": {"url": broker_url, "hub": "demo"},
        "web": {"port": 0},
        "wearers": {WEARER_ID: {"name": "Demo wearer", "devices": [device]}},
        "rules": [{"name": "Toggle the lamp", "when": {"gesture": "double_twist"}, "do": [toggle]}],
    }
    return validate_settings(Document(Path("demo"), values), device_plugins(), action_plugins())


async def _show(device: dict[str, Any], broker_url: str | None, data_dir: Path, viewer: Viewer) -> None:
    stop = stop_on_signals()
    async with contextlib.AsyncExitStack() as stack:
        settings = _settings(
            device, broker_url or await stack.enter_async_context(embedded_broker()), data_dir
        )
        if not broker_url:  # Our own broker knows no MQTT 5.
            settings = settings.model_copy(
                update={"mqtt": settings.mqtt.model_copy(update={"only_3_1_1": True})}
            )
        listener = MqttLink(settings.mqtt)
        listener.subscribe(f"{settings.mqtt.base_topic}/{WEARER_ID}/event/+", viewer.on_event)
        listener.subscribe(LAMP_TOPIC, viewer.on_lamp)
        await stack.enter_async_context(listener.running(patience_s=5))
        if not listener.connected:
            address = settings.mqtt.address
            advice = (
                "; give its login as mqtt://USER:PASSWORD@HOST" if "authorized" in str(listener.fault) else ""
            )
            raise Wearable2MqttError(
                f"cannot use the broker at {address.host}:{address.port}: {listener.fault}{advice}"
            )
        async with Daemon(settings) as daemon:
            viewer.say(
                f"The page is at {daemon.feature(Web).url}. Ctrl-C ends the demo. What arrives over MQTT:\n"
            )
            await _until_ended(daemon, stop)
        for topic in daemon.feature(Publisher).retained_topics():
            listener.send(topic, "", qos=1, retain=True)
    viewer.say("\nThe demo is over, and its entities are removed. `script/demo --loop` keeps it going.")


async def _until_ended(daemon: Daemon, stop: asyncio.Event) -> None:
    async def stop_at_the_end() -> None:
        while not daemon.hub.wearers[WEARER_ID].devices[0].ended:  # noqa: ASYNC110
            await asyncio.sleep(0.5)
        await asyncio.sleep(1)
        stop.set()

    daemon.hub.tasks.start(stop_at_the_end(), "ending the demo")
    await wait_for_flag(stop, None)
