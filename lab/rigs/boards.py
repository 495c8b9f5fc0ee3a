"""A device that plays a table of samples in the house's time, by the broker or by radio."""

import asyncio
import json
from collections import deque

import numpy as np

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings

TOPIC = "sensors/band"
RATE_HZ = 50
LEAD_IN_S = 25.0


def at_rest(pose, start_s, duration_s, seed=0):
    time_s = start_s + np.arange(round(duration_s * RATE_HZ)) / RATE_HZ
    return np.column_stack([time_s, pose + np.random.default_rng(seed).normal(0, 0.004, (len(time_s), 3))])


def staying_down(trial, duration_s):
    """Rest, a recorded fall up to 2 s after its hardest impact, and rest. With the impact's time."""
    impact_s = trial[np.linalg.norm(trial[:, 1:], axis=1).argmax(), 0]
    time_s = np.arange(trial[0, 0], min(impact_s + 2, trial[-1, 0]), 1 / RATE_HZ)
    fall = np.column_stack(
        [time_s - time_s[0] + LEAD_IN_S, *(np.interp(time_s, trial[:, 0], a) for a in trial.T[1:])]
    )
    before = at_rest(fall[0, 1:], 0, LEAD_IN_S)
    after = at_rest(np.median(fall[-10:, 1:], axis=0), fall[-1, 0] + 1 / RATE_HZ, duration_s, 1)
    return np.vstack([before, fall, after]), impact_s - time_s[0] + LEAD_IN_S


class Radio(DevicePlugin):
    """Stands for a Bluetooth band: what it samples while no daemon listens is gone."""

    settings_model = DeviceSettings

    def capabilities(self):
        return Capabilities(streams=frozenset({(self.settings.placement, "acc")}), has_button=True)

    async def run(self):
        await asyncio.sleep(self.house.connects_in_s)
        self.house.radios[self.settings.placement] = self.context
        try:
            await asyncio.Event().wait()
        finally:
            del self.house.radios[self.settings.placement]


class Board:
    """By the broker it sends at QoS 1, and keeps what the broker was not there to take."""

    def __init__(self, house, table, by_radio=False, packet_s=0.2, clock_s=0.0):
        self.by_radio, self.scale = by_radio, 1.0
        self.holding = self.out_of_range = False
        self.lost_s, self.outbox = [], deque()
        """The times of the packets and presses that left no trace; and what waits to be sent."""
        self._house, self._table, self._packet_s, self._clock_s = house, table, packet_s, clock_s
        self._sent_s, self._task = {}, None
        house.radios, house.connects_in_s = {}, 0.0
        house.install(Radio)

    @property
    def entry(self):
        return {"plugin": "radio"} if self.by_radio else {"plugin": "mqtt", "topic": TOPIC}

    @property
    def now_s(self):
        return self._house.loop.time() - self._began_s

    def start(self):
        self._began_s = self._house.loop.time()
        self._task = self._house.loop.create_task(self._play())
        return self

    def stop(self):
        self._task.cancel()
        self._house.wait(0)

    def never_arrived_s(self):
        discarded = (self._sent_s.get(message.payload) for message in self._house.broker.discarded)
        return self.lost_s + [time_s for time_s in discarded if time_s is not None]

    def send(self, message, topic=TOPIC, taken_s=None):
        self._sent_s[(payload := json.dumps(message)).encode()] = self.now_s if taken_s is None else taken_s
        self.outbox.append((topic, payload))
        self.flush()

    def press(self, **beside):
        if self.by_radio:
            self.outbox.append(self.now_s)  # As the Bangle.js does, it keeps a call until it is heard.
        else:
            self.send({"time": round(self.now_s + self._clock_s, 3), "button": True} | beside)

    def flush(self):
        house = self._house
        while self.outbox and not self.holding and not self.out_of_range:
            waiting, context = self.outbox[0], house.radios.get("wrist")
            if isinstance(waiting, tuple):
                if not house.broker.receive(*waiting, client=self):
                    return
            elif isinstance(waiting, float):
                if not context:
                    return
                context.call_for_help(context.now_s() - self.now_s + waiting)
            elif context:
                shift_s = context.now_s() - self.now_s
                context.deliver(Samples("wrist", "acc", waiting[:, 0] + shift_s, waiting[:, 1:]))
            else:
                self.lost_s.append(waiting[-1, 0])
            self.outbox.popleft()

    async def _play(self):
        count = round(self._packet_s * RATE_HZ)
        for first in range(0, len(self._table), count):
            rows = self._table[first : first + count]
            await asyncio.sleep(rows[-1, 0] - self.now_s)
            if self.out_of_range or (self.by_radio and "wrist" not in self._house.radios):
                self.lost_s.append(rows[-1, 0])
            elif self.by_radio:
                self.outbox.append(rows)
            else:
                acc = (rows[:, 1:] * self.scale).round(3).tolist()
                self.send(
                    {"time": round(rows[-1, 0] + self._clock_s, 3), "rate": RATE_HZ, "acc": acc},
                    taken_s=rows[-1, 0],
                )
            self.flush()
