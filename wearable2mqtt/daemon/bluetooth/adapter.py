"""This computer's adapter: a transport for the router, and a whole `Bluetooth` by itself."""

import asyncio
import contextlib
import logging
import time
from collections.abc import AsyncIterator, Callable

from wearable2mqtt.daemon.bluetooth import bluez
from wearable2mqtt.daemon.bluetooth.agent import Agent
from wearable2mqtt.daemon.bluetooth.bonds import StaleBonds
from wearable2mqtt.daemon.bluetooth.link import BleakLink
from wearable2mqtt.daemon.bluetooth.scanner import Scanner, Sighting
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.daemon.bluetooth.transport import SignalListener
from wearable2mqtt.plugins.radio import Link, LinkError, StaleBondError

log = logging.getLogger(__name__)


class BluetoothAdapter:
    """`adapter` is a name such as `hci0`, an address, or None for the first that works.

    It touches Bluetooth only once a device is wanted, and waits out a missing bus, BlueZ or adapter.
    """

    always_scans = False

    def __init__(self, adapter: str | None = None, timing: Timing | None = None) -> None:
        self.room: str | None = None
        self._adapter, self._timing = adapter, timing or Timing()
        self._radio = asyncio.Lock()
        self._scanner = Scanner(adapter, self._radio, self._timing)
        self._agent = Agent()
        self._bonds = StaleBonds(self._timing.bond_pause_s)
        self._in_use: set[str] = set()
        self._sightings: dict[str, Sighting] = {}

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
        self._agent.close()
        await self._scanner.close()

    def share_with_others(self, room: str | None, has_others: bool) -> None:
        """Beside other radios, a missing adapter is no fault, unless it is named or was there before."""
        self.room, self._scanner.optional = room, has_others

    @property
    def is_working(self) -> bool:
        return self._scanner.problem is None

    @property
    def problem(self) -> str | None:
        scanner = self._scanner
        is_lasting = time.monotonic() - scanner.problem_since_s >= self._timing.grace_s
        return (
            f"Bluetooth is not working: {scanner.problem}"
            if scanner.problem and is_lasting and not scanner.is_spare
            else None
        )

    def refusal(self, address: str) -> str | None:
        return self._bonds.refusal(address)

    def listen(self, address: str, listener: SignalListener) -> Callable[[], None]:
        def on_sighting(sighting: Sighting) -> None:
            self._note(sighting)
            listener(sighting.rssi_dbm)

        return self._scanner.watch(address, on_sighting)

    @contextlib.asynccontextmanager
    async def open(self, address: str, *, pair: bool = False) -> AsyncIterator[Link]:
        async with contextlib.AsyncExitStack() as stack:
            if not (link := await self._try(self._sightings[address], pair, stack)):
                raise LinkError("the adapter was busy with another device for too long")
            yield link

    def note_loss(self, share: float) -> None:
        """BlueZ drops nothing, so the cause is the signal, and the count of lost samples tells that."""

    async def unpair(self, address: str) -> bool:
        health = await bluez.check_adapter(self._adapter)
        if not (health.ok and health.name):
            return False
        try:
            await bluez.remove_device(health.name, address)
        except Exception as error:
            log.warning("BlueZ would not forget %s: %s", address, error)
            return False
        self._bonds.clear(address)
        return True

    async def _open(self, address: str, pair: bool, stack: contextlib.AsyncExitStack) -> Link:
        while True:
            self._note(sighting := await self._scanner.find(address))
            if self._bonds.refusal(address):
                await asyncio.sleep(self._timing.fault_pause_s)
            elif link := await self._try(sighting, pair, stack):
                return link

    def _note(self, sighting: Sighting) -> None:
        self._sightings[sighting.device.address] = sighting
        if not sighting.properties.get("Paired"):
            self._bonds.clear(sighting.device.address)

    async def _try(self, sighting: Sighting, pair: bool, stack: contextlib.AsyncExitStack) -> Link | None:
        address = sighting.device.address
        async with self._radio:
            # Another's attempt may have taken long, and calling a device that has left starves Wi-Fi.
            if time.monotonic() - sighting.heard_s >= self._timing.sighting_fresh_s:
                return None
            link = BleakLink(sighting.device, sighting.rssi_dbm, self._timing, pair)
            stack.enter_context(self._agent.standing_by(sighting.device.details["path"], link.note_change))
            stack.push_async_callback(link.close)
            try:
                await self._agent.enlist(self._timing.call_s)
            # Most devices never pair, so they are tried all the same.
            except Exception as error:
                log.debug("No pairing agent: %r", error)
            try:
                await link.open()
            except StaleBondError:
                self._bonds.note(address)
                raise
        self._bonds.clear(address)
        return link
