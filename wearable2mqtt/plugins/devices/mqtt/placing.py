"""From one sender's batches to samples in order, in our units, on the wearer's clock."""

import math
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.algorithms.samples import Floats, Samples
from wearable2mqtt.algorithms.trail import FILLED_WITHIN_S
from wearable2mqtt.plugins.clock import SMALLEST_STEP_S, DeviceClock
from wearable2mqtt.plugins.device import Capabilities, DeviceContext
from wearable2mqtt.plugins.devices.mqtt.codec import Batch
from wearable2mqtt.plugins.devices.mqtt.gravity import PLAUSIBLE_GRAVITY_G, Gravity
from wearable2mqtt.plugins.devices.mqtt.ordering import WAIT_S, Sorter
from wearable2mqtt.plugins.devices.mqtt.settings import MqttDeviceSettings
from wearable2mqtt.recordings.formats.units import GYRO_UNITS

TRANSIT_S = 1.0
UNKNOWN_AGE_S = 20.0
"""For an undated backlog whose sender has fallen silent: too old for a gesture."""
OLDEST_S = 24 * 3600.0
_STAMP = re.compile(rb'"time"\s*:\s*(-?\d{1,15}(?:\.\d+)?)\s*[,}]')


class Placer:
    def __init__(
        self,
        settings: MqttDeviceSettings,
        context: DeviceContext,
        capabilities: Capabilities,
        complain: Callable[[str], None],
    ) -> None:
        self._settings, self._context, self._capabilities = settings, context, capabilities
        self._complain, self._gravity = complain, Gravity(settings.acc_unit)
        # The clock goes by when a message arrived, so that our own backlog does not bend it.
        self._arrived_s = self._arrived_real_s = 0.0
        self._clock = DeviceClock(lambda: self._arrived_s, lambda: self._arrived_real_s)
        self._sorters: dict[Sensor, Sorter] = defaultdict(lambda: Sorter(self._deliver, self._fill))
        self._last_s: dict[Sensor, float] = {}

    @property
    def has_clock(self) -> bool:
        return self._clock.is_set

    @property
    def waiting(self) -> bool:
        return any(sorter.waiting for sorter in self._sorters.values())

    def add(self, batches: list[Batch], arrived_s: float, arrived_real_s: float) -> None:
        self._arrived_s, self._arrived_real_s = arrived_s, arrived_real_s
        for batch in batches:
            self._sorters[batch.sensor].add(batch, arrived_real_s)

    def poll(self, now_s: float, real_s: float) -> None:
        self._arrived_s, self._arrived_real_s = now_s, real_s
        for sorter in self._sorters.values():
            sorter.poll(real_s)

    def set_clock(self, stamp_s: float, arrived_s: float, oldest_stamp_s: float, live: bool) -> None:
        if not live:
            # The wearer's clock begins as the date.
            arrived_s = stamp_s if 0 <= arrived_s - stamp_s < OLDEST_S else arrived_s - UNKNOWN_AGE_S
        self._clock.set(stamp_s, arrived_s, oldest_stamp_s)

    def held_up_since_s(self, payload: bytes) -> float | None:
        """When a message was sent, if its stamp shows that it has been held up."""
        if not (self.has_clock and (stamp := _STAMP.search(payload)) and float(stamp[1])):
            return None
        sent_s = self._clock.placed_s(float(stamp[1]))
        return sent_s if self._capabilities.latency_s < self._context.now_s() - sent_s < OLDEST_S else None

    def is_dated_earlier(self, payload: bytes) -> bool:
        """If its stamp is read as a date. Either the message was held up, or the sender's clock is slow."""
        stamp = _STAMP.search(payload)
        return bool(
            stamp and self._capabilities.latency_s < self._context.now_s() - float(stamp[1]) < FILLED_WITHIN_S
        )

    def _deliver(self, batch: Batch, lost: int, after_break: bool) -> None:
        sensor, count, last_s = batch.sensor, len(batch.time_s), float(batch.time_s[-1])
        span_s, values = last_s - float(batch.time_s[0]) + batch.period_s, self._scaled(batch)
        self._learn(sensor, span_s)
        # A sensor's first batch may just trail the others', which is no reason to move their clock.
        if after_break and sensor in self._last_s:
            self._clock.note_break()
        if after_break and sensor == "acc":
            self._check_gravity(float(np.median(np.linalg.norm(values, axis=1))))
        before_s = self._last_s.get(sensor, -math.inf)
        time_s = batch.time_s + (self._clock.to_host_s(last_s, span_s, before_s) - last_s)
        if time_s[0] <= before_s:
            time_s = np.linspace(before_s, max(time_s[-1], before_s + count * SMALLEST_STEP_S), count + 1)[1:]
        self._last_s[sensor] = float(time_s[-1])
        if lost:
            self._context.count_faults(lost_samples=lost)
        self._context.deliver(Samples(self._settings.placement, sensor, time_s, values))

    def _fill(self, batch: Batch) -> None:
        """Only falls and calls for help are looked for in the past."""
        if batch.sensor == "acc":
            time_s = batch.time_s + self._clock.placed_s(0.0)
            self._context.deliver(Samples(self._settings.placement, "acc", time_s, self._scaled(batch)))

    def _scaled(self, batch: Batch) -> Floats:
        scale = GYRO_UNITS[self._settings.gyro_unit] if batch.sensor == "gyro" else 1.0
        if batch.sensor == "acc":
            scale = self._gravity.scale(batch.values, float(batch.time_s[-1]))
            if (unit := self._gravity.unit) != self._settings.acc_unit:
                self._complain(
                    f"The acceleration on {self._settings.topic} is read as {unit}; set `acc_unit`"
                )
        return batch.values if scale == 1 else batch.values * scale

    def _learn(self, sensor: Sensor, span_s: float) -> None:
        """A sensor that the settings did not list, and batches so long that the pipeline must wait longer."""
        known, stream = self._capabilities, (self._settings.placement, sensor)
        latency_s = max(known.latency_s, math.ceil(min(span_s, 60) + WAIT_S + TRANSIT_S - 0.1))
        if stream not in known.streams or latency_s > known.latency_s:
            self._capabilities = replace(known, streams=known.streams | {stream}, latency_s=latency_s)
            self._context.declare(self._capabilities)

    def _check_gravity(self, magnitude_g: float) -> None:
        if not PLAUSIBLE_GRAVITY_G[0] < magnitude_g < PLAUSIBLE_GRAVITY_G[1]:
            self._complain(
                f"The acceleration on {self._settings.topic} is {magnitude_g:.2g} g, not about 1; "
                "send it with gravity, and check `acc_unit`"
            )
