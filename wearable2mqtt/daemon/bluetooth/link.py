"""One connection through bleak, with a time-out on every call."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.exc import BleakGATTProtocolError

from wearable2mqtt.daemon.bluetooth.bluez import Properties
from wearable2mqtt.daemon.bluetooth.gatt import ATT_ERRORS_OF_THE_UNPAIRED, missing_characteristic
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.radio import LinkError, NotPairedError, StaleBondError, UnansweredError

log = logging.getLogger(__name__)
T = TypeVar("T")

DROPS_OF_A_STALE_BOND = 3
AFTER_PAIRING_S = 2.0
"""BlueZ pairs by itself when a call needs it, but some versions then never answer that call."""
_WIFI_HINT = "if that goes on, move closer, or put this computer on Ethernet: Wi-Fi shares the radio"
_PAIRING_HINT = "pairing did not work; if that goes on, make the device forget its other hosts, or reset it"


class BleakLink:
    """Good for one attempt. Always `close` it, or it keeps a D-Bus socket even after the device has gone."""

    def __init__(self, device: BLEDevice, rssi_dbm: int, timing: Timing, pair: bool) -> None:
        self.rssi_dbm = rssi_dbm
        self._timing = timing
        self._hint = _PAIRING_HINT if pair else _WIFI_HINT
        self._lost = asyncio.Event()
        self._was_paired = bool(device.details["props"].get("Paired"))
        self._is_open = False
        self._drops = 0
        self._waits: set[asyncio.Timeout] = set()
        self._verdict: LinkError | None = None
        """Why the calls under way were cut short."""
        self._client = BleakClient(device, lambda _: self._lost.set(), timeout=timing.connect_s, pair=pair)

    async def open(self) -> None:
        try:
            # bleak's own time-out does not cover its clearing up after a failure.
            await self._bounded(
                "connecting", self._client.connect(), self._timing.connect_s + self._timing.call_s
            )
        except StaleBondError:
            raise
        except LinkError as error:
            raise LinkError(f"{error}; {self._hint}") from error
        self._is_open = True
        # bleak may have lost a first try and won a second.
        if self._client.is_connected:
            self._lost.clear()

    async def close(self) -> None:
        try:
            await self._bounded("disconnecting", self._client.disconnect(), self._timing.disconnect_s)
        except LinkError as error:
            log.debug("%s: %s", self._client.address, error)

    def note_change(self, changed: Properties | None) -> None:
        """Of the device's properties. None means that BlueZ has gone, which bleak does not notice."""
        if changed is None:
            self._lost.set()
            self._cut_short(LinkError("the Bluetooth service (BlueZ) has stopped"))
        elif changed.get("Paired") and self._is_open and not self._was_paired:
            log.info("Paired with %s", self._client.address)
            self._cut_short(LinkError("it has just been paired, and needs a new link"), AFTER_PAIRING_S)
        elif changed.get("Connected") is False and self._was_paired and not self._is_open:
            # BlueZ gives no reason, and would go on making links that the device refuses to encrypt.
            self._drops += 1
            if self._drops == DROPS_OF_A_STALE_BOND:
                self._cut_short(StaleBondError(self._client.address))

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
        return bytes(await self._bounded("reading", call, self._timing.call_s))

    async def write(self, uuid: str, data: bytes) -> None:
        call = self._client.write_gatt_char(
            self._characteristic(uuid), data, response=self.offers(uuid, "write")
        )
        await self._bounded("writing", call, self._timing.call_s)

    async def subscribe(self, uuid: str, listener: Callable[[bytes], None]) -> None:
        call = self._client.start_notify(
            self._characteristic(uuid), lambda _, packet: listener(bytes(packet))
        )
        await self._bounded("subscribing", call, self._timing.call_s)

    async def wait_until_lost(self) -> None:
        await self._lost.wait()

    def _find(self, uuid: str) -> BleakGATTCharacteristic | None:
        characteristics = self._client.services.characteristics.values() if self.is_up else ()
        return next((each for each in characteristics if each.uuid == uuid), None)

    def _characteristic(self, uuid: str) -> BleakGATTCharacteristic:
        if found := self._find(uuid):
            return found
        raise missing_characteristic(uuid, self.is_up)

    def _cut_short(self, verdict: LinkError, after_s: float = 0.0) -> None:
        for wait in self._waits:
            if not wait.expired():
                self._verdict = verdict
                wait.reschedule(asyncio.get_running_loop().time() + after_s)

    async def _bounded(self, doing: str, call: Awaitable[T], timeout_s: float) -> T:
        try:
            async with asyncio.timeout(timeout_s) as wait:
                self._waits.add(wait)
                try:
                    return await call
                finally:
                    self._waits.remove(wait)
        except TimeoutError as error:
            verdict, self._verdict = self._verdict, None
            raise verdict or UnansweredError(f"{doing} timed out") from error
        # When a link or the bus dies in mid-call, bleak lets errors of every kind through.
        except Exception as error:
            by_code = isinstance(error, BleakGATTProtocolError) and error.code in ATT_ERRORS_OF_THE_UNPAIRED
            if by_code or "Not paired" in str(error):
                raise NotPairedError("it must be paired first") from error
            cause = " ".join(str(error).split()) or type(error).__name__
            raise LinkError(f"{doing} failed ({cause})") from error
