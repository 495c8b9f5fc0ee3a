"""One connection to a device, through a proxy."""

import asyncio
import contextlib
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from aioesphomeapi.client import APIClient
from aioesphomeapi.core import APIConnectionError, BluetoothGATTAPIError, to_human_readable_gatt_error
from aioesphomeapi.model import BluetoothGATTCharacteristic, BluetoothProxyFeature

from wearable2mqtt.daemon.bluetooth.gatt import ATT_ERRORS_OF_THE_UNPAIRED, missing_characteristic
from wearable2mqtt.daemon.bluetooth.proxy.advertisements import address_number
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.plugins.radio import LinkError, NotPairedError, StaleBondError, UnansweredError

log = logging.getLogger(__name__)
T = TypeVar("T")

PROPERTY_BITS = {"read": 2, "write-without-response": 4, "write": 8, "notify": 16, "indicate": 32}
CLIENT_CONFIGURATION = "00002902-0000-1000-8000-00805f9b34fb"
NOTIFY, INDICATE = b"\1\0", b"\2\0"
INTERVAL_MS = (15, 30)
LINK_TIMEOUT_MS = 3000
"""Until a link that has gone out of range is given up, and so most of a handover. The proxy's own is 8 s."""
KEY_REFUSED = 0x61
"""ESP_AUTH_SMP_ENC_FAIL: the device would not encrypt with the key of an earlier pairing."""


