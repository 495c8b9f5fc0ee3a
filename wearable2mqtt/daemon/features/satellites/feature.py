"""Hearing wearers through satellites."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.mqtt.link import OFFLINE
from wearable2mqtt.plugins.bluetooth import BluetoothPlugin
from wearable2mqtt.plugins.broker import Message
from wearable2mqtt.plugins.device import DevicePlugin

if TYPE_CHECKING:
    from wearable2mqtt.daemon.features.satellites.adapter import DeferringAdapter
    from wearable2mqtt.daemon.features.satellites.messages import Report
    from wearable2mqtt.daemon.features.satellites.post import Post

log = logging.getLogger(__name__)

MAX_ROOMS = 1000


class Satellites(Feature):
    """Imports what it needs only if satellites are enabled, as most homes have none."""

    _adapter: DeferringAdapter | None = None

    async def start(self) -> None:
        hub = self.hub
        if not hub.settings.satellites.enabled:
            return
        from wearable2mqtt.daemon.features.satellites.messages import SatelliteTopics

        self._offline: set[str] = set()
        self._make_direct, hub.make_device = hub.make_device, self._make_device
        hub.broker.subscribe(SatelliteTopics(hub.topics.base).presence("+"), self._note_presence)
        hub.problem_sources.append(
            lambda: [f"the satellite in {room} is offline" for room in sorted(self._offline)]
        )

    async def close(self) -> None:
        if self._adapter:
            await self._adapter.close()

    def _make_device(self, host: DeviceHost) -> DevicePlugin[Any]:
        from wearable2mqtt.daemon.features.satellites.roaming import Roaming

        direct = self._make_direct(host)
        if not isinstance(direct, BluetoothPlugin):
            return direct
        listens = self.hub.settings.satellites.listen
        return Roaming(
            direct.settings,
            host,
            direct.capabilities(),
            partial(self._own_post, host) if listens else None,
            self._offline,
        )

    def _own_post(self, host: DeviceHost, send: Callable[[Report, Samples | None], None]) -> Post:
        from wearable2mqtt.daemon.features.satellites.adapter import DeferringAdapter
        from wearable2mqtt.daemon.features.satellites.post import Post

        settings = self.hub.settings
        self._adapter = self._adapter or DeferringAdapter(settings.bluetooth.adapter)
        return Post(
            host.settings,
            room=settings.satellites.room,
            bluetooth=self._adapter,
            broker=host.broker,
            timeline=host.wearer.timeline,
            log=host.log,
            send=send,
        )

    def _note_presence(self, message: Message) -> None:
        room = message.topic.rpartition("/")[2][:64]
        offline = message.payload == OFFLINE.encode()
        if offline and room not in self._offline and len(self._offline) < MAX_ROOMS:
            self._offline.add(room)
            log.warning("The satellite in %s is offline", room)
        elif not offline and room in self._offline:
            self._offline.remove(room)
            log.info("The satellite in %s is no longer offline", room)
