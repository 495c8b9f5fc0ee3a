"""Keeps the proxies in line with the settings, tells the radios' faults, and takes commands about them."""

import asyncio
import importlib
from typing import Any

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.registry import device_plugins

LONGEST_SURVEY_S = 100


class RadioKeeper(Feature):
    """A daemon with no proxy and no Bluetooth device loads none of their libraries."""

    async def start(self) -> None:
        hub = self.hub
        hub.problem_sources.append(lambda: hub.bluetooth.problems() if hub.uses_bluetooth else [])
        hub.requests |= {"unpair": self._unpair, "reclaim": self._reclaim, "survey": self._survey}

    async def prepare(self, settings: Settings) -> None:
        if settings.proxies:
            # On a Pi that takes seconds.
            await asyncio.to_thread(importlib.import_module, "wearable2mqtt.daemon.bluetooth.proxy.transport")

    async def run(self) -> None:
        await self._use_proxies()

    def apply(self) -> None:
        self.hub.tasks.start(self._use_proxies(), "changing proxies")

    async def _use_proxies(self) -> None:
        if self.hub.settings.proxies or self.hub.uses_bluetooth:
            await self.hub.bluetooth.use_proxies(self.hub.settings)

    async def _unpair(self, address: Any) -> int:
        """Returns how many radios have forgotten it."""
        devices = (device for wearer in self.hub.settings.wearers.values() for device in wearer.devices)
        if not address or address not in [getattr(device, "address", None) for device in devices]:
            raise InputError("no wearable in the settings has that address")
        return len(await self.hub.bluetooth.unpair(address))

    async def _reclaim(self, _: Any) -> list[str]:
        """Returns the rooms whose proxy another client had."""
        proxies = self.hub.bluetooth.proxies.values() if self.hub.uses_bluetooth else ()
        return [proxy.room for proxy in proxies if proxy.reclaim()]

    async def _survey(self, duration_s: Any) -> list[dict[str, Any]]:
        """What the proxies hear. `scan` cannot ask them itself without taking them from the daemon."""
        if not self.hub.settings.proxies:
            return []
        if not (isinstance(duration_s, int | float) and duration_s > 0):
            raise InputError("give the seconds to listen for")
        from wearable2mqtt.daemon.bluetooth.nearby import scan_through

        proxies = list(self.hub.bluetooth.proxies.values())
        heard = await scan_through(proxies, device_plugins(), min(duration_s, LONGEST_SURVEY_S))
        return [device._asdict() for device in heard]
