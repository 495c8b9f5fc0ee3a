"""The daemon's lasting sessions at the broker.

Each has a queue of its own there, so one for each wearer's samples keeps them from crowding out a command.
"""

import asyncio
import hashlib
import math
from collections.abc import Awaitable, Callable

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.core.load import LoadGuard
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.plugins.broker import Message

CLOSE_WITHIN_S = 3.0
FORGETTING_SHOWN_S = 600.0


class Links:
    def __init__(self, settings: MqttSettings, presence_topic: str, store: Store, clock: Clock) -> None:
        self._settings, self._store, self._clock = settings, store, clock
        # Not the installation's id alone, which a copied SD card would share with its original.
        self._seed = f"{store.installation_id} {settings.base_topic} {settings.hub}"
        self.main = self._link("", presence_topic)
        self.of_wearers: dict[str, MqttLink] = {}
        self._running: dict[str, asyncio.Task[None]] = {}
        self._tasks, self._closed = Tasks(), False
        self._forgotten_s = -math.inf
        self.main.came_up.connect(self._check_session)

    def problems(self) -> list[str]:
        links = self.main, *self.of_wearers.values()
        found = [
            f"the broker refuses {topic}: {why}" for link in links for topic, why in link.refusals.items()
        ]
        if self._clock.monotonic_s() - self._forgotten_s < FORGETTING_SHOWN_S:
            lost = "so a call for help sent just before may be lost; switch on its persistence"
            found.append(f"the broker had kept nothing for us when it came back, {lost}")
        return found

    def open(self, wearer_id: str) -> MqttLink:
        """It connects after the caller's turn, and so after their subscriptions."""
        if wearer_id not in self.of_wearers:
            link = self.of_wearers[wearer_id] = self._link(wearer_id, None, self.main)
            if not self._closed:
                name = f"{wearer_id}: the broker connection"
                self._running[wearer_id] = self._tasks.start(supervised(name, link.run), name)
        return self.of_wearers[wearer_id]

    def end(self, wearer_id: str) -> None:
        if task := self._running.pop(wearer_id, None):
            self.of_wearers.pop(wearer_id).ends_session = True
            task.cancel()

    async def close(self) -> None:
        """Before the devices stop, so that the broker keeps whatever they would no longer take."""
        self._closed = True
        await self._tasks.cancel(CLOSE_WITHIN_S)

    def _link(self, name: str, presence_topic: str | None, main: MqttLink | None = None) -> MqttLink:
        # Every broker takes an id of up to 23 characters.
        session = f"wearable2mqtt-{hashlib.sha256(f'{self._seed} {name}'.encode()).hexdigest()[:9]}"
        return MqttLink(
            self._settings,
            presence_topic,
            session=session,
            monotonic_s=self._clock.monotonic_s,
            saving=self._saving,
            main=main,
        )

    def _check_session(self) -> None:
        begun = hashlib.sha256(f"{self._seed} {self._settings.address[:2]}".encode()).hexdigest()[:8]
        if self._store.get("mqtt", "session_begun") != begun:
            self._store.put("mqtt", "session_begun", begun)
            self._tasks.start(self._store.flush(), "saving")
        elif not self.main.session_present:
            self._forgotten_s = self._clock.monotonic_s()

    def _saving(self) -> Awaitable[object] | None:
        return self._store.flush() if self._store.urgent else None


class WearersBroker:
    """The `Broker` and `Intake` of one device. Only one that subscribes costs a connection."""

    def __init__(self, links: Links, wearer_id: str, load: LoadGuard) -> None:
        self.has_time, self.turn = load.has_time, load.turn
        self._links, self._wearer_id, self._subscribed = links, wearer_id, False
        self.base_topic = links.main.base_topic
        self.send, self.publish = links.main.send, links.main.publish

    @property
    def link(self) -> MqttLink | None:
        """None unless this device's samples may come by it."""
        return self._links.of_wearers.get(self._wearer_id) if self._subscribed else None

    @property
    def connected(self) -> bool:
        return self._links.main.connected

    @property
    def late(self) -> bool:
        return bool((link := self.link) and link.delivering and link.late)

    def subscribe(self, topic_filter: str, listener: Callable[[Message], None]) -> Callable[[], None]:
        self._subscribed = True
        return self._links.open(self._wearer_id).subscribe(topic_filter, listener)
