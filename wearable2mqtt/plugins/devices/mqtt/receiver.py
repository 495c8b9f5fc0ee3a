"""From one sender's messages to samples on the wearer's clock."""

import math
import re
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.plugins.broker import Message
from wearable2mqtt.plugins.clock import SMALLEST_STEP_S, DeviceClock
from wearable2mqtt.plugins.device import Capabilities, DeviceContext
from wearable2mqtt.plugins.devices.mqtt.codec import Batch, Content, MessageError, decode
from wearable2mqtt.plugins.devices.mqtt.ordering import WAIT_S, Sorter
from wearable2mqtt.plugins.devices.mqtt.settings import MqttDeviceSettings
from wearable2mqtt.recordings.formats.units import ACC_UNITS, GYRO_UNITS

MAX_MESSAGES_PER_S = 100
MAX_BYTES_PER_S = 200_000
BURST_S = 5.0
REMEMBERED_MESSAGES = 1000
SAME_PRESS_S = 10.0
COMPLAIN_EVERY_S = 600.0
TRANSIT_S = 1.0
PLAUSIBLE_GRAVITY_G = (0.4, 4.0)

_PRESSED = re.compile(rb'"button"\s*:\s*(true|1)')


class Receiver:
    def __init__(
        self,
        settings: MqttDeviceSettings,
        context: DeviceContext,
        capabilities: Capabilities,
        real_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._context, self._capabilities, self._real_s = (
            settings,
            context,
            capabilities,
            real_s,
        )
        self._scales = {"acc": ACC_UNITS[settings.acc_unit], "gyro": GYRO_UNITS[settings.gyro_unit]}
        self._clock = DeviceClock(context.now_s, real_s)
        self._sorters: dict[Sensor, Sorter] = defaultdict(lambda: Sorter(self._deliver))
        self._last_s: dict[Sensor, float] = {}
        self._seen: dict[int, float] = {}
        self._busy_until_s = self._complained_s = -math.inf

    def receive(self, message: Message) -> None:
        # A retained message is from some earlier time, and would come again at each reconnection.
        if message.retained or not message.payload:
            return
        now_s = self._real_s()
        try:
            self._admit(len(message.payload), now_s)
            if self._is_repeat(message.payload, now_s):
                return
            content = decode(message.payload)
        except MessageError as error:
            self._context.count_faults(bad_packets=1)
            self._complain(f"A message on {self._settings.topic} was dropped: {error}")
            return
        self._note_status(content)
        for batch in content.batches:
            self._sorters[batch.sensor].add(batch, now_s)

    @property
    def waiting(self) -> bool:
        """Whether a batch is held back, so that `poll` has work to do."""
        return any(sorter.waiting for sorter in self._sorters.values())

    def poll(self) -> None:
        for sorter in self._sorters.values():
            sorter.poll(self._real_s())

    def _admit(self, size: int, now_s: float) -> None:
        """Each message uses up a share of a second, and a sender may be only so far in debt."""
        if self._busy_until_s > now_s + BURST_S:
            raise MessageError(
                f"the sender passes the limit of {MAX_MESSAGES_PER_S} messages or {MAX_BYTES_PER_S} bytes a "
                "second"
            )
        share_s = min(max(1 / MAX_MESSAGES_PER_S, size / MAX_BYTES_PER_S), 1.0)
        self._busy_until_s = max(self._busy_until_s, now_s) + share_s

    def _is_repeat(self, payload: bytes, now_s: float) -> bool:
        seen_s = self._seen.get(mark := hash(payload))
        # A simple button may send the very same bytes for every call, and a lost call is the worse mistake.
        if seen_s is not None and (now_s - seen_s < SAME_PRESS_S or not _PRESSED.search(payload)):
            return True
        self._seen[mark] = now_s
        if len(self._seen) > REMEMBERED_MESSAGES:
            del self._seen[next(iter(self._seen))]
        return False

    def _note_status(self, content: Content) -> None:
        if content.battery_percent is not None:
            self._context.report(battery_percent=content.battery_percent)
        if content.charging is not None:
            self._context.report(charging=content.charging)
        if content.button:
            self._context.button_pressed()

    def _deliver(self, batch: Batch, lost: int, after_break: bool) -> None:
        sensor, count, last_s = batch.sensor, len(batch.time_s), float(batch.time_s[-1])
        span_s = last_s - float(batch.time_s[0]) + batch.period_s
        values = batch.values if (scale := self._scales.get(sensor, 1)) == 1 else batch.values * scale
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

    def _complain(self, complaint: str) -> None:
        if self._real_s() - self._complained_s >= COMPLAIN_EVERY_S:
            self._complained_s = self._real_s()
            self._context.log.warning("%s", complaint)
