"""The `Bluetooth` that plugins get: it connects each device through the radio that hears it best."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass, field
from functools import partial

from wearable2mqtt.daemon.bluetooth.routed_link import RoutedLink
from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.daemon.bluetooth.trail import Trail
from wearable2mqtt.daemon.bluetooth.transport import Transport
from wearable2mqtt.plugins.radio import Link, LinkError
from wearable2mqtt.plugins.waiting import wait_for_flag

REMEMBERED_DEVICES = 1000


@dataclass
class _Request:
    """A device that a plugin is waiting for, or is connected to."""

    trail: Trail
    searching: bool = True
    heard: asyncio.Event = field(default_factory=asyncio.Event)
    listening: dict[Transport, Callable[[], None]] = field(default_factory=dict)


class Router:
    def __init__(self, transports: Iterable[Transport] = (), timing: Timing | None = None) -> None:
        self.transports = list(transports)
        self._timing = timing or Timing()
        self._requests: dict[str, _Request] = {}
        self._trails: dict[str, Trail] = {}

    def add(self, transport: Transport) -> None:
        self.transports.append(transport)
        self._update_listening()

    async def remove(self, transport: Transport) -> None:
        """Its links are lost, and made anew through the others."""
        self.transports.remove(transport)
        self._update_listening()
        for trail in self._trails.values():
            trail.forget(transport)
        await transport.close()

    async def close(self) -> None:
        """Cancel the plugins first: each closes its own link."""
        await asyncio.gather(*(transport.close() for transport in self.transports))

    async def unpair(self, address: str) -> list[Transport]:
        """Returns the radios that have forgotten the device."""
        return [transport for transport in list(self.transports) if await transport.unpair(address)]

    def problems(self) -> list[str]:
        found = [
            *(each.problem for each in self.transports),
            *(each.refusal for each in self._trails.values()),
        ]
        return [problem for problem in found if problem]

    def why_unheard(self, address: str) -> str | None:
        if (trail := self._trails.get(address)) and trail.refusal:
            return trail.refusal
        faults = (transport.problem for transport in self.transports if not transport.is_working)
        return "; ".join(filter(None, faults)) or None

    @contextlib.asynccontextmanager
    async def connect(self, address: str, *, pair: bool = False) -> AsyncIterator[Link]:
        if address in self._requests:
            raise LinkError("another device in the settings has the same address")
        request = self._requests[address] = _Request(self._trail(address))
        try:
            async with contextlib.AsyncExitStack() as stack:
                yield await self._open(address, request, pair, stack)
        finally:
            del self._requests[address]
            for stop in request.listening.values():
                stop()

    async def _open(
        self, address: str, request: _Request, pair: bool, stack: contextlib.AsyncExitStack
    ) -> RoutedLink:
        trail = request.trail
        trail.start_search()
        self._update_listening()
        transport, signals_dbm = await self._search(address, request)
        request.searching = False
        self._update_listening()
        try:
            link = await stack.enter_async_context(transport.open(address, pair=pair))
        except LinkError:
            trail.note_failure(transport)
            raise
        trail.note_link(transport, signals_dbm)
        return RoutedLink(link, transport, trail, partial(self._others, address, transport))

    async def _search(self, address: str, request: _Request) -> tuple[Transport, dict[Transport, float]]:
        """The radio to use, and the signal of each that hears the device."""
        while True:
            await wait_for_flag(request.heard, None)
            if sum(transport.is_working for transport in self.transports) > 1:
                await asyncio.sleep(self._timing.choose_s)
            signals_dbm = request.trail.signals_dbm()
            refusals = {transport: transport.refusal(address) for transport in signals_dbm}
            if able := {each: dbm for each, dbm in signals_dbm.items() if not refusals[each]}:
                return request.trail.choose(able), signals_dbm
            if refusals:
                request.trail.note_refusal("; ".join(filter(None, refusals.values())))

    def _others(self, address: str, holder: Transport) -> list[Transport]:
        others = (each for each in self.transports if each is not holder)
        return [each for each in others if each.is_working and not each.refusal(address)]

    def _trail(self, address: str) -> Trail:
        trail = self._trails.pop(address, None) or Trail(self._timing, time.monotonic)
        self._trails[address] = trail
        if len(self._trails) > REMEMBERED_DEVICES:
            del self._trails[next(iter(self._trails))]
        return trail

    def _update_listening(self) -> None:
        for address, request in self._requests.items():
            wanted = [each for each in self.transports if request.searching or each.always_scans]
            for transport in request.listening.keys() - wanted:
                request.listening.pop(transport)()
            for transport in wanted:
                if transport not in request.listening:
                    request.listening[transport] = transport.listen(
                        address, partial(_hear, request, transport)
                    )


def _hear(request: _Request, transport: Transport, rssi_dbm: int) -> None:
    request.trail.note_signal(transport, rssi_dbm)
    request.heard.set()
