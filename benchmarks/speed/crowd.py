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

import numpy as np
import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from benchmarks.speed.signals import CHEST_RATE_HZ, RATE_HZ, TAUGHT, Script, acted, teach
from lab.rigs.daemons import DaemonProcess, write_settings
from lab.rigs.mosquitto import Mosquitto, free_port
from lab.rigs.usage import Usage
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.cli.client import DaemonClient

LAMP_TOPIC = "lamp/set"


class Load(NamedTuple):
    wearers: int
    script: Script
    packets_per_s: int = 5
    """From each device. The wrist's packet holds both its sensors."""
    chest_strap: bool = False

    @property
    def names(self) -> list[str]:
        return [f"wearer{number}" for number in range(self.wearers)]


class Heard(NamedTuple):
    """An event or an action, as a subscriber got it. Times are on the wall clock."""

    wearer: str
    decided_s: float
    arrived_s: float


class Sent(NamedTuple):
    last_sample_s: float
    sent_s: float


def _packets(load: Load, seed: int) -> list[dict[str, str]]:
    """For each moment and placement, the message from after its `time` on."""
    acc, ppg, chest = acted(load.script, seed, load.chest_strap)
    count = len(acc) * load.packets_per_s // RATE_HZ
    packets = []
    for parts in zip(*(np.split(signal, count) for signal in (acc, ppg[:, 0], chest)), strict=True):
        contents = {"wrist": {"rate": RATE_HZ, "acc": parts[0].tolist(), "ppg": parts[1].tolist()}}
        if load.chest_strap:
            contents["chest"] = {"rate": CHEST_RATE_HZ, "acc": parts[2].tolist()}
        packets.append({where: json.dumps(content).removeprefix("{") for where, content in contents.items()})
    return packets


def _devices(wearer: str, chest_strap: bool) -> list[dict[str, Any]]:
    sensors = {"wrist": ["acc", "ppg"]} | ({"chest": ["acc"]} if chest_strap else {})
    return [
        {
            "plugin": "mqtt",
            "topic": f"samples/{wearer}/{where}",
            "placement": where,
            "sensors": sensors[where],
        }
        for where in sensors
    ]


def _settings(folder: Path, broker_url: str, load: Load) -> Path:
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
                "devices": _devices(wearer, load.chest_strap),
            }
            for wearer in load.names
        },
        rules=[{"when": {"gesture": name}, "do": [lamp]} for name in TAUGHT],
    )
    return path


class Crowd:
    """The wearers send in turn, evenly spread in time, and each is at another point of the script."""

    def __init__(self, load: Load, port: int, daemon: DaemonProcess) -> None:
        assert daemon.process, "it has been started"
        self.daemon, self.client = Usage(daemon.process.pid), DaemonClient(daemon.settings_path)
        self.sent: dict[str, list[Sent]] = {wearer: [] for wearer in load.names}
        self.actions: list[Heard] = []
        self.heart_rates: list[Heard] = []
        self.load, self._packets = load, [_packets(load, seed) for seed in range(load.wearers)]
        self._mqtt = paho.Client(CallbackAPIVersion.VERSION2)
        self._mqtt.on_message = self._hear
        self._mqtt.connect("127.0.0.1", port)
        self._mqtt.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # type: ignore[union-attr]
        self._mqtt.subscribe([(LAMP_TOPIC, 0), ("wearable2mqtt/+/event/heart_rate", 0)])
        self._due_s = time.time()

    def send_for(self, duration_s: int) -> None:
        count, packets_per_s = self.load.wearers, self.load.packets_per_s
        for _ in range(duration_s * packets_per_s):
            for number, ((wearer, sent), packets) in enumerate(
                zip(self.sent.items(), self._packets, strict=True)
            ):
                self._due_s += 1 / (packets_per_s * count)
                self.listen_until(self._due_s)
                contents = packets[(len(sent) + number * len(packets) // count) % len(packets)]
                sent.append(Sent(self._due_s, time.time()))
                for placement, content in contents.items():
                    self._mqtt.publish(
                        f"samples/{wearer}/{placement}", f'{{"time": {self._due_s:.3f}, {content}'
                    )

    def listen_until(self, wall_s: float) -> None:
        while (left_s := wall_s - time.time()) > 0:
            self._mqtt.loop(left_s)

    def _hear(self, _client: paho.Client, _userdata: Any, message: paho.MQTTMessage) -> None:
        arrived_s, event = time.time(), json.loads(message.payload)
        heard = Heard(event["wearer"], datetime.fromisoformat(event["decided"]).timestamp(), arrived_s)
        (self.actions if message.topic == LAMP_TOPIC else self.heart_rates).append(heard)


@contextlib.contextmanager
def crowd_of(load: Load) -> Iterator[Crowd]:
    """Every detector is on, with three taught and both built-in gestures. So is the page."""
    with tempfile.TemporaryDirectory() as scratch, Mosquitto(Path(scratch)) as broker:
        daemon = DaemonProcess(_settings(Path(scratch), broker.url, load))
        daemon.start()
        try:
            yield Crowd(load, broker.port, daemon)
            if problems := DaemonClient(daemon.settings_path).overview()["problems"]:
                raise RuntimeError(f"the daemon reports: {problems}")
        finally:
            daemon.stop()
