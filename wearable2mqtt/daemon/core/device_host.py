"""The daemon's side of one device plugin: the context that it sees, and what it has reported."""

from __future__ import annotations

import asyncio
import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, Protocol, Unpack

import numpy as np

from wearable2mqtt.algorithms.names import PLACEMENTS, SENSORS, Placement
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.core.charger import ChargerDoubt
from wearable2mqtt.daemon.core.links import WearersBroker
from wearable2mqtt.daemon.core.reception import SILENT_AFTER_S as SILENT_AFTER_S
from wearable2mqtt.daemon.core.reception import Reception
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.tasks import supervised
from wearable2mqtt.plugins.device import (
    Capabilities,
    Demand,
    DevicePlugin,
    DeviceSettings,
    DeviceStatus,
    Notice,
)

if TYPE_CHECKING:
    from wearable2mqtt.algorithms.body import Body
    from wearable2mqtt.daemon.core.services import Services
    from wearable2mqtt.daemon.runtime.clock import Timeline
    from wearable2mqtt.plugins.bluetooth import Bluetooth

FOLLOW_AHEAD_S = 5.0
MAX_AHEAD_S = 120.0
TOO_LATE_S = 1.0
"""A device this far ahead of the wearer's clock, or more, is not keeping real time."""
AHEAD_LATELY_S = 60.0
BUZZ_TIMEOUT_S = 5.0
_CHANNELS = {"acc": 3, "gyro": 3, "hr": 1, "rr": 1}

Meaning = Literal["help", "fine"]
"""What a press says, where the device knows."""


class Owner(Protocol):
    """The wearer, as far as a device's host knows them."""

    id: str
    timeline: Timeline
    body: Body
    devices: list[DeviceHost]

    @property
    def hub(self) -> Services: ...

    def make_plugin(self, device: DeviceHost) -> DevicePlugin[Any]: ...

    def take(self, samples: Samples, device: DeviceHost, now_s: float) -> None: ...

    def capabilities_changed(self) -> None: ...

    def button_pressed(self, meaning: Meaning | None = None, time_s: float | None = None) -> None: ...

    def device_ended(self) -> None: ...


