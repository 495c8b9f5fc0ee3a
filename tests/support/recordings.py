"""Small recordings to read, and a context and a broker that keep what a plugin tells them."""

import logging
import time

import numpy as np

from wearable2mqtt.plugins.broker import Message
from wearable2mqtt.plugins.device import Demand
from wearable2mqtt.recordings.names import column_names


def swaying(seconds, rate_hz=25.0, start_s=0.0):
    """Time and acceleration of a wrist that sways gently."""
    time_s = np.arange(round(seconds * rate_hz)) / rate_hz
    angle = 0.5 * np.sin(time_s)
    jolt = 0.05 * np.cos(9 * time_s)
    return np.column_stack([time_s + start_s, np.sin(angle), jolt + 0.1, np.cos(angle) + jolt]).round(4)


def save_streams(folder, **tables):
    """`wrist_acc=table` becomes wrist.acc.csv."""
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        placement, sensor = name.split("_")
        header = ",".join(column_names(sensor, table.shape[1] - 1))
        np.savetxt(folder / f"{placement}.{sensor}.csv", table, "%.4f", ",", header=header, comments="")
    return folder


class KeepingBroker:
    base_topic = "wearable2mqtt"

    def __init__(self):
        self.listeners, self.sent = {}, []

    def subscribe(self, topic, listener):
        self.listeners[topic] = listener
        return lambda: self.listeners.pop(topic)

    def send(self, topic, payload, qos=0):
        self.sent.append((topic, payload))

    def bring(self, topic, payload, retained=False):
        self.listeners[topic](Message(topic, payload, retained))


class KeepingContext:
    log = logging.getLogger("test")

    def __init__(self, broker=None, **demand):
        self.broker, self.demand = broker, Demand(**demand)
        self.blocks, self.delivered_at_s, self.status = [], [], {}
        self.capabilities, self.listener = None, None
        self.calls_s, self.fines = [], 0
        self.lost_samples = self.bad_packets = self.presses = 0
        self._ahead_s = 1000 - time.monotonic()

    def now_s(self):
        return time.monotonic() + self._ahead_s

    def skip_to(self, time_s):
        self._ahead_s += max(time_s - self.now_s(), 0)

    def deliver(self, samples):
        self.blocks.append(samples)
        self.delivered_at_s.append(self.now_s())

    def report(self, **status):
        self.status |= status

    def declare(self, capabilities):
        self.capabilities = capabilities

    def button_pressed(self):
        self.presses += 1

    def call_for_help(self, time_s=None):
        self.calls_s.append(time_s)

    def say_fine(self):
        self.fines += 1

    def count_faults(self, *, lost_samples=0, bad_packets=0):
        self.lost_samples += lost_samples
        self.bad_packets += bad_packets

    def on_demand(self, listener):
        self.listener = listener

    def table(self, placement, sensor):
        chosen = [b for b in self.blocks if (b.placement, b.sensor) == (placement, sensor)]
        return (
            np.vstack([np.column_stack([b.time_s, b.values]) for b in chosen]) if chosen else np.empty((0, 0))
        )
