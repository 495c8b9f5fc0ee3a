"""Loading, changing and unloading wearers, with the features attached to them and their devices."""

import asyncio
import contextlib
import logging
from collections import Counter
from collections.abc import Callable, Iterable
from functools import partial

from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.limitations import ruled_out
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.tasks import Tasks

log = logging.getLogger(__name__)

DEVICE_EXIT_S = 6.0


class Roster:
    """Only `sync_devices` and `stop_devices` wait, so no event meets a wearer who is half loaded."""

    def __init__(self, hub: Hub, features: Iterable[Feature]) -> None:
        self._hub = hub
        self._features = sorted(features, key=lambda feature: feature.reads_state)
        self._tasks = Tasks()
        self._running: dict[DeviceHost, asyncio.Task[None]] = {}
        self._faults: dict[str, list[str]] = {}
        hub.problem_sources.append(lambda: [fault for faults in self._faults.values() for fault in faults])

    def load(self, wearer: Wearer) -> None:
        self._hub.wearers[wearer.id] = wearer
        _prepare_devices(wearer)
        for feature in self._features:
            self._guarded(feature, wearer, partial(self._attach, feature, wearer))

    def detach(self, wearer: Wearer) -> None:
        """What the features saved is theirs again at the next `load`."""
        for feature in self._features:
            self._guarded(feature, wearer, partial(feature.save_wearer, wearer))
        wearer.scope.close()
        wearer.parts.clear()
        self._faults.pop(wearer.id, None)

    async def sync_devices(self) -> None:
        """Those that have left end first, since another may want the same radio link."""
        wanted = [device for wearer in self._hub.wearers.values() for device in wearer.devices]
        if leaving := [self._running.pop(device) for device in self._running.keys() - set(wanted)]:
            for task in leaving:
                task.cancel()
            await asyncio.wait(leaving, timeout=DEVICE_EXIT_S)
        for device in wanted:
            if device not in self._running:
                self._running[device] = self._tasks.start(device.run(), device.label)

    async def stop_devices(self) -> None:
        await self._tasks.cancel(DEVICE_EXIT_S)

    def _attach(self, feature: Feature, wearer: Wearer) -> None:
        """A feature that fails after reading a record is tried again without it."""
        store = self._hub.store
        while True:
            store.last_read = None
            try:
                return feature.attach(wearer)
            except Exception as error:
                if (suspect := store.last_read) is None:
                    raise
                store.report_spoilt(*suspect, error)

    def _guarded(self, feature: Feature, wearer: Wearer, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            name = type(feature).__name__
            log_failure(f"{wearer.id}: {name}", error)
            self._faults.setdefault(wearer.id, []).append(f"{name} failed for {wearer.id}; see the log")


def _prepare_devices(wearer: Wearer) -> None:
    for device in wearer.devices:
        # One that fails here is tried again, and reported, once it runs.
        with contextlib.suppress(Exception):
            device.prepare()
    senders = Counter(stream for device in wearer.devices for stream in device.capabilities.streams)
    for placement, sensor in sorted(stream for stream, count in senders.items() if count > 1):
        log.warning(
            "%s: two devices send %s from the %s, so the samples mix. Give each its own placement",
            wearer.id,
            sensor,
            placement,
        )
    if features := ruled_out([device.capabilities for device in wearer.devices]):
        log.info("%s: these devices rule out %s", wearer.id, "; ".join(features))
