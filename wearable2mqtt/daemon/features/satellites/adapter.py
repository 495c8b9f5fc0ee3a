"""An adapter that lets a nearer room connect first."""

import asyncio
import contextlib

from wearable2mqtt.daemon.bluetooth.adapter import BluetoothAdapter
from wearable2mqtt.plugins.bluetooth import Link

NEAR_DBM = -60
WAIT_S_PER_DB = 0.15
LONGEST_WAIT_S = 5.0
LISTEN_AGAIN_S = 0.25


def _wait_s(rssi_dbm: int) -> float:
    return min((NEAR_DBM - rssi_dbm) * WAIT_S_PER_DB, LONGEST_WAIT_S)


class DeferringAdapter(BluetoothAdapter):
    """The weaker a device is heard, the longer it waits. If another room connects, the advertising stops."""

    async def _open(self, address: str, pair: bool, stack: contextlib.AsyncExitStack) -> Link:
        first = latest = await self._scanner.find(address)
        while latest.heard_s - first.heard_s < _wait_s(latest.rssi_dbm):
            await asyncio.sleep(LISTEN_AGAIN_S)
            latest = await self._scanner.find(address)
        return await super()._open(address, pair, stack)
