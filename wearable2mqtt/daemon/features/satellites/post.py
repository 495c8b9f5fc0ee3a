"""A listening post: one device's plugin, run in one room. A satellite has them, and so has the hub."""

import asyncio
import logging
import secrets
from collections.abc import Callable
from typing import Any, Unpack

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.core.device_host import FOLLOW_AHEAD_S, MAX_AHEAD_S
from wearable2mqtt.daemon.features.satellites.messages import Order, Report, Status
from wearable2mqtt.daemon.runtime.clock import Timeline
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.plugins.bluetooth import Bluetooth
from wearable2mqtt.plugins.broker import Broker
from wearable2mqtt.plugins.device import Capabilities, Demand, DevicePlugin, DeviceSettings, DeviceStatus
from wearable2mqtt.plugins.registry import device_plugins
from wearable2mqtt.plugins.waiting import wait_for_flag

REPORT_EVERY_S = 2.0
STOP_TIMEOUT_S = 5.0


class Post:
    """The plugin's `DeviceContext`. Whatever the plugin tells it goes to `send`."""

    def __init__(
        self,
        settings: DeviceSettings,
        *,
        room: str,
        bluetooth: Bluetooth,
        broker: Broker,
        timeline: Timeline,
        log: logging.Logger,
        send: Callable[[Report, Samples | None], None],
    ) -> None:
        self.id, self.room = secrets.token_hex(6), room
        self.bluetooth, self.broker, self.log = bluetooth, broker, log
        self.demand = Demand()
        self._timeline, self._send = timeline, send
        self._wanted, self._changed = False, asyncio.Event()
        self._work = Tasks()
        self._on_demand: Callable[[], None] | None = None
        self._status: dict[str, Any] = {}
        self._number = self._lost_samples = self._bad_packets = 0
        self._pressed_s: float | None = None
        self._called_s: float | None = None
        self._fine_s: float | None = None
        self._plugin: DevicePlugin[Any] = device_plugins()[settings.plugin](settings, self)
        self.capabilities = self._plugin.capabilities()

    def obey(self, order: Order) -> None:
        if (self.id, self._pressed_s) in order.heard:
            self._pressed_s = self._called_s = None
        if (wanted := order.holder in (None, self.id)) != self._wanted:
            self._wanted = wanted
            self._changed.set()
        if order.demand != self.demand:
            self.demand = order.demand
            if self._on_demand:
                self._on_demand()
        if order.buzz_s and order.holder == self.id:
            self._work.start(self._plugin.buzz(order.buzz_s), "buzzing")

    async def run(self) -> None:
        """Look for the device whenever no other post has it."""
        running, name = False, f"{self._plugin.settings.identity} in {self.room}"
        try:
            while True:
                if running != self._wanted:
                    running = self._wanted
                    if running:
                        self._work.start(supervised(name, self._plugin.run), name)
                    else:
                        await self._work.cancel(STOP_TIMEOUT_S)
                elif self._status.get("connected") or self._pressed_s is not None:
                    self.report()
                await wait_for_flag(self._changed, REPORT_EVERY_S)
        finally:
            await self._work.cancel(STOP_TIMEOUT_S)

    def now_s(self) -> float:
        return self._timeline.now_s()

    def skip_to(self, time_s: float) -> None:
        self._timeline.skip_to(time_s)

    def deliver(self, samples: Samples) -> None:
        if not len(samples.time_s):
            return
        if FOLLOW_AHEAD_S < samples.time_s[-1] - self.now_s() < MAX_AHEAD_S:
            self.skip_to(float(samples.time_s[-1]))
        self._tell(samples)

    def report(self, **status: Unpack[DeviceStatus]) -> None:
        self._status.update(status)
        self._tell(status=Status(**self._status), capabilities=self.capabilities)

    def declare(self, capabilities: Capabilities) -> None:
        self.capabilities = capabilities
        self.report()

    def button_pressed(self) -> None:
        self._pressed_s, self._called_s = self.now_s(), None
        self.report()

    def call_for_help(self, time_s: float | None = None) -> None:
        self._pressed_s = self.now_s()
        self._called_s = self._pressed_s if time_s is None else time_s
        self.report()

    def say_fine(self) -> None:
        self._fine_s = self.now_s()
        self.report()

    def count_faults(self, *, lost_samples: int = 0, bad_packets: int = 0) -> None:
        self._lost_samples += lost_samples
        self._bad_packets += bad_packets

    def on_demand(self, listener: Callable[[], None]) -> None:
        self._on_demand = listener

    def _tell(self, samples: Samples | None = None, **fields: Any) -> None:
        self._number += 1
        report = Report(
            post=self.id,
            room=self.room,
            number=self._number,
            sent_s=self.now_s(),
            pressed_s=self._pressed_s,
            forgets_heard=True,
            called_s=self._called_s,
            fine_s=self._fine_s,
            lost_samples=self._lost_samples,
            bad_packets=self._bad_packets,
            **fields,
        )
        self._lost_samples = self._bad_packets = 0
        self._send(report, samples)
