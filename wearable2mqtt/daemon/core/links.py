"""The daemon's lasting sessions at the broker.

Each has a queue of its own there, so one for each wearer's samples keeps them from crowding out a command.
"""

import asyncio
import hashlib
import secrets
from collections.abc import Awaitable, Callable

from wearable2mqtt.config.connections import MqttSettings
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.plugins.broker import Message

CLOSE_WITHIN_S = 3.0


class Links:
    def __init__(self, settings: MqttSettings, presence_topic: str, store: Store, clock: Clock) -> None:
        self._settings, self._store, self._clock = settings, store, clock
        if not isinstance(seed := store.get("mqtt", "session"), str):
            store.put("mqtt", "session", seed := secrets.token_hex(8))
            store.urgent = True
        # Not the seed alone, which a copied SD card would share with its original.
        self._seed = f"{seed} {settings.base_topic} {settings.hub}"
        self.main = self._link("", presence_topic)
        self.of_wearers: dict[str, MqttLink] = {}
        self._running: dict[str, asyncio.Task[None]] = {}
        self._tasks, self._closed = Tasks(), False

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

    def _saving(self) -> Awaitable[object] | None:
        return self._store.flush() if self._store.urgent else None


class WearersBroker:
    """The `Broker` of one wearer's devices. Only one that subscribes costs a connection."""

    def __init__(self, links: Links, wearer_id: str) -> None:
        self._links, self._wearer_id = links, wearer_id
        self.base_topic = links.main.base_topic
        self.send, self.publish = links.main.send, links.main.publish

    @property
    def link(self) -> MqttLink | None:
        return self._links.of_wearers.get(self._wearer_id)

    @property
    def connected(self) -> bool:
        return self._links.main.connected

    @property
    def late(self) -> bool:
        return bool(self.link and self.link.late)

    def subscribe(self, topic_filter: str, listener: Callable[[Message], None]) -> Callable[[], None]:
        return self._links.open(self._wearer_id).subscribe(topic_filter, listener)
