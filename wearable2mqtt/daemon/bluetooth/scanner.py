"""The one scanner. It runs in rounds, only while a device is missing, and mends the adapter if it can."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import AsyncIterator, Callable
from typing import NamedTuple

from bleak import BleakScanner
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData

from wearable2mqtt.daemon.bluetooth import bluez
from wearable2mqtt.daemon.bluetooth.timing import Timing

log = logging.getLogger(__name__)

FAILURES_BEFORE_RESET = 3
FAILURES_BEFORE_CUTTING_LINKS = 30
DEAF_ROUNDS_BEFORE_RESET = 30
ROUNDS_BEFORE_RESTING = 6


class Sighting(NamedTuple):
    device: BLEDevice
    properties: bluez.Properties
    heard_s: float

    @property
    def rssi_dbm(self) -> int:
        return int(self.properties["RSSI"])


@contextlib.asynccontextmanager
async def scanning(
    adapter_name: str, listener: Callable[[Sighting], None], timeout_s: float
) -> AsyncIterator[None]:
    def on_detection(device: BLEDevice, advertised: AdvertisementData) -> None:
        # bleak calls for any change to a device that BlueZ remembers. Only a signal strength means heard.
        _, properties = advertised.platform_data
        if "RSSI" in properties and not properties.get("Connected"):
            listener(Sighting(device, properties, time.monotonic()))

    scanner = BleakScanner(on_detection, bluez={"adapter": adapter_name})
    async with asyncio.timeout(timeout_s):
        await scanner.start()
    try:
        yield
    finally:
        async with asyncio.timeout(timeout_s):
            await scanner.stop()


def describe_failure(error: Exception) -> str:
    cause = str(error) or type(error).__name__
    return f"scanning failed ({cause}); if that goes on, run `sudo systemctl restart bluetooth`"


class Scanner:
    """A round holds `radio`, as a connection attempt does, so the two never overlap."""

    def __init__(self, adapter: str | None, radio: asyncio.Lock, timing: Timing) -> None:
        self.optional = False
        """There are other radios, so an adapter that has never been there is no fault."""
        self._adapter, self._radio, self._timing = adapter, radio, timing
        self._missing: dict[str, Callable[[Sighting], None]] = {}
        self._changed = asyncio.Event()
        self._task: asyncio.Task[None] | None = None
        self._failures = self._deaf_rounds = self._vain_rounds = 0
        self._reset_s = -math.inf
        self._problem: str | None = None
        self._was_there = False
        self.problem_since_s = math.inf

    @property
    def problem(self) -> str | None:
        """What kept the last round from working. Nothing is known while no device is missing."""
        return self._problem if self._missing else None

    @property
    def is_spare(self) -> bool:
        return self.optional and not self._adapter and not self._was_there

    async def find(self, address: str) -> Sighting:
        """Wait for the device's next advertisement. One caller at a time for each address."""
        found: asyncio.Future[Sighting] = asyncio.get_running_loop().create_future()
        stop = self.watch(address, lambda sighting: None if found.done() else found.set_result(sighting))
        try:
            return await found
        finally:
            stop()

    def watch(self, address: str, listener: Callable[[Sighting], None]) -> Callable[[], None]:
        """Scan for the device until the function returned is called. One caller for each address."""

        def stop() -> None:
            del self._missing[address]
            self._changed.set()

        self._missing[address] = listener
        self._changed.set()
        if self._task is None or self._task.done():
            self._task = asyncio.create_task(self._run(), name="Bluetooth scanner")
        return stop

    async def close(self) -> None:
        """A round that nobody waits for ends by itself, and tidily; it is given a moment to."""
        if self._task:
            await asyncio.wait([self._task], timeout=self._timing.disconnect_s / 2)
            self._task.cancel()
            await asyncio.wait([self._task], timeout=self._timing.disconnect_s / 2)

    async def _run(self) -> None:
        while self._missing:
            async with self._radio:
                worked = not self._missing or await self._round()
            if not worked:
                await self._wait_for_change(self._timing.fault_pause_s)
            elif self._vain_rounds >= ROUNDS_BEFORE_RESTING:
                await self._wait_for_change(self._timing.scan_rest_s)

    async def _wait_for_change(self, timeout_s: float) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(timeout_s):
                await self._changed.wait()

    async def _round(self) -> bool:
        self._changed.clear()
        health = await bluez.check_adapter(self._adapter)
        self._was_there |= health.name is not None
        if health.switched_off:
            if (obstacle := await bluez.switch_on(health)) is None:
                return False
            health = obstacle
        if not (health.ok and health.name):
            self._report(f"{health.problem}; {health.fix}")
            return False
        await self._free_leftovers(health.name, health)
        try:
            await self._scan(health.name)
        # Whatever bleak, BlueZ or the bus raise, the search must go on.
        except Exception as error:
            # An adapter that went away in mid-round is named as such by the next one.
            if (await bluez.check_adapter(self._adapter)).ok:
                self._failures += 1
                self._report(describe_failure(error))
            return False
        finally:
            if self._needs_reset(links=len(health.connected)):
                await self._reset(health.name)
        return True

    async def _free_leftovers(self, adapter_name: str, health: bluez.AdapterHealth) -> None:
        """BlueZ keeps the link of a program that died, and a connected device does not advertise."""
        for address in self._missing.keys() & health.connected.keys():
            log.info("Freeing a leftover link to %s", address)
            with contextlib.suppress(Exception):
                await bluez.disconnect(adapter_name, address)

    async def _scan(self, adapter_name: str) -> None:
        async with scanning(adapter_name, self._on_sighting, self._timing.call_s):
            if not self._failures:
                self._report(None)
            await self._wait_for_change(self._timing.scan_round_s)
            self._vain_rounds = 0 if self._changed.is_set() else self._vain_rounds + 1
            if not self._changed.is_set():
                self._deaf_rounds += 1

    def _on_sighting(self, sighting: Sighting) -> None:
        self._failures = self._deaf_rounds = 0
        self._report(None)
        if listener := self._missing.get(sighting.device.address):
            listener(sighting)

    def _needs_reset(self, links: int) -> bool:
        """A reset cuts every link, other programs' too, so with any link up it is the very last resort."""
        if time.monotonic() - self._reset_s < self._timing.between_resets_s:
            return False
        if links:
            return self._failures >= FAILURES_BEFORE_CUTTING_LINKS
        # After a failure, hearing nothing at all is the known sign of a stuck BlueZ.
        patience = FAILURES_BEFORE_RESET if self._failures else DEAF_ROUNDS_BEFORE_RESET
        return self._failures >= FAILURES_BEFORE_RESET or self._deaf_rounds >= patience

    async def _reset(self, adapter_name: str) -> None:
        level = logging.WARNING if self._failures else logging.DEBUG
        log.log(level, "Switching the Bluetooth adapter %s off and on, as it hears nothing", adapter_name)
        self._reset_s, self._failures, self._deaf_rounds = time.monotonic(), 0, 0
        for powered in (False, True):
            with contextlib.suppress(Exception):
                await bluez.set_powered(adapter_name, powered)

    def _report(self, problem: str | None) -> None:
        if problem == self._problem:
            return
        self.problem_since_s = min(self.problem_since_s, time.monotonic()) if problem else math.inf
        self._problem = problem
        if problem and self.is_spare:
            log.info("Using the proxies alone, since %s", problem.partition(";")[0])
        elif problem:
            log.warning("Bluetooth is not working: %s", problem)
        else:
            log.info("Bluetooth is working again")
