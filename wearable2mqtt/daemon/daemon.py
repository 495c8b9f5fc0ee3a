"""Starting the parts in order, keeping them going, and stopping them in order."""

import asyncio
import contextlib
import gc
import logging
from collections import Counter
from typing import TypeVar

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.hub import Feature, Hub
from wearable2mqtt.daemon.core.limitations import ruled_out
from wearable2mqtt.daemon.core.wearer import TICK_AFTER_S, Wearer
from wearable2mqtt.daemon.features.catalogue import FEATURES
from wearable2mqtt.daemon.runtime.clock import Clock, Timeline
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.daemon.storage.store import Store

log = logging.getLogger(__name__)
FeatureT = TypeVar("FeatureT", bound=Feature)

SAVE_EVERY_S = 600.0
RETRY_WRITE_EVERY_S = 30.0
DEVICE_EXIT_S = 6.0
TICK_EVERY_S = 1.0
EARLY_S = 0.01
GIVE_WAY_S = 0.001
"""Between two wearers' steps. A gesture's action takes several turns of the loop, and gets them all."""


class Daemon:
    """`async with Daemon(settings) as daemon:` runs it for the length of the block."""

    hub: Hub

    def __init__(self, settings: Settings, clock: Clock | None = None) -> None:
        self._settings, self._clock = settings, clock or Clock(settings.timezone)
        self._features: list[Feature] = []
        self._saving: Signal[[]] = Signal()
        self._exit_steps = contextlib.AsyncExitStack()

    def feature(self, kind: type[FeatureT]) -> FeatureT:
        return next(feature for feature in self._features if isinstance(feature, kind))

    async def __aenter__(self) -> "Daemon":
        async with contextlib.AsyncExitStack() as exit_steps:
            await self._start(exit_steps)
            self._exit_steps = exit_steps.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._exit_steps.aclose()

    async def _start(self, exit_steps: contextlib.AsyncExitStack) -> None:
        with contextlib.suppress(OSError):  # The store reports it, and monitoring goes on from memory.
            self._settings.data_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        store, background, devices = Store(self._settings.data_dir), Tasks(), Tasks()
        exit_steps.push_async_callback(store.close)
        await store.open()
        self.hub = hub = Hub(self._settings, store, self._clock)
        # The connection opens after the features have started, yet must close after they have.
        connection = await exit_steps.enter_async_context(contextlib.AsyncExitStack())
        exit_steps.push_async_callback(hub.tasks.cancel)
        for kind in FEATURES:
            feature = kind(hub)
            await feature.start()
            exit_steps.push_async_callback(_close, feature)
            self._connect(feature)
        for wearer in hub.wearers.values():
            _prepare_devices(wearer)
            wearer.settle()
        # A head start on the devices, so that their first events are not lost.
        await connection.enter_async_context(hub.broker.running())

        exit_steps.callback(self._saving.emit)
        exit_steps.push_async_callback(background.cancel)
        jobs = {type(feature).__name__: feature.run for feature in self._features}
        for name, job in (jobs | {"the clock": self._tick, "saving": self._save_regularly}).items():
            background.start(supervised(name, job), name)

        exit_steps.push_async_callback(hub.close_bluetooth)
        exit_steps.push_async_callback(devices.cancel, DEVICE_EXIT_S)
        for wearer in hub.wearers.values():
            for device in wearer.devices:
                devices.start(device.run(), device.label)
        # A full collection would go through every imported module, and hold up a gesture meanwhile.
        gc.freeze()
        exit_steps.callback(gc.unfreeze)

    def _connect(self, feature: Feature) -> None:
        self._features.append(feature)
        if type(feature).on_event is not Feature.on_event:
            self.hub.detected.connect(feature.on_event)
        if type(feature).on_step is not Feature.on_step:
            self.hub.stepped.connect(feature.on_step)
        self._saving.connect(feature.save)

    async def _tick(self) -> None:
        """Time passes for a wearer whose devices are silent, too."""
        timeline = Timeline(self.hub.clock)
        while True:
            # Measured from a moment ahead, since a timer may fire a little early.
            await asyncio.sleep(EARLY_S + (TICK_AFTER_S - EARLY_S - timeline.now_s()) % TICK_EVERY_S)
            for wearer in self.hub.wearers.values():
                wearer.tick()
                await asyncio.sleep(GIVE_WAY_S)

    async def _save_regularly(self) -> None:
        hub = self.hub
        while True:
            await asyncio.sleep(RETRY_WRITE_EVERY_S if hub.store.write_fault else SAVE_EVERY_S)
            self._saving.emit()
            await hub.store.check()
            await hub.store.flush()
            await hub.store.prune(hub.settings.keep_history, hub.clock.wall_s())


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


async def _close(feature: Feature) -> None:
    try:
        async with asyncio.timeout(3):
            await feature.close()
    except Exception as error:
        log_failure(f"closing {type(feature).__name__}", error)
