"""The router with the radios that the settings name. No other proxy is ever touched."""

from __future__ import annotations

import asyncio
import logging
from typing import TYPE_CHECKING

from wearable2mqtt.config.proxies import ProxySettings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.bluetooth import adapter
from wearable2mqtt.daemon.bluetooth.router import Router

if TYPE_CHECKING:
    from wearable2mqtt.daemon.bluetooth.proxy.transport import Proxy

log = logging.getLogger(__name__)


class Radios(Router):
    def __init__(self, settings: Settings) -> None:
        self.adapter = adapter.BluetoothAdapter(settings.bluetooth.adapter)
        super().__init__([self.adapter])
        self.proxies: dict[ProxySettings, Proxy] = {}
        self._changing = asyncio.Lock()
        self._share_adapter(settings)

    async def use_proxies(self, settings: Settings) -> None:
        """A proxy whose entry is unchanged keeps its links."""
        async with self._changing:
            self._share_adapter(settings)
            for entry in self.proxies.keys() - settings.proxies:
                await self.remove(self.proxies.pop(entry))
            for entry in settings.proxies:
                if entry not in self.proxies:
                    self._start(entry)

    def _share_adapter(self, settings: Settings) -> None:
        has_others = bool(settings.proxies)
        self.adapter.share_with_others(settings.satellites.room if has_others else None, has_others)

    def _start(self, entry: ProxySettings) -> None:
        from wearable2mqtt.daemon.bluetooth.proxy.transport import Proxy

        proxy = self.proxies[entry] = Proxy(entry.host, entry.port, entry.key.get_secret_value(), entry.room)
        log.info("Taking %s. It serves one client, so Home Assistant must not use it", proxy.name)
        self.add(proxy)
