"""Starting the parts in order, changing them while they run, and stopping them in order."""

import asyncio
import contextlib
import gc
import logging
from typing import TypeVar

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.roster import Roster
from wearable2mqtt.daemon.core.wearer import TICK_AFTER_S, Wearer
from wearable2mqtt.daemon.features.catalogue import FEATURES
from wearable2mqtt.daemon.runtime.clock import Clock, Timeline
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.runtime.tasks import Tasks, supervised
from wearable2mqtt.daemon.settings.changes import Changes, compare
from wearable2mqtt.daemon.settings.file import examine_files
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.errors import InputError

log = logging.getLogger(__name__)
FeatureT = TypeVar("FeatureT", bound=Feature)

SAVE_EVERY_S = 600.0
RETRY_WRITE_EVERY_S = 30.0
TICK_EVERY_S = 1.0
EARLY_S = 0.01
GIVE_WAY_S = 0.001
"""Between two wearers' steps. A gesture's action takes several turns of the loop, and gets them all."""


class Daemon:
    """`async with Daemon(settings) as daemon:` runs it for the length of the block."""

    hub: Hub
    _roster: Roster

    def __init__(self, settings: Settings, clock: Clock | None = None) -> None:
        self._settings, self._clock = settings, clock or Clock(settings.timezone)
        self._features: list[Feature] = []
        self._saving: Signal[[]] = Signal()
        self._applied: Signal[[]] = Signal()
        self._applying = asyncio.Lock()
        self._exit_steps = contextlib.AsyncExitStack()

    def feature(self, kind: type[FeatureT]) -> FeatureT:
        return next(feature for feature in self._features if isinstance(feature, kind))

    async def apply(self, settings: Settings) -> Changes:
        """Rebuild what differs from the settings in force. After an InputError nothing has changed."""
        async with self._applying:
            changes = compare(self.hub.settings, settings)
            await asyncio.to_thread(examine_files, settings)
            for feature in self._features:
                await feature.prepare(changes.settings)
            self._switch(changes)
            # A caller who gives up must not leave the new devices unstarted.
            await asyncio.shield(self.hub.tasks.start(self._roster.sync_devices(), "changing devices"))
            return changes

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
        store, background = Store(self._settings.data_dir), Tasks()
        exit_steps.push_async_callback(store.close)
        await store.open()
        self.hub = hub = Hub(self._settings, store, self._clock)
        # The connection opens after the features have started, yet must close after they have.
        connection = await exit_steps.enter_async_context(contextlib.AsyncExitStack())
        exit_steps.push_async_callback(hub.tasks.cancel)
        for kind in FEATURES:
            await self._start_feature(kind, exit_steps)
        self._roster = roster = Roster(hub, self._features)
        for wearer in hub.wearers.values():
            roster.load(wearer)
        for feature in self._features:
            self._connect(feature)
        for wearer in hub.wearers.values():
            wearer.settle()
        # A head start on the devices, so that their first events are not lost.
        await connection.enter_async_context(hub.broker.running())

        exit_steps.callback(self._saving.emit)
        exit_steps.push_async_callback(background.cancel)
        jobs = {type(feature).__name__: feature.run for feature in self._features}
        for name, job in (jobs | {"the clock": self._tick, "saving": self._save_regularly}).items():
            background.start(supervised(name, job), name)

        exit_steps.push_async_callback(hub.close_bluetooth)
        exit_steps.push_async_callback(roster.stop_devices)
        exit_steps.push_async_callback(hub.links.close)
        await roster.sync_devices()
        # A full collection would go through every imported module, and hold up a gesture meanwhile.
        gc.freeze()
        exit_steps.callback(gc.unfreeze)

    async def _start_feature(self, kind: type[Feature], exit_steps: contextlib.AsyncExitStack) -> None:
        """Only bad settings end the start-up. Whatever else fails, the rest is worth running."""
        try:
            feature = kind(self.hub)
            exit_steps.push_async_callback(_close, feature)
            await feature.start()
            await feature.prepare(self.hub.settings)
        except InputError:
            raise
        except Exception as error:
            log_failure(f"starting {kind.__name__}", error)
            self.hub.problem_sources.append(lambda: [f"{kind.__name__} could not start; see the log"])
        else:
            self._features.append(feature)

    def _connect(self, feature: Feature) -> None:
        hub = self.hub
        if type(feature).on_event is not Feature.on_event:
            (hub.sent if feature.reads_state else hub.detected).connect(feature.on_event)
        if type(feature).on_step is not Feature.on_step:
            (hub.refreshed if feature.reads_state else hub.stepped).connect(feature.on_step)
        self._saving.connect(feature.save)
        self._applied.connect(feature.apply)

    def _switch(self, changes: Changes) -> None:
        hub, roster = self.hub, self._roster
        for wearer_id in (*changes.changed, *changes.removed):
            roster.detach(hub.wearers[wearer_id])
        for wearer_id in changes.removed:
            hub.wearers.pop(wearer_id).retire()
        hub.settings = changes.settings
        if "log_level" in changes.sections:
            logging.getLogger("wearable2mqtt").setLevel(hub.settings.log_level.upper())
        for wearer_id in changes.changed:
            hub.wearers[wearer_id].reconfigure()
        for wearer_id in (*changes.changed, *changes.added):
            roster.load(hub.wearers.get(wearer_id) or Wearer(hub, wearer_id))
        hub.wearers = {wearer_id: hub.wearers[wearer_id] for wearer_id in hub.settings.wearers}
        self._applied.emit()
        for wearer in hub.wearers.values():
            wearer.settle()
        hub.save_soon()

    async def _tick(self) -> None:
        """Time passes for a wearer whose devices are silent, too."""
        timeline = Timeline(self.hub.clock)
        while True:
            # Measured from a moment ahead, since a timer may fire a little early.
            wait_s = EARLY_S + (TICK_AFTER_S - EARLY_S - timeline.now_s()) % TICK_EVERY_S
            due_s = timeline.now_s() + wait_s
            await asyncio.sleep(wait_s)
            for wearer in list(self.hub.wearers.values()):
                wearer.tick()
                await asyncio.sleep(GIVE_WAY_S)
            self.hub.load.note_round(timeline.now_s() - due_s)

    async def _save_regularly(self) -> None:
        hub = self.hub
        while True:
            await asyncio.sleep(RETRY_WRITE_EVERY_S if hub.store.write_fault else SAVE_EVERY_S)
            self._saving.emit()
            await hub.store.check()
            await hub.store.flush()
            await hub.store.prune(hub.settings.keep_history, hub.clock.wall_s())


async def _close(feature: Feature) -> None:
    try:
        async with asyncio.timeout(3):
            await feature.close()
    except Exception as error:
        log_failure(f"closing {type(feature).__name__}", error)
