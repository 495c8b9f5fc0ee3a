"""One wearer, live: their devices feed one pipeline, which is advanced as far as the samples allow."""

from __future__ import annotations

import logging
import math
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from wearable2mqtt.algorithms.entity import Ability
from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.device_host import DeviceHost, Meaning
from wearable2mqtt.daemon.core.entities import entities_with
from wearable2mqtt.daemon.core.limitations import abilities
from wearable2mqtt.daemon.core.services import Services
from wearable2mqtt.daemon.runtime.clock import Clock, Timeline
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.runtime.scope import Scope
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.plugins.device import DevicePlugin
from wearable2mqtt.plugins.registry import device_plugins
from wearable2mqtt.plugins.time_limit import time_limit

log = logging.getLogger(__name__)

Payload = dict[str, Any]

FAILURE_STREAK_GAP_S = 90.0
STALE_AFTER_S = 3.0
HOLD_S = 30.0
"""How long the pipeline waits for acceleration that has stalled on its way: a fall may be in it."""
FLOWING_STEP_S = 0.5
TICK_AFTER_S = 0.25
"""After each whole second. Stepping all wearers together, with warm caches, costs a third as much."""


@dataclass(kw_only=True)
class Button(Event):
    """The wearer pressed a device's button."""

    type = "button"

    meaning: Meaning | None = None
    """None leaves it to the wearer's settings."""


def _installed_device(host: DeviceHost) -> DevicePlugin[Any]:
    return device_plugins()[host.settings.plugin](host.settings, host)


class WearerHub(Services, ABC):
    """The hub, as far as a wearer knows it."""

    def __init__(self, settings: Settings, store: Store, clock: Clock) -> None:
        super().__init__(settings, store, clock)
        self.make_device: Callable[[DeviceHost], DevicePlugin[Any]] = _installed_device
        """A feature may replace this before the devices start."""
        self.sampled: Signal[[Wearer, Samples]] = Signal()

    @abstractmethod
    def dispatch(self, wearer: Wearer, events: list[Event]) -> None:
        """One step: the features hear these events, the state is refreshed, and the events go out."""


