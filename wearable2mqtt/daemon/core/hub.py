"""What the daemon's features share, and the base class of a feature."""

from __future__ import annotations

import secrets
from collections import deque
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.commands import Commands
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.load import LoadGuard
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.runtime.tasks import Tasks
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.device import DevicePlugin
from wearable2mqtt.plugins.registry import device_plugins

if TYPE_CHECKING:
    from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter

Payload = dict[str, Any]

RECENT_EVENTS = 100
STREAMING_TYPES = frozenset({"heart_rate", "heart_phase", "vitals", "steps", "motion", "relaxation"})
"""Events that come too often to list, or to deliver with any guarantee."""


def _installed_device(host: DeviceHost) -> DevicePlugin[Any]:
    return device_plugins()[host.settings.plugin](host.settings, host)


class Hub:
    def __init__(self, settings: Settings, store: Store, clock: Clock) -> None:
        self.settings, self.store, self.clock = settings, store, clock
        self.topics = Topics(settings.mqtt, settings.home_assistant)
        self.broker = MqttLink(settings.mqtt, presence_topic=self.topics.bridge("state"))
        self.commands = Commands()
        self.tasks = Tasks()
        self.load = LoadGuard(clock.monotonic_s)
        self.make_device: Callable[[DeviceHost], DevicePlugin[Any]] = _installed_device
        """A feature may replace this before the devices start."""
        self.problem_sources: list[Callable[[], list[str]]] = []

        self.sampled: Signal[[Wearer, Samples]] = Signal()
        self.detected: Signal[[Wearer, Event, Payload]] = Signal()
        self.announced: Signal[[Wearer, Payload]] = Signal()
        """Every event as it goes out, alerts and fired rules included."""
        self.stepped: Signal[[Wearer]] = Signal()
        self.recent: deque[Payload] = deque(maxlen=RECENT_EVENTS)

        self._bluetooth: BluetoothAdapter | None = None
        self.wearers = {wearer_id: Wearer(self, wearer_id) for wearer_id in settings.wearers}

    @property
    def bluetooth(self) -> BluetoothAdapter:
        if self._bluetooth is None:
            from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter

            self._bluetooth = BluetoothAdapter(self.settings.bluetooth.adapter)
        return self._bluetooth

    async def close_bluetooth(self) -> None:
        if self._bluetooth:
            await self._bluetooth.close()

    def wearer(self, wearer_id: Any) -> Wearer:
        if not isinstance(wearer_id, str) or wearer_id not in self.wearers:
            raise InputError(
                f"there is no wearer {str(wearer_id)[:80]!r}; {suggestion(str(wearer_id), self.wearers)}"
            )
        return self.wearers[wearer_id]

    def publish(self, wearer: Wearer, event: Event) -> None:
        payload = {
            "event_type": event.kind,
            "id": secrets.token_hex(8),
            "wearer": wearer.id,
            "wearer_name": wearer.name,
            **event.payload(wearer.timeline.iso),
        }
        self.announce(wearer, payload)
        self.detected.emit(wearer, event, payload)

    def announce(self, wearer: Wearer, payload: Payload) -> None:
        if payload["type"] not in STREAMING_TYPES:
            self.recent.append(payload)
        self.announced.emit(wearer, payload)

    def save_soon(self) -> None:
        """For what must not wait for the next periodic write."""
        self.tasks.start(self.store.flush(), "saving")

    def problems(self) -> list[str]:
        """What is wrong with the daemon itself, in plain words."""
        found = [
            self.store.write_fault,
            *(problem for source in self.problem_sources for problem in source()),
        ]
        if self.store.damaged_file:
            found.append(f"the database was damaged, and was set aside as {self.store.damaged_file.name}")
        if self.load.overloaded:
            found.append("the processor cannot keep up, so samples are being shed")
        for wearer in self.wearers.values():
            found += [f"the {name} detector of {wearer.id} is failing" for name in wearer.failing_detectors()]
        return [problem for problem in found if problem]

    def overview(self) -> dict[str, Any]:
        """Everything as it stands, for `status` and the page."""
        return {
            "time": self.clock.iso(),
            "broker_connected": self.broker.connected,
            "problems": self.problems(),
            "shed_samples": self.load.shed_samples,
            "wearers": {
                wearer.id: {
                    "name": wearer.name,
                    "online": wearer.online,
                    "lag_s": round(wearer.timeline.now_s() - wearer.body.now_s, 1),
                    "state": dict(wearer.state),
                    "gestures": list(wearer.pipeline.gestures.names),
                    "devices": [device.describe() for device in wearer.devices],
                }
                for wearer in self.wearers.values()
            },
        }


class Feature:
    """One job of the daemon. Every hook is optional, and one that raises harms no other feature."""

    def __init__(self, hub: Hub) -> None:
        self.hub = hub

    async def start(self) -> None:
        """Before any device runs. An InputError ends the start-up."""

    async def run(self) -> None:
        """A background task. It is started again if it raises, and cancelled at exit."""

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        """`payload` is the event as MQTT carries it."""

    def on_step(self, wearer: Wearer) -> None:
        """After the pipeline has moved on, after a command, and at least once a second."""

    def save(self) -> None:
        """Put into the store what should outlive a restart. Called every ten minutes and at exit."""

    async def close(self) -> None:
        """After the devices have stopped, while the broker is still connected."""
