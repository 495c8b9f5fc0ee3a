"""One connection through bleak, with a time-out on every call."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bleak import BleakClient
from bleak.backends.device import BLEDevice
from bleak.exc import BleakGATTProtocolError

from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.bluetooth import LinkError, NotPairedError

log = logging.getLogger(__name__)
T = TypeVar("T")

_ATT_ERRORS_OF_THE_UNPAIRED = (0x05, 0x0F)
_WIFI_HINT = "if that goes on, move closer, or put this computer on Ethernet: Wi-Fi shares the radio"


class BleakLink:
    """Good for one attempt. Always `close` it, or it keeps a D-Bus socket even after the device has gone."""

    def __init__(self, device: BLEDevice, rssi_dbm: int, timing: Timing, pair: bool) -> None:
        self.rssi_dbm = rssi_dbm
        self._timing = timing
        self._lost = asyncio.Event()
        self._client = BleakClient(device, lambda _: self._lost.set(), timeout=timing.connect_s, pair=pair)

    async def open(self) -> None:
        try:
            # bleak's own time-out does not cover its clearing up after a failure.
            await _bounded("connecting", self._client.connect(), self._timing.connect_s + self._timing.call_s)
        except LinkError as error:
            raise LinkError(f"{error}; {_WIFI_HINT}") from error
        # bleak may have lost a first try and won a second.
        if self._client.is_connected:
            self._lost.clear()

    async def close(self) -> None:
        try:
            await _bounded("disconnecting", self._client.disconnect(), self._timing.disconnect_s)
        except LinkError as error:
            log.debug("%s: %s", self._client.address, error)

    @property
    def is_up(self) -> bool:
        return not self._lost.is_set()

    def offers(self, uuid: str, operation: str | None = None) -> bool:
        characteristics = self._client.services.characteristics.values() if self.is_up else ()
        return any(each.uuid == uuid and operation in (None, *each.properties) for each in characteristics)

    async def read(self, uuid: str) -> bytes:
        return bytes(await _bounded("reading", self._client.read_gatt_char(uuid), self._timing.call_s))

    async def write(self, uuid: str, data: bytes) -> None:
        call = self._client.write_gatt_char(uuid, data, response=self.offers(uuid, "write"))
        await _bounded("writing", call, self._timing.call_s)

    async def subscribe(self, uuid: str, listener: Callable[[bytes], None]) -> None:
        if self.is_up and not self.offers(uuid):
            raise LinkError(f"it has no characteristic {uuid}; `wearable2mqtt scan` shows the right plugin")
        call = self._client.start_notify(uuid, lambda _, packet: listener(bytes(packet)))
        await _bounded("subscribing", call, self._timing.call_s)

    async def wait_until_lost(self) -> None:
        await self._lost.wait()


async def _bounded(doing: str, call: Awaitable[T], timeout_s: float) -> T:
    try:
        async with asyncio.timeout(timeout_s):
            return await call
    except TimeoutError as error:
        raise LinkError(f"{doing} timed out") from error
    # When a link or the bus dies in mid-call, bleak lets errors of every kind through.
    except Exception as error:
        by_code = isinstance(error, BleakGATTProtocolError) and error.code in _ATT_ERRORS_OF_THE_UNPAIRED
        if by_code or "Not paired" in str(error):
            raise NotPairedError("it must be paired first") from error
        raise LinkError(f"{doing} failed ({str(error) or type(error).__name__})") from error