class ProxyLink:
    """Good for one attempt. Always `close` it, or it keeps one of the proxy's few slots."""

    def __init__(
        self, client: APIClient, address: str, rssi_dbm: int, timing: Timing, on_packet: Callable[[], None]
    ) -> None:
        self.rssi_dbm = rssi_dbm
        self._client, self._address, self._number = client, address, address_number(address)
        self._timing, self._on_packet = timing, on_packet
        self._lost = asyncio.Event()
        self._mtu = self._error = 0
        self._characteristics: dict[str, BluetoothGATTCharacteristic] = {}
        self._listeners: dict[str, Callable[[bytes], None]] = {}
        self._stop_following: Callable[[], None] | None = None

    async def open(self, features: int, address_type: int, pair: bool) -> None:
        timing = self._timing
        call = self._client.bluetooth_device_connect(
            self._number,
            self._on_state,
            timeout=timing.connect_s,
            disconnect_timeout=timing.disconnect_s,
            feature_flags=features,
            address_type=address_type,
        )
        self._stop_following = await self._bounded("connecting", call, timing.connect_s + timing.call_s)
        # The library returns normally from a connection that failed.
        if not self.is_up:
            raise LinkError(f"connecting failed ({to_human_readable_gatt_error(self._error)})")
        if pair:
            await self._pair()
        found = await self._bounded(
            "listing its services", self._client.bluetooth_gatt_get_services(self._number)
        )
        for service in found.services:
            self._characteristics |= {each.uuid: each for each in service.characteristics}
        if features & BluetoothProxyFeature.CONNECTION_PARAMS_SETTING:
            await self._shorten_timeout()

    async def close(self) -> None:
        try:
            if self.is_up:
                call = self._client.bluetooth_device_disconnect(self._number)
                await self._bounded("disconnecting", call, self._timing.disconnect_s)
        except LinkError as error:
            log.debug("%s: %s", self._address, error)
        finally:
            self._lost.set()
            self._client.bluetooth_gatt_stop_notify_for_address(self._number)
            if self._stop_following:
                self._stop_following()

    def abandon(self) -> None:
        """The proxy is gone, or answers someone else. A device that it kept could be heard by no other."""
        if self.is_up:
            self._lost.set()
            with contextlib.suppress(APIConnectionError):
                self._client.bluetooth_device_disconnect_no_wait(self._number)

    @property
    def is_up(self) -> bool:
        return not self._lost.is_set()

    def offers(self, uuid: str, operation: str | None = None) -> bool:
        found = self._characteristics.get(uuid) if self.is_up else None
        return found is not None and (
            operation is None or bool(found.properties & PROPERTY_BITS.get(operation, 0))
        )

    def max_write_bytes(self, uuid: str) -> int:
        return max(self._mtu, 23) - 3

    async def read(self, uuid: str) -> bytes:
        handle = self._characteristic(uuid).handle
        value = bytes(
            await self._ask("reading", lambda: self._client.bluetooth_gatt_read(self._number, handle))
        )
        if listener := self._listeners.get(uuid):
            self._tell(listener, value)
        return value

    async def write(self, uuid: str, data: bytes) -> None:
        handle, response = self._characteristic(uuid).handle, self.offers(uuid, "write")
        await self._ask(
            "writing", lambda: self._client.bluetooth_gatt_write(self._number, handle, data, response)
        )

    async def subscribe(self, uuid: str, listener: Callable[[bytes], None]) -> None:
        client, number, characteristic = self._client, self._number, self._characteristic(uuid)
        switch = next(
            (each for each in characteristic.descriptors if each.uuid == CLIENT_CONFIGURATION), None
        )
        if switch is None:
            raise LinkError(f"its characteristic {uuid} cannot notify")
        if uuid not in self._listeners:
            call = client.bluetooth_gatt_start_notify(
                number, characteristic.handle, lambda _, packet: self._tell(self._listeners.get(uuid), packet)
            )
            await self._bounded("subscribing", call)
        self._listeners[uuid] = listener
        # So far only the proxy knows. The device must be told too.
        on = NOTIFY if self.offers(uuid, "notify") else INDICATE
        await self._ask(
            "subscribing", lambda: client.bluetooth_gatt_write_descriptor(number, switch.handle, on)
        )

    async def wait_until_lost(self) -> None:
        await self._lost.wait()

    def _on_state(self, connected: bool, mtu: int, error: int) -> None:
        self._mtu, self._error = mtu, error
        if not connected:
            self._lost.set()

    def _tell(self, listener: Callable[[bytes], None] | None, packet: bytes | bytearray) -> None:
        self._on_packet()
        try:
            if listener:
                listener(bytes(packet))
        # One plugin's mistake must not reach the library, and cost every device on this proxy its link.
        except Exception:
            log.exception("A listener to %s failed", self._address)

    def _characteristic(self, uuid: str) -> BluetoothGATTCharacteristic:
        if not self.offers(uuid):
            raise missing_characteristic(uuid, self.is_up)
        return self._characteristics[uuid]

    async def _shorten_timeout(self) -> None:
        shortest, longest = (round(ms / 1.25) for ms in INTERVAL_MS)
        call = self._client.bluetooth_device_set_connection_params(
            self._number, shortest, longest, 0, LINK_TIMEOUT_MS // 10
        )
        try:
            await self._bounded("setting the link's time-out", call)
        except LinkError as error:
            log.debug("%s: %s", self._address, error)

    async def _ask(self, doing: str, call: Callable[[], Awaitable[T]]) -> T:
        """A proxy encrypts a link only when told to, so that is done when the device first asks for it."""
        try:
            return await self._bounded(doing, call())
        except NotPairedError:
            await self._pair()
            return await self._bounded(doing, call())

    async def _pair(self) -> None:
        result = await self._bounded("pairing", self._client.bluetooth_device_pair(self._number))
        if result.error == KEY_REFUSED:
            raise StaleBondError(self._address)
        if not result.paired:
            raise LinkError(
                f"pairing failed (reason {result.error:#x}); if that goes on, "
                f"run `sudo wearable2mqtt unpair {self._address}`"
            )

    async def _bounded(self, doing: str, call: Awaitable[T], timeout_s: float | None = None) -> T:
        try:
            async with asyncio.timeout(timeout_s or self._timing.call_s):
                return await call
        except TimeoutError as error:
            raise UnansweredError(f"{doing} timed out") from error
        except APIConnectionError as error:
            if isinstance(error, BluetoothGATTAPIError) and error.error.error in ATT_ERRORS_OF_THE_UNPAIRED:
                raise NotPairedError("it must be paired first") from error
            raise LinkError(f"{doing} failed ({error})") from error
