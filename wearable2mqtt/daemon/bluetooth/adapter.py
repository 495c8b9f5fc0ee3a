"""The adapter that plugins connect through."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator

from wearable2mqtt.daemon.bluetooth.link import BleakLink
from wearable2mqtt.daemon.bluetooth.scanner import Scanner
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.bluetooth import Link, LinkError


class BluetoothAdapter:
    """`adapter` is a name such as `hci0`, an address, or None for the first that works.

    It touches Bluetooth only once a device is wanted, and waits out a missing bus, BlueZ or adapter.
    """

    def __init__(self, adapter: str | None = None, timing: Timing | None = None) -> None:
        self._timing = timing or Timing()
        self._radio = asyncio.Lock()
        self._scanner = Scanner(adapter, self._radio, self._timing)
        self._in_use: set[str] = set()

    @contextlib.asynccontextmanager
    async def connect(self, address: str, *, pair: bool = False) -> AsyncIterator[Link]:
        if address in self._in_use:
            raise LinkError("another device in the settings has the same address")
        async with contextlib.AsyncExitStack() as stack:
            self._in_use.add(address)
            stack.callback(self._in_use.remove, address)
            yield await self._open(address, pair, stack)

    async def close(self) -> None:
        """Stop scanning. Cancel the plugins first: each closes its own link."""
        await self._scanner.close()

    async def _open(self, address: str, pair: bool, stack: contextlib.AsyncExitStack) -> Link:
        while True:
            sighting = await self._scanner.find(address)
            async with self._radio:
                # Another's attempt may have taken long, and calling a device that has left starves Wi-Fi.
                if time.monotonic() - sighting.heard_s < self._timing.sighting_fresh_s:
                    link = BleakLink(sighting.device, sighting.rssi_dbm, self._timing, pair)
                    stack.push_async_callback(link.close)
                    await link.open()
                    return link