class DeviceHost:
    def __init__(self, wearer: Owner, settings: DeviceSettings) -> None:
        self.wearer, self.settings = wearer, settings
        self.label = f"{settings.plugin} ({settings.placement})"
        self.log = logging.getLogger(f"wearable2mqtt.{wearer.id}.{settings.plugin}")
        self.broker = WearersBroker(wearer.hub.links, wearer.id, wearer.hub.load)
        self.demand = Demand()
        self.status: DeviceStatus = {}
        self.capabilities = Capabilities(streams=frozenset())
        self.placements: set[Placement] = set()
        self.heard_s = -math.inf
        self.reception = Reception()
        """Of its acceleration, since falls are found in that; of anything if it has no accelerometer."""
        self.senses_movement = False
        self.ran_ahead_s = self.raced_s = -math.inf
        """When its samples were last ahead of the wearer's clock, and last dropped for it."""
        self.last_said_charging: bool | None = None
        """It outlasts the link. None until the device has been heard."""
        self._charger: ChargerDoubt | None = None
        self._claimed_s = -math.inf
        self.received_samples = self.lost_samples = self.bad_packets = 0
        self.ended = False
        self.retired = False
        """It has left the settings. While it winds down, only its button still counts."""
        self._plugin: DevicePlugin[Any] | None = None
        self._demand_listener: Callable[[], None] | None = None
        self._paces_itself = False

    @property
    def bluetooth(self) -> Bluetooth:
        return self.wearer.hub.bluetooth

    @property
    def online(self) -> bool:
        """Data decides: a link that is up but silent is not online."""
        silent_s = self.now_s() - self.heard_s - self.capabilities.latency_s
        return self.status.get("connected", True) and silent_s < SILENT_AFTER_S

    @property
    def keeps_real_time(self) -> bool:
        """Another device's fast clock must not then drag the wearer's away from this one's samples."""
        now_s = self.now_s()
        flowing = now_s - self.heard_s < self.capabilities.latency_s + FOLLOW_AHEAD_S
        return flowing and not self._paces_itself and now_s - self.ran_ahead_s > AHEAD_LATELY_S

    def now_s(self) -> float:
        return self.wearer.timeline.now_s()

    def skip_to(self, time_s: float) -> None:
        self._paces_itself = True
        self.wearer.timeline.skip_to(time_s)

    def deliver(self, samples: Samples) -> None:
        if self.retired or not len(samples.time_s):
            return
        now_s = self.now_s()
        samples, newest_s = self._checked(samples, now_s)
        if not math.isfinite(newest_s):
            self.bad_packets += 1
            return
        if newest_s > now_s + TOO_LATE_S:
            self.ran_ahead_s = now_s
        if newest_s > now_s + FOLLOW_AHEAD_S:
            if any(other.keeps_real_time for other in self.wearer.devices if other is not self):
                self.raced_s, self.lost_samples = now_s, self.lost_samples + len(samples.time_s)
                return
            self.wearer.timeline.skip_to(now_s := newest_s)
        if not self._paces_itself and not self.wearer.hub.load.admits(samples.sensor, len(samples.time_s)):
            self.lost_samples += len(samples.time_s)
            return
        self.received_samples += len(samples.time_s)
        self.wearer.take(samples, self, now_s)

    def note_heard(self, samples: Samples, now_s: float) -> None:
        """The pipeline could use these."""
        if self._charger and now_s - max(self.heard_s, self._claimed_s) > SILENT_AFTER_S:
            self.report(charging=None)  # Its word that this has ended may have been lost in the silence.
        self.heard_s, self.last_said_charging = now_s, bool(self.status.get("charging"))
        if samples.sensor == "acc" or not self.senses_movement:
            self.reception.add(samples)

    def report(self, **status: Unpack[DeviceStatus]) -> None:
        if status.get("connected") is False:
            status.update({"charging": None, "skin_contact": None, "rssi_dbm": None})
        self.status.update(status)
        if "charging" in status:
            self._charger = (self._charger or ChargerDoubt()) if status["charging"] else None
            self._claimed_s = self.now_s()
        if self._charger:
            self.status["charging"] = not self._charger.disproved
        if self.status.get("charging") is not None:
            self.last_said_charging = self.status["charging"]
        for placement in () if self.retired else self.placements:
            site = self.wearer.body.site(placement)
            site.charging, site.skin_contact = self.status.get("charging"), self.status.get("skin_contact")

    def check_charging(self) -> None:
        """After each step."""
        if self._charger and (stream := self.wearer.body.stream(self.settings.placement, "acc")):
            self._charger.watch(stream.last_second(), self.status.get("battery_percent"))
            if self._charger.disproved == self.status.get("charging"):
                self.report()

    def declare(self, capabilities: Capabilities) -> None:
        self.capabilities = capabilities
        self.placements = {placement for placement, _ in capabilities.streams}
        self.senses_movement = any(sensor == "acc" for _, sensor in capabilities.streams)
        self.wearer.capabilities_changed()

    def button_pressed(self) -> None:
        # A press that waited at the broker was no answer to whatever is being asked now.
        self.wearer.button_pressed("help" if self.broker.late else None)

    def call_for_help(self, time_s: float | None = None) -> None:
        self.wearer.button_pressed("help", time_s)

    def say_fine(self) -> None:
        if not self.broker.late:
            self.wearer.button_pressed("fine")

    def count_faults(self, *, lost_samples: int = 0, bad_packets: int = 0) -> None:
        self.lost_samples += lost_samples
        self.bad_packets += bad_packets

    def on_demand(self, listener: Callable[[], None]) -> None:
        self._demand_listener = listener

    def update_demand(self) -> None:
        ppg = gyro = wider_range = faster_acc = False
        for placement in self.placements:
            site = self.wearer.body.site(placement)
            ppg, gyro = ppg or site.ppg_on, gyro or bool(site.gyro_wanted_by)
            wider_range, faster_acc = wider_range or site.wider_range, faster_acc or site.faster_acc
        was = self.demand
        if (ppg, gyro, wider_range, faster_acc) != (was.ppg, was.gyro, was.wider_range, was.faster_acc):
            self._change_demand(
                replace(was, ppg=ppg, gyro=gyro, wider_range=wider_range, faster_acc=faster_acc)
            )

    def show(self, notice: Notice | None) -> None:
        if notice != self.demand.notice:
            self._change_demand(replace(self.demand, notice=notice))

    def prepare(self) -> DevicePlugin[Any]:
        if self._plugin is None:
            plugin = self.wearer.make_plugin(self)
            self.declare(plugin.capabilities())
            self._plugin = plugin
        return self._plugin

    async def run(self) -> None:
        await supervised(f"{self.wearer.id}: {self.label}", lambda: self.prepare().run())
        self.report(connected=False)
        self.ended = True
        self.wearer.device_ended()

    async def buzz(self, duration_s: float) -> None:
        now_s = self.now_s()
        for placement in self.placements:
            # The command takes a moment to arrive, and the motor a moment to stop.
            self.wearer.body.site(placement).buzzing_s = (now_s, now_s + duration_s + 0.5)
        async with asyncio.timeout(BUZZ_TIMEOUT_S):
            await self.prepare().buzz(duration_s)

    def describe(self) -> dict[str, Any]:
        return {
            **self.status,
            "plugin": self.settings.plugin,
            "placement": self.settings.placement,
            "connected": self.online,
            "silent_s": round(self.now_s() - self.heard_s, 1) if self.heard_s > -math.inf else None,
            "streams": sorted(f"{placement}.{sensor}" for placement, sensor in self.capabilities.streams),
            "ppg_on": self.demand.ppg,
            "received_samples": self.received_samples,
            "lost_samples": self.lost_samples,
            "bad_packets": self.bad_packets,
        }

    def _change_demand(self, demand: Demand) -> None:
        self.demand = demand
        try:
            if self._demand_listener:
                self._demand_listener()
        except Exception as error:
            log_failure(f"{self.wearer.id}: {self.label}", error)

    def _checked(self, samples: Samples, now_s: float) -> tuple[Samples, float]:
        """The block as float arrays of our own, and its newest time; NaN if the block is unusable."""
        time_s, values = np.array(samples.time_s, dtype=float), np.array(samples.values, dtype=float)
        if (
            samples.placement not in PLACEMENTS
            or samples.sensor not in SENSORS
            or values.ndim != 2
            or values.shape != (len(time_s), _CHANNELS.get(samples.sensor, values.shape[1] or 1))
        ):
            return samples, math.nan
        # One time far in the future would make every later sample look like a step back.
        newest_s = max(filter(math.isfinite, time_s.tolist()), default=math.nan)
        usable = newest_s <= now_s + MAX_AHEAD_S
        return Samples(samples.placement, samples.sensor, time_s, values), newest_s if usable else math.nan
