"""One connection through bleak, with a time-out on every call."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakGATTProtocolError

from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.bluetooth import LinkError, NotPairedError

log = logging.getLogger(__name__)
T = TypeVar("T")

_ATT_ERRORS_OF_THE_UNPAIRED = (0x05, 0x0F)
_WIFI_HINT = "if that goes on, move closer, or put this computer on Ethernet: Wi-Fi shares the radio"
_PAIRING_HINT = "if that goes on, `remove` and `pair` the device by hand in bluetoothctl"


class BleakLink:
    """Good for one attempt. Always `close` it, or it keeps a D-Bus socket even after the device has gone."""

    def __init__(self, device: BLEDevice, rssi_dbm: int, timing: Timing, pair: bool) -> None:
        self.rssi_dbm = rssi_dbm
        self._timing = timing
        self._hint = _PAIRING_HINT if pair else _WIFI_HINT
        self._lost = asyncio.Event()
        self._client = BleakClient(device, lambda _: self._lost.set(), timeout=timing.connect_s, pair=pair)

    async def open(self) -> None:
        try:
            # bleak's own time-out does not cover its clearing up after a failure.
            await _bounded("connecting", self._client.connect(), self._timing.connect_s + self._timing.call_s)
        except LinkError as error:
            raise LinkError(f"{error}; {self._hint}") from error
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
        found = self._find(uuid)
        return found is not None and operation in (None, *found.properties)

    def max_write_bytes(self, uuid: str) -> int:
        return self._characteristic(uuid).max_write_without_response_size

    async def read(self, uuid: str) -> bytes:
        call = self._client.read_gatt_char(self._characteristic(uuid))
        return bytes(await _bounded("reading", call, self._timing.call_s))

    async def write(self, uuid: str, data: bytes) -> None:
        call = self._client.write_gatt_char(
            self._characteristic(uuid), data, response=self.offers(uuid, "write")
        )
        await _bounded("writing", call, self._timing.call_s)

    async def subscribe(self, uuid: str, listener: Callable[[bytes], None]) -> None:
        call = self._client.start_notify(
            self._characteristic(uuid), lambda _, packet: listener(bytes(packet))
        )
        await _bounded("subscribing", call, self._timing.call_s)

    async def wait_until_lost(self) -> None:
        await self._lost.wait()

    def _find(self, uuid: str) -> BleakGATTCharacteristic | None:
        characteristics = self._client.services.characteristics.values() if self.is_up else ()
        return next((each for each in characteristics if each.uuid == uuid), None)

    def _characteristic(self, uuid: str) -> BleakGATTCharacteristic:
        if found := self._find(uuid):
            return found
        missing = f"it has no characteristic {uuid}; `wearable2mqtt scan` shows the right plugin"
        raise LinkError(missing if self.is_up else "the link is down")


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
