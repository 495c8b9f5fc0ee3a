"""What all wearers, devices and features share."""

from __future__ import annotations

from typing import TYPE_CHECKING

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.links import Links
from wearable2mqtt.daemon.core.load import LoadGuard
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.runtime.tasks import Tasks
from wearable2mqtt.daemon.storage.store import Store

if TYPE_CHECKING:
    from wearable2mqtt.daemon.bluetooth.radios import Radios


class Services:
    def __init__(self, settings: Settings, store: Store, clock: Clock) -> None:
        self.settings, self.store, self.clock = settings, store, clock
        self.topics = Topics(settings.mqtt, settings.home_assistant)
        self.links = Links(settings.mqtt, self.topics.bridge("state"), store, clock)
        self.broker = self.links.main
        self.tasks = Tasks()
        self.load = LoadGuard(clock.monotonic_s)
        self._bluetooth: Radios | None = None

    @property
    def uses_bluetooth(self) -> bool:
        return self._bluetooth is not None

    @property
    def bluetooth(self) -> Radios:
        if self._bluetooth is None:
            from wearable2mqtt.daemon.bluetooth.radios import Radios

            self._bluetooth = Radios(self.settings)
        return self._bluetooth

    async def close_bluetooth(self) -> None:
        if self._bluetooth:
            await self._bluetooth.close()

    def save_soon(self) -> None:
        """For what must not wait for the next periodic write."""
        self.tasks.start(self.store.flush(), "saving")
