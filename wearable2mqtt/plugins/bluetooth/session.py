"""One connection to a wearable, from setting up its streams to stopping them."""

import asyncio
import contextlib
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Annotated, Generic, NoReturn, TypeVar

from pydantic import Field

from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.config.fields import BluetoothAddress, Seconds
from wearable2mqtt.plugins.bluetooth import standard
from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.device import DeviceContext, DeviceSettings
from wearable2mqtt.plugins.radio import FollowedLink, Link, LinkError, PacketError
from wearable2mqtt.plugins.waiting import wait_for_flag

TICK_S = 1.0
BATTERY_POLL_S = 600.0
MOST_WARNINGS = 20


class LetGoError(LinkError):
    """The session ends a link that works. The next is not tried for `pause_s`."""

    def __init__(self, reason: str, pause_s: float = 0.0) -> None:
        super().__init__(reason)
        self.pause_s = pause_s


def one_of(*allowed: float) -> Callable[[float], float]:
    """A validator for a number. Unlike `Literal`, it takes one that was written as text."""

    def check(value: float) -> float:
        if value not in allowed:
            raise ValueError(f"this device offers only {', '.join(map(str, allowed))}")
        return value

    return check


class BluetoothDeviceSettings(DeviceSettings):
    address: BluetoothAddress
    data_timeout: Annotated[Seconds, Field(ge=1, le=3600)] = 15.0
    """A link that brings no data for this long is dropped and made anew."""

    @property
    def identity(self) -> str:
        return f"{self.plugin}:{self.address}"

    @property
    def on_chest(self) -> bool:
        return self.placement in ("chest", "chest2")

    def streams(self, *sensors: Sensor) -> frozenset[tuple[Placement, Sensor]]:
        return frozenset((self.placement, sensor) for sensor in sensors)


SettingsT = TypeVar("SettingsT", bound=BluetoothDeviceSettings)


class Session(ABC, Generic[SettingsT]):
    """Subclasses speak the device's protocol, and call `feed_watchdog` whenever its main stream arrives."""

    def __init__(self, link: Link, settings: SettingsT, context: DeviceContext, outlet: Outlet) -> None:
        self.link, self.settings, self.context, self.outlet = link, settings, context, outlet
        self.has_data = False
        self.silent_s = 0.0
        self.is_last = False
        """For `stop`: the plugin is ending, and no other link will follow."""
        self._followed = link if isinstance(link, FollowedLink) else None
        self._room: str | None = None
        self._counted = outlet.sent_samples, outlet.lost_samples
        self._warnings: set[str] = set()
        self._woken = asyncio.Event()
        self._battery_due_s = 0.0

    @abstractmethod
    async def start(self) -> None:
        """Subscribe, and set the device up."""

    async def adjust(self) -> None:
        """Bring the device in line with `context.demand`. Called when that changes, and every second."""

    async def stop(self) -> None:
        """Leave the device as it was found. Called if the link is still up, even after a failed start."""

    async def buzz(self, duration_s: float) -> None:
        """Vibrate, if the device can."""

    async def run(self) -> NoReturn:
        self.context.on_demand(self.wake)
        await self.start()
        await self.adjust()
        await self._watch_battery()
        while self.silent_s < self.settings.data_timeout:
            await self._wait_a_tick()
            await self.adjust()
            await self._poll_battery()
            self._follow()
        raise LinkError(f"no data for {self.settings.data_timeout:g} s")

    def wake(self) -> None:
        """Have `adjust` called at once."""
        self._woken.set()

    def note_signal(self, rssi_dbm: int) -> None:
        """For a device that measures its link. A weak one can then make way for a nearer radio."""
        if self._followed:
            self._followed.note_signal(rssi_dbm)

    def warn_once(self, warning: str) -> None:
        if warning not in self._warnings and len(self._warnings) < MOST_WARNINGS:
            self._warnings.add(warning)
            self.context.log.warning("%s: %s", self.settings.address, warning)

    def feed_watchdog(self) -> None:
        self.silent_s = 0.0
        if not self.has_data:
            self.has_data = True
            self.context.log.info("Connected to %s (%d dBm)", self.settings.address, self.link.rssi_dbm)
            self.context.report(connected=True, rssi_dbm=self.link.rssi_dbm)
            self._report_room()

    async def listen(self, uuid: str, handle: Callable[[bytes], None]) -> None:
        """Subscribe. A packet on which `handle` raises `PacketError` is counted and dropped."""
        await self.link.subscribe(uuid, lambda packet: self.guarded(handle, packet))

    def guarded(self, handle: Callable[[bytes], None], packet: bytes) -> None:
        try:
            handle(packet)
        except PacketError as error:
            self.context.log.debug("Dropped a packet: %s", error)
            self.context.count_faults(bad_packets=1)

    def _follow(self) -> None:
        if not (self._followed and self.has_data):
            return
        (sent, lost), self._counted = self._counted, (self.outlet.sent_samples, self.outlet.lost_samples)
        self._followed.note_samples(self._counted[0] - sent, self._counted[1] - lost)
        should_move = self._followed.should_move
        self._report_room()
        # Lying on the floor weakens a signal too, and that is no time for a gap.
        if should_move and not self.context.demand.notice:
            raise LetGoError("its signal is weak, so a nearer radio is looked for")

    def _report_room(self) -> None:
        if self._followed and (room := self._followed.room) and room != self._room:
            self._room = room
            self.context.report(room=room)

    async def _wait_a_tick(self) -> None:
        began_s = time.monotonic()
        await wait_for_flag(self._woken, TICK_S)
        # Capped, because a stall of this computer is not the device's silence.
        self.silent_s += min(time.monotonic() - began_s, TICK_S)

    def _battery_handlers(self, operation: str) -> list[tuple[str, Callable[[bytes], None]]]:
        report = self.context.report
        handlers: dict[str, Callable[[bytes], None]] = {
            standard.BATTERY_LEVEL: lambda raw: report(battery_percent=standard.decode_battery_percent(raw)),
            standard.BATTERY_STATUS: lambda raw: report(charging=standard.decode_charging(raw)),
        }
        return [(uuid, handle) for uuid, handle in handlers.items() if self.link.offers(uuid, operation)]

    async def _watch_battery(self) -> None:
        """Streaming never depends on the battery service, so its failures are passed over."""
        for uuid, handle in self._battery_handlers("notify"):
            with contextlib.suppress(LinkError):
                await self.listen(uuid, handle)
        await self._poll_battery()

    async def _poll_battery(self) -> None:
        if time.monotonic() < self._battery_due_s:
            return
        self._battery_due_s = time.monotonic() + BATTERY_POLL_S
        for uuid, handle in self._battery_handlers("read"):
            with contextlib.suppress(LinkError):
                self.guarded(handle, await self.link.read(uuid))
