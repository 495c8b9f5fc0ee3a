"""`doctor --device`: run one wearable's own plugin for a while, and measure what arrives."""

import asyncio
import logging
import math
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.bluetooth.radios import Radios
from wearable2mqtt.daemon.core.roster import DEVICE_EXIT_S
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.tasks import Tasks
from wearable2mqtt.plugins.device import Capabilities, Demand, DeviceSettings, DeviceStatus
from wearable2mqtt.plugins.registry import device_plugins
from wearable2mqtt.plugins.waiting import wait_for_flag

CONNECT_PHASES = 4
"""Finding and connecting may take as long as this many phases."""


@dataclass
class Phase:
    name: str
    ppg: bool
    began_s: float = math.inf
    ended_s: float = math.inf
    blocks: dict[str, list[Samples]] = field(default_factory=lambda: defaultdict(list))
    first_arrival_s: dict[str, float] = field(default_factory=dict)
    last_arrival_s: dict[str, float] = field(default_factory=dict)

    def rate_hz(self, sensor: str) -> float | None:
        time_s = np.concatenate([block.time_s for block in self.blocks.get(sensor, ())] or [np.empty(0)])
        return float((len(time_s) - 1) / np.ptp(time_s)) if len(time_s) > 1 and np.ptp(time_s) else None


class Trial(logging.Handler):
    """The plugin's context. It also hears the warnings that the plugin and the scanner log."""

    def __init__(self, settings: Settings, device: DeviceSettings) -> None:
        super().__init__(logging.WARNING)
        self.log = logging.getLogger("wearable2mqtt")
        self._settings, self.bluetooth = settings, Radios(settings)
        self.broker = MqttLink(settings.mqtt)
        self.demand = Demand()
        self.status: DeviceStatus = {}
        self.phases: list[Phase] = []
        self.warnings: list[str] = []
        self.connected_after_s: float | None = None
        self.received_samples = self.lost_samples = self.bad_packets = self.drops = 0
        self._has_data = asyncio.Event()
        self._listener: Callable[[], None] = lambda: None
        self._plugin = device_plugins()[device.plugin](device, self)
        self.capabilities = self._plugin.capabilities()

    async def run(self, phase_s: float) -> None:
        tasks, began_s = Tasks(), self.now_s()
        self.log.addHandler(self)
        await self.bluetooth.use_proxies(self._settings)
        tasks.start(self._plugin.run(), "the plugin")
        try:
            print("Looking for the wearable ...", file=sys.stderr)
            await wait_for_flag(self._has_data, CONNECT_PHASES * phase_s)
            if self.received_samples:
                self.connected_after_s = self.now_s() - began_s
                for phase in self._plan():
                    await self._measure(phase, phase_s)
        finally:
            status, drops = self.status.copy(), self.drops
            await tasks.cancel(DEVICE_EXIT_S)
            self.status, self.drops = status, drops
            await self.bluetooth.close()
            self.log.removeHandler(self)

    def _plan(self) -> list[Phase]:
        if not self.capabilities.switches_ppg:
            return [Phase("streaming", ppg=False)]
        return [Phase("PPG off", ppg=False), Phase("PPG on", ppg=True), Phase("PPG off again", ppg=False)]

    async def _measure(self, phase: Phase, duration_s: float) -> None:
        look = (
            f" The LEDs should be {'lit' if phase.ppg else 'dark'}." if self.capabilities.switches_ppg else ""
        )
        print(f"Measuring for {duration_s:g} s; wear it and keep still.{look}", file=sys.stderr)
        self.phases.append(phase)
        phase.began_s, self.demand = self.now_s(), Demand(ppg=phase.ppg, gyro=phase.ppg)
        self._listener()
        await asyncio.sleep(duration_s)
        phase.ended_s = self.now_s()

    def emit(self, record: logging.LogRecord) -> None:
        if record.getMessage() not in self.warnings:
            self.warnings.append(record.getMessage())

    def now_s(self) -> float:
        return time.monotonic()

    def skip_to(self, time_s: float) -> None:
        """A radio keeps real time."""

    def deliver(self, samples: Samples) -> None:
        self.received_samples += len(samples.time_s)
        self._has_data.set()
        if self.phases and (phase := self.phases[-1]).ended_s == math.inf:
            phase.blocks[samples.sensor].append(samples)
            phase.last_arrival_s[samples.sensor] = self.now_s()
            phase.first_arrival_s.setdefault(samples.sensor, self.now_s())

    def report(self, **status: Unpack[DeviceStatus]) -> None:
        self.drops += bool(self.status.get("connected")) and status.get("connected") is False
        self.status.update(status)

    def declare(self, capabilities: Capabilities) -> None:
        self.capabilities = capabilities

    def button_pressed(self) -> None:
        print("The button was pressed.", file=sys.stderr)

    def call_for_help(self, time_s: float | None = None) -> None:
        print("Help was called for. This is a trial, so nobody is told.", file=sys.stderr)

    def say_fine(self) -> None:
        """Nothing is asked in a trial."""

    def count_faults(self, *, lost_samples: int = 0, bad_packets: int = 0) -> None:
        self.lost_samples += lost_samples
        self.bad_packets += bad_packets

    def on_demand(self, listener: Callable[[], None]) -> None:
        self._listener = listener
