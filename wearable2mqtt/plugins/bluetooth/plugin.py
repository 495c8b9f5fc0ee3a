"""The base of Bluetooth plugins: it keeps a wearable connected for ever."""

import asyncio
import contextlib
import logging
import time
from collections import deque
from typing import ClassVar

from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.bluetooth.session import LetGoError, Session, SettingsT
from wearable2mqtt.plugins.device import DeviceContext, DevicePlugin
from wearable2mqtt.plugins.radio import (
    Advertisement,
    Explaining,
    Link,
    LinkError,
    NotPairedError,
    UnansweredError,
)

FIRST_PAUSE_S = 0.5
LONGEST_PAUSE_S = 30.0
SOUND_LINK_S = 10.0
"""After a link that brought data and lasted this long, the pauses start short again."""
STOP_TIMEOUT_S = 2.5
EARLY_DROP_S = 3.0
LINKS_IN_A_PATTERN = 3
EXPLAIN_EVERY_S = 1.0
REGULAR_LIFETIMES_S = (5.0, 600.0)


class BluetoothPlugin(DevicePlugin[SettingsT]):
    session_type: type[Session[SettingsT]]
    name_prefixes: ClassVar[tuple[str, ...]] = ()
    """How the advertised names of this plugin's devices begin, for `scan`."""
    service_uuid: ClassVar[str | None] = None
    """An advertised service that suits this plugin, if no plugin knows the name."""
    drops_unpaired_hosts: ClassVar[bool] = False

    def __init__(self, settings: SettingsT, context: DeviceContext) -> None:
        super().__init__(settings, context)
        self._outlet = Outlet(context, settings.placement)
        self._session: Session[SettingsT] | None = None
        self._pause_s = FIRST_PAUSE_S
        self._pair = self._had_data = False
        self._early_drops = 0
        self._lifetimes_s: deque[float] = deque(maxlen=LINKS_IN_A_PATTERN)
        self._last_complaint = ""
        self._obstacle: str | None = None
        self._problem: str | None = None

    @classmethod
    def knows_name(cls, advertisement: Advertisement) -> bool:
        return advertisement.name.startswith(cls.name_prefixes)

    async def run(self) -> None:
        self.context.log.info("Looking for %s", self.settings.address)
        explaining = asyncio.create_task(self._keep_explaining())
        try:
            while True:
                pause_s = await self._connect_once()
                await asyncio.sleep(pause_s)
        finally:
            explaining.cancel()

    async def buzz(self, duration_s: float) -> None:
        if self._session is None:
            return
        try:
            await self._session.buzz(duration_s)
        except LinkError as error:
            self.context.log.warning("Could not buzz %s: %s", self.settings.address, error)

    async def _connect_once(self) -> float:
        """Returns how long to pause afterwards."""
        pair, self._pair = self._pair, False
        try:
            async with self.context.bluetooth.connect(self.settings.address, pair=pair) as link:
                await self._use(link)
        except LetGoError as reason:
            self.context.log.info("Letting %s go: %s", self.settings.address, reason)
            self._obstacle = str(reason) if reason.pause_s else None
            return reason.pause_s
        except LinkError as error:
            # BlueZ answers a demand for pairing by itself, and if that fails, never answers the call.
            suspect = isinstance(error, UnansweredError) and self.drops_unpaired_hosts and not self._had_data
            self._pair |= suspect or isinstance(error, NotPairedError)
            self._obstacle = None if self._had_data else str(error)
            self._complain(str(error))
        finally:
            self._had_data = False
        pause_s, self._pause_s = self._pause_s, min(2 * self._pause_s, LONGEST_PAUSE_S)
        return pause_s

    async def _keep_explaining(self) -> None:
        """Keep the reason in the device's status, for as long as it is not heard."""
        bluetooth = self.context.bluetooth
        radios = bluetooth if isinstance(bluetooth, Explaining) else None
        while True:
            if self._session and self._session.has_data:
                problem = self._obstacle = None
            else:
                problem = (radios.why_unheard(self.settings.address) if radios else None) or self._obstacle
            if problem != self._problem:
                self._problem = problem
                self.context.report(problem=problem)
            await asyncio.sleep(EXPLAIN_EVERY_S)

    async def _use(self, link: Link) -> None:
        """Run a session until it fails, which always ends in an exception."""
        session = self._session = self.session_type(link, self.settings, self.context, self._outlet)
        self._outlet.clock.note_break()
        began_s = time.monotonic()
        work, loss = asyncio.create_task(session.run()), asyncio.create_task(link.wait_until_lost())
        try:
            await asyncio.wait((work, loss), return_when=asyncio.FIRST_COMPLETED)
            lifetime_s = time.monotonic() - began_s
            self._learn_from(session, lifetime_s)
            if link.is_up:
                work.result()
            raise LinkError(
                f"the link dropped after {lifetime_s:.0f} s" if session.has_data else "it hung up"
            )
        except asyncio.CancelledError:
            session.is_last = True
            raise
        finally:
            self._session, self._had_data = None, session.has_data
            work.cancel()
            loss.cancel()
            await asyncio.gather(work, loss, return_exceptions=True)
            await self._end(session)

    async def _end(self, session: Session[SettingsT]) -> None:
        try:
            if session.link.is_up:
                with contextlib.suppress(LinkError, TimeoutError):
                    async with asyncio.timeout(STOP_TIMEOUT_S):
                        await session.stop()
        finally:
            # A packet that is still on its way must not report the device as connected again.
            session.has_data = True
            self.context.report(connected=False, charging=None, skin_contact=None, rssi_dbm=None)

    def _learn_from(self, session: Session[SettingsT], lifetime_s: float) -> None:
        if session.has_data:
            self._last_complaint = ""
            if lifetime_s >= SOUND_LINK_S:
                self._pause_s = FIRST_PAUSE_S
        if session.link.is_up:
            return
        self._early_drops = self._early_drops + 1 if lifetime_s < EARLY_DROP_S and not session.has_data else 0
        self._pair = self.drops_unpaired_hosts and self._early_drops >= LINKS_IN_A_PATTERN
        self._lifetimes_s.append(lifetime_s)
        shortest_s, longest_s = min(self._lifetimes_s), max(self._lifetimes_s)
        regular = REGULAR_LIFETIMES_S[0] < shortest_s and longest_s < min(
            1.2 * shortest_s, REGULAR_LIFETIMES_S[1]
        )
        if regular and len(self._lifetimes_s) == LINKS_IN_A_PATTERN:
            self._lifetimes_s.clear()
            self.context.log.warning(
                "%s leaves after about %.0f s each time. So regular a drop is the device's own choice: "
                "it is off the skin, or its connection parameters were refused",
                self.settings.address,
                lifetime_s,
            )

    def _complain(self, complaint: str) -> None:
        level = logging.DEBUG if complaint == self._last_complaint else logging.WARNING
        self._last_complaint = complaint
        self.context.log.log(level, "No connection to %s: %s. Trying again", self.settings.address, complaint)
