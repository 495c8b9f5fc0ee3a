"""One proxy as a transport. It stays connected, and never fights another client for it."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from typing import Any, NamedTuple

from aioesphomeapi.client import APIClient
from aioesphomeapi.core import APIConnectionError

from wearable2mqtt.daemon.bluetooth.bonds import StaleBonds
from wearable2mqtt.daemon.bluetooth.proxy import connection
from wearable2mqtt.daemon.bluetooth.proxy.advertisements import address_number, decode_advertisement
from wearable2mqtt.daemon.bluetooth.proxy.link import ProxyLink
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.daemon.bluetooth.transport import SignalListener
from wearable2mqtt.plugins.radio import Advertisement, Link, LinkError, StaleBondError
from wearable2mqtt.plugins.waiting import wait_for_flag

log = logging.getLogger(__name__)

UNANSWERED_PROBES = 3
"""A proxy whose send buffer is full drops answers."""
LOSS_LASTS_S = 300.0
TAKEN = (
    "serves another client, such as Home Assistant, and a proxy serves only one. Disable it there "
    "and run `sudo wearable2mqtt proxy reclaim`, or take it out of `proxies`"
)


class _Heard(NamedTuple):
    rssi_dbm: int
    address_type: int


class Proxy:
    """Making one connects to it, and takes it from any other client."""

    always_scans = True

    def __init__(self, host: str, port: int, key: str, room: str, timing: Timing | None = None) -> None:
        self.room, self.name = room, f"the proxy in {room} ({host})"
        self._place, self._timing = (host, port, key), timing or Timing()
        self._client: APIClient | None = None
        self._features = 0
        self._serves_us = self._spoke = False
        self._fault: str | None = None
        self._told_from_s = self._lossy_until_s = -math.inf
        self._loss = 0.0
        self._free_slots: int | None = None
        self._slots = 0
        self._leftovers: set[int] = set()
        self._listeners: dict[int, SignalListener] = {}
        self._heard: dict[int, _Heard] = {}
        self._surveys: list[dict[str, tuple[Advertisement, int]]] = []
        self._links: set[ProxyLink] = set()
        self._bonds = StaleBonds(self._timing.bond_pause_s)
        self._connecting = asyncio.Lock()
        self._reclaimed = asyncio.Event()
        self._task = asyncio.create_task(self._run(), name=self.name)

    @property
    def is_working(self) -> bool:
        return self._serves_us

    @property
    def problem(self) -> str | None:
        now_s = time.monotonic()
        if self._fault and now_s >= self._told_from_s:
            return f"{self.name} {self._fault}"
        return self._describe_loss() if now_s < self._lossy_until_s else None

    def refusal(self, address: str) -> str | None:
        if self._free_slots == 0:
            return (
                f"{self.name} hears {address}, but has no free slot of its {self._slots}; "
                "raise `connection_slots` in its YAML, or add a proxy to that room"
            )
        return self._bonds.refusal(address)

    def listen(self, address: str, listener: SignalListener) -> Callable[[], None]:
        number = address_number(address)
        self._listeners[number] = listener
        self._free_leftovers()

        def stop() -> None:
            self._listeners.pop(number, None)
            self._heard.pop(number, None)

        return stop

    @contextlib.asynccontextmanager
    async def open(self, address: str, *, pair: bool = False) -> AsyncIterator[Link]:
        async with contextlib.AsyncExitStack() as stack:
            try:
                yield await self._open(address, pair, stack)
            except StaleBondError:
                self._bonds.note(address)
                raise

    def note_loss(self, share: float) -> None:
        news, self._lossy_until_s = time.monotonic() >= self._lossy_until_s, time.monotonic() + LOSS_LASTS_S
        if news:
            self._loss = share
            log.warning("%s", self._describe_loss())

    async def unpair(self, address: str) -> bool:
        if not (self._client and self._serves_us):
            return False
        self._bonds.clear(address)
        # Some firmware answers this with the wrong kind of message, so the answer is not relied on.
        with contextlib.suppress(APIConnectionError):
            await self._client.bluetooth_device_unpair(
                address_number(address), self._timing.proxy_check_s / 2
            )
        return self._serves_us

    async def survey(self, duration_s: float) -> list[tuple[Advertisement, int]]:
        """Every device that it hears in that time, with its signal."""
        found: dict[str, tuple[Advertisement, int]] = {}
        self._surveys.append(found)
        try:
            await asyncio.sleep(duration_s)
        finally:
            self._surveys = [each for each in self._surveys if each is not found]
        return list(found.values())

    def reclaim(self) -> bool:
        """Take the proxy back, if another client has it. Returns whether one had."""
        if self._fault == TAKEN:
            self._reclaimed.set()
        return self._fault == TAKEN

    async def close(self) -> None:
        self._task.cancel()
        await asyncio.wait([self._task])

    async def _open(self, address: str, pair: bool, stack: contextlib.AsyncExitStack) -> Link:
        async with self._connecting:
            heard = self._heard.get(address_number(address))
            if not (self._client and heard):
                raise LinkError(f"{self.name} has gone")
            link = ProxyLink(self._client, address, heard.rssi_dbm, self._timing, self._note_spoke)
            self._links.add(link)
            stack.callback(self._links.discard, link)
            stack.push_async_callback(link.close)
            try:
                await link.open(self._features, heard.address_type, pair)
            except StaleBondError:
                raise
            except LinkError as error:
                raise LinkError(f"{error}, through {self.name}") from error
            return link

    async def _run(self) -> None:
        timing, had_s = self._timing, time.monotonic()
        while True:
            served, pause_s = False, timing.fault_pause_s
            try:
                served, taken = await self._serve()
            except connection.UnfitError as error:
                taken, pause_s = False, timing.grace_s
                self._report(str(error))
            # Whatever the resolver or the library raise, a proxy must not be given up in silence.
            except Exception as error:
                log.debug("%s: %r", self.name, error)
                taken = False
                self._report(connection.unreachable(error), timing.grace_s)
            if served or not taken:
                had_s = time.monotonic()
            if taken:
                # Older firmware ignores a second client, even if the first is our own dead connection.
                waiting = not served and time.monotonic() - had_s < timing.proxy_patience_s
                self._report(TAKEN, timing.grace_s if waiting else 0.0)
                if not waiting:
                    await wait_for_flag(self._reclaimed, None)
                    had_s = time.monotonic()
                    continue
                pause_s = timing.grace_s / 3
            await wait_for_flag(self._reclaimed, pause_s)

    async def _serve(self) -> tuple[bool, bool]:
        """One connection. Returns whether the proxy served us at all, and whether another client has it."""
        stopped = asyncio.Event()

        async def on_stop(_: bool) -> None:
            stopped.set()

        client, self._features = await connection.log_in(*self._place, self._timing, on_stop)
        self._client, self._free_slots, self._spoke = client, None, False
        try:
            client.subscribe_bluetooth_le_raw_advertisements(self._on_advertisements)
            client.subscribe_bluetooth_connections_free(self._on_slots)
            with contextlib.suppress(APIConnectionError):
                if await self._is_taken_over(client, stopped):
                    return self._serves_us, True
            self._report(connection.unreachable(), self._timing.grace_s)
            return self._serves_us, False
        finally:
            for link in self._links:
                link.abandon()
            self._client, self._serves_us = None, False
            self._heard.clear()
            client.force_disconnect()

    async def _is_taken_over(self, client: APIClient, stopped: asyncio.Event) -> bool:
        """Watch until it is, or the connection ends."""
        unanswered, probe_works = 0, False
        while not stopped.is_set():
            if self._spoke and probe_works:
                unanswered = 0
            elif await connection.answers_us(client, self._timing):
                unanswered, probe_works = 0, True
                self._note_served()
            # Firmware that passes on advertisements but never answers the probe is given no verdict.
            elif probe_works or not self._serves_us:
                unanswered += 1
            if unanswered >= UNANSWERED_PROBES:
                return True
            self._spoke = False
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(stopped.wait(), self._timing.proxy_check_s)
        return False

    def _note_spoke(self) -> None:
        self._spoke = True

    def _note_served(self) -> None:
        if not self._serves_us:
            self._serves_us, self._fault = True, None
            log.info("Using %s", self.name)
            self._free_leftovers()

    def _report(self, fault: str, grace_s: float = 0.0) -> None:
        if self._fault is None or not grace_s:
            self._told_from_s = time.monotonic() + grace_s
        if fault != self._fault:
            self._fault = fault
            log.warning("Bluetooth is not working: %s %s", self.name, fault)

    def _describe_loss(self) -> str:
        return (
            f"{self.name} loses notifications ({self._loss:.0%} of the samples); "
            "give it better Wi-Fi or Ethernet, or lower `acc_rate_hz`"
        )

    def _on_advertisements(self, batch: Any) -> None:
        self._spoke = True
        self._note_served()
        for advertisement in batch.advertisements:
            if listener := self._listeners.get(advertisement.address):
                self._heard[advertisement.address] = _Heard(advertisement.rssi, advertisement.address_type)
                listener(advertisement.rssi)
            for found in self._surveys:
                heard = decode_advertisement(advertisement.address, advertisement.data)
                # The name comes in an answer to the scan, which is often missed.
                if heard.name or heard.address not in found:
                    found[heard.address] = heard, advertisement.rssi

    def _on_slots(self, free: int, limit: int, allocated: list[int]) -> None:
        if self._free_slots is None:
            self._leftovers = set(allocated)
        self._free_slots, self._slots = free, limit
        self._free_leftovers()

    def _free_leftovers(self) -> None:
        """It may still hold the links of our last connection, and a connected device does not advertise."""
        if self._client and self._serves_us:
            for number in self._leftovers & self._listeners.keys():
                self._leftovers.remove(number)
                with contextlib.suppress(APIConnectionError):
                    self._client.bluetooth_device_disconnect_no_wait(number)
