"""Wearers who send their samples, in real time and through a real Mosquitto, to the daemon as a process."""

import contextlib
import json
import socket
import tempfile
import time
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.speed.signals import RATE_HZ, TAUGHT, Script, acted, teach
from tests.support.daemons import DaemonProcess, write_settings
from tests.support.mosquitto import Mosquitto, free_port
from tests.support.usage import Usage
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.cli.client import DaemonClient

PACKETS_PER_S = 5
"""For each wearer. A packet holds both sensors."""
SAMPLES_PER_PACKET = RATE_HZ // PACKETS_PER_S
LAMP_TOPIC = "lamp/set"


class Heard(NamedTuple):
    """An event or an action, as a subscriber got it. Times are on the wall clock."""

    wearer: str
    decided_s: float
    arrived_s: float


class Sent(NamedTuple):
    last_sample_s: float
    sent_s: float


def _packets(script: Script, seed: int) -> list[str]:
    """Each message from after its `time` on."""
    acc, ppg = acted(script, seed)
    blocks = (slice(row, row + SAMPLES_PER_PACKET) for row in range(0, len(acc), SAMPLES_PER_PACKET))
    contents = ({"rate": RATE_HZ, "acc": acc[rows].tolist(), "ppg": ppg[rows, 0].tolist()} for rows in blocks)
    return [json.dumps(content).removeprefix("{") for content in contents]


def _settings(folder: Path, broker_url: str, wearers: list[str]) -> Path:
    model = teach(folder / "taught.gestures")
    lamp = {"plugin": "mqtt", "topic": LAMP_TOPIC}
    path: Path = write_settings(
        folder,
        broker_url,
        web={"enabled": True, "port": free_port()},
        wearers={
            wearer: {
                "gestures": model,
                "spotting": {"builtin": BUILTIN_GESTURES},
                "devices": [{"plugin": "mqtt", "topic": f"samples/{wearer}", "sensors": ["acc", "ppg"]}],
            }
            for wearer in wearers
        },
        rules=[{"when": {"gesture": name}, "do": [lamp]} for name in TAUGHT],
    )
    return path


class Crowd:
    """The wearers send in turn, evenly spread in time, and each is at another point of the script."""

    def __init__(self, wearers: list[str], script: Script, port: int, daemon: DaemonProcess) -> None:
        self.daemon, self.client = Usage(daemon.process.pid), DaemonClient(daemon.settings_path)
        self.sent: dict[str, list[Sent]] = {wearer: [] for wearer in wearers}
        self.actions: list[Heard] = []
        self.heart_rates: list[Heard] = []
        self._packets = [_packets(script, seed) for seed in range(len(wearers))]
        self._mqtt = paho.Client(CallbackAPIVersion.VERSION2)
        self._mqtt.on_message = self._hear
        self._mqtt.connect("127.0.0.1", port)
        self._mqtt.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
        self._mqtt.subscribe([(LAMP_TOPIC, 0), ("wearable2mqtt/+/event/heart_rate", 0)])
        self._due_s = time.time()

    def send_for(self, duration_s: int) -> None:
        count = len(self.sent)
        for _ in range(duration_s * PACKETS_PER_S):
            for number, ((wearer, sent), packets) in enumerate(
                zip(self.sent.items(), self._packets, strict=True)
            ):
                self._due_s += 1 / (PACKETS_PER_S * count)
                self.listen_until(self._due_s)
                content = packets[(len(sent) + number * len(packets) // count) % len(packets)]
                sent.append(Sent(self._due_s, time.time()))
                self._mqtt.publish(f"samples/{wearer}", f'{{"time": {self._due_s:.3f}, {content}')

    def listen_until(self, wall_s: float) -> None:
        while (left_s := wall_s - time.time()) > 0:
            self._mqtt.loop(left_s)

    def _hear(self, _client: paho.Client, _userdata: Any, message: paho.MQTTMessage) -> None:
        arrived_s, event = time.time(), json.loads(message.payload)
        heard = Heard(event["wearer"], datetime.fromisoformat(event["decided"]).timestamp(), arrived_s)
        (self.actions if message.topic == LAMP_TOPIC else self.heart_rates).append(heard)


@contextlib.contextmanager
def crowd_of(count: int, script: Script) -> Iterator[Crowd]:
    """Every detector is on, with three taught and both built-in gestures. So is the page."""
    wearers = [f"wearer{number}" for number in range(count)]
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker:
        daemon = DaemonProcess(_settings(Path(scratch), broker.url, wearers))
        daemon.start()
        try:
            yield Crowd(wearers, script, broker.port, daemon)
            if problems := DaemonClient(daemon.settings_path).overview()["problems"]:
                raise RuntimeError(f"the daemon reports: {problems}")
        finally:
            daemon.stop()