class Wearer:
    """It stays the same object through changes to its settings, but `pipeline` and `body` may not."""

    def __init__(self, hub: WearerHub, wearer_id: str) -> None:
        self.hub, self.id = hub, wearer_id
        self.settings = hub.settings.wearers[wearer_id]
        self.name = self.settings.name or wearer_id
        self.timeline = Timeline(hub.clock)
        self.started_s = self.timeline.now_s()
        self.scope = Scope(hub.tasks)
        """Closed when the wearer is changed or removed."""
        self.parts: dict[str, Any] = {}
        """What the features keep for this wearer."""
        self.teaching = False
        """While gestures are being taught or tried, they act on nothing."""
        self.latency_s = 0.0
        self.abilities: set[Ability] = set()
        self.devices = [DeviceHost(self, device) for device in self.settings.devices]
        self._dispatched_s = -math.inf
        self._begin_pipeline()

    def reconfigure(self) -> None:
        """Take up the hub's present settings. A device whose entry is unchanged keeps its link."""
        before, self.settings = self.settings, self.hub.settings.wearers[self.id]
        self.name = self.settings.name or self.id
        leaving, self.devices = self.devices, []
        for entry in self.settings.devices:
            kept = next((device for device in leaving if device.settings == entry), None)
            leaving = [device for device in leaving if device is not kept]
            self.devices.append(kept or DeviceHost(self, entry))
        for device in leaving:
            device.retired = True
        # A pipeline cannot forget a stream.
        if leaving or before.pipeline_options() != self.settings.pipeline_options():
            self._begin_pipeline()
            self.capabilities_changed()
            for device in self.devices:
                device.report()

    def retire(self) -> None:
        self.hub.links.end(self.id)
        for device in self.devices:
            device.retired = True

    def refresh(self) -> None:
        """Bring the state, and what is asked of the devices, up to date."""
        for key, value in self._values:
            try:
                self.state[key] = value(self)
            except Exception as error:
                self.state[key] = None
                log_failure(f"{self.id}: reading {key}", error)
        for device in self.devices:
            device.update_demand()

    def problems(self) -> list[str]:
        failing = [f"the {name} detector of {self.id} is failing" for name in self.failing_detectors()]
        failing += [
            f"the clock of {self.id}'s {device.label} device runs fast, so its samples are dropped"
            for device in self.devices
            if self.timeline.now_s() - device.raced_s < FAILURE_STREAK_GAP_S
        ]
        off = self.pipeline.switched_off.items()
        return failing + [f"the {name} detector is switched off: {reason}" for name, reason in off]

    @property
    def room(self) -> str | None:
        rooms = (device.status.get("room") for device in self.devices)
        return next(filter(None, rooms), None) if self.online else None

    @property
    def online(self) -> bool:
        return any(device.online for device in self.devices)

    def is_stale(self, event: Event) -> bool:
        """Whether it comes too late to act on, as from samples that were held up on their way."""
        return self.timeline.now_s() - event.decided_s > self.latency_s + STALE_AFTER_S

    def take(self, samples: Samples, device: DeviceHost, now_s: float) -> None:
        stream = self.body.all_streams.get(key := (samples.placement, samples.sensor))
        head_before_s = stream.head_s if stream else -math.inf
        self.pipeline.add(samples)
        # A device that sends nothing but rubbish is as good as silent.
        if (head_s := self.body.all_streams[key].head_s) > head_before_s:
            device.note_heard(samples, now_s)
            if samples.sensor == "acc":
                flowing = head_s - head_before_s < FLOWING_STEP_S * len(samples.time_s)
                self._flowing_from[key] = device if flowing else None
        self.hub.sampled.emit(self, samples)
        if head_s < now_s + 1 and self.hub.load.shedding:
            return  # Once a second will have to do.
        if max(now_s, head_s) > self.body.now_s + 1 + 2 * TICK_AFTER_S:
            self.advance()
        if samples.sensor in ("acc", "gyro", "ppg") and (gestures := self.pipeline.hurry_gestures()):
            self._dispatch(gestures)

    def advance(self) -> None:
        stepped_s = self.body.now_s
        self.pipeline.essentials_only = self.hub.load.shedding
        events = self.pipeline.advance(self._complete_to_s())
        for device in self.devices:
            device.check_charging()
        if events or self.body.now_s != stepped_s:
            self._dispatch(events)

    def tick(self) -> None:
        """Once a second. Samples that come too late for it step the pipeline themselves."""
        self.advance()
        if self.hub.clock.monotonic_s() - self._dispatched_s >= 0.9:
            self.settle()

    def settle(self) -> None:
        """Pass on the events and demands that a command to a detector caused."""
        self._dispatch(self.pipeline.take_events())

    def announce(self, event: Event) -> None:
        """Send out an event that did not come from the pipeline."""
        event.decided_s = self.timeline.now_s()
        self._dispatch([event])

    def payload_of(self, event: Event) -> Payload:
        """The event as MQTT carries it, with a new id."""
        own = {
            "event_type": event.kind,
            "id": secrets.token_hex(8),
            "wearer": self.id,
            "wearer_name": self.name,
        }
        return own | event.payload(self.timeline.iso)

    def buzz(self, duration_s: float) -> None:
        for device in self.devices:
            if device.capabilities.buzzes and device.online:
                self.hub.tasks.start(device.buzz(duration_s), f"{self.id}: buzzing {device.label}")

    def button_pressed(self, meaning: Meaning | None = None, time_s: float | None = None) -> None:
        now_s = self.timeline.now_s()
        self.announce(Button(time_s=now_s if time_s is None else min(time_s, now_s), meaning=meaning))

    def make_plugin(self, device: DeviceHost) -> DevicePlugin[Any]:
        return self.hub.make_device(device)

    def capabilities_changed(self) -> None:
        self.latency_s = max(device.capabilities.latency_s for device in self.devices)
        self.abilities = abilities([device.capabilities for device in self.devices], at_most=True)
        if any(hasattr(device.settings, "address") for device in self.devices):
            self.abilities.add("radio")
        for site in self.body.sites.values():
            site.sensors.clear()
        for device in self.devices:
            for placement, sensor in device.capabilities.streams:
                self.pipeline.declare(placement, [sensor])

    def device_ended(self) -> None:
        if all(device.ended for device in self.devices):
            log.info("%s: the data has ended", self.id)
            self._dispatch(self.pipeline.finish())

    def failing_detectors(self) -> dict[str, float]:
        """The detectors that keep raising, and for how many seconds each has."""
        now_s = self.hub.clock.monotonic_s()
        return {
            name: last_s - first_s
            for name, (first_s, last_s) in self._failures_s.items()
            if now_s - last_s < FAILURE_STREAK_GAP_S
        }

    def _complete_to_s(self) -> float:
        """Wait for the slowest of the streams that are flowing, but no longer than a sample may take."""
        now_s = self.timeline.now_s()
        overdue_s = now_s - self.latency_s
        heads_s = [
            stream.head_s
            for key, stream in self.body.all_streams.items()
            if (stream.head_s > overdue_s or (stream.head_s > now_s - HOLD_S and self._may_catch_up(key)))
            and stream.usable_from_s < math.inf
            and stream.sensor not in ("hr", "rr")
        ]
        return min(heads_s, default=overdue_s)

    def _may_catch_up(self, key: tuple[Placement, Sensor]) -> bool:
        """Nothing is waited for once a fall is suspected, so that it is confirmed on time."""
        device = self._flowing_from.get(key)
        return bool(device and device.status.get("connected", True) and not self.body.fallen)

    def _begin_pipeline(self) -> None:
        options = self.settings.pipeline_options()
        self.pipeline = Pipeline(options, self._detector_failed, time_limit=time_limit)
        self.pipeline.start_at(self.timeline.now_s())
        self.body = self.pipeline.body
        self.entities = entities_with(self.pipeline.descriptions)
        self.state: dict[str, Any] = dict.fromkeys(each.key for each in self.entities if each.is_state)
        self.latest: dict[str, Payload] = {}
        """The newest event of each type."""
        self._values = [(each.key, each.value) for each in self.entities if each.is_state and each.value]
        self._flowing_from: dict[tuple[Placement, Sensor], DeviceHost | None] = {}
        """For each stream of acceleration, the device that sends it, if it comes fast enough for falls."""
        self._failures_s: dict[str, tuple[float, float]] = {}

    def _dispatch(self, events: list[Event]) -> None:
        self._dispatched_s = self.hub.clock.monotonic_s()
        self.hub.dispatch(self, events)

    def _detector_failed(self, name: str, error: Exception) -> None:
        now_s = self.hub.clock.monotonic_s()
        first_s = self._failures_s[name][0] if name in self.failing_detectors() else now_s
        self._failures_s[name] = (first_s, now_s)
        log_failure(f"{self.id}: the {name} detector", error)
