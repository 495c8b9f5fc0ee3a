"""The detectors' life beyond one run: their saved state, their gesture models, and commands to them."""

import asyncio
import logging
from typing import Any
from weakref import WeakSet

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.heart.options import HEART_MODES
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.errors import InputError

log = logging.getLogger(__name__)


def _identities(wearer: Wearer) -> dict[str, str]:
    return {device.settings.placement: device.settings.identity for device in wearer.devices}


def save_detectors(wearer: Wearer) -> None:
    snapshots = {}
    for name, detector in wearer.pipeline.detectors.items():
        try:
            snapshots[name] = detector.snapshot()
        except Exception as error:
            log_failure(f"{wearer.id}: saving the {name} detector", error)
    saved_at_s = wearer.timeline.wall_s(wearer.body.now_s)
    saved = {"saved_at_s": saved_at_s, "devices": _identities(wearer), "snapshots": snapshots}
    wearer.hub.store.put("detectors", wearer.id, saved)


class DetectorKeeper(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._resumed: WeakSet[Pipeline] = WeakSet()
        self._models: dict[str, GestureModel | None] = {}
        """Read ahead, for the wearers that are about to be attached."""
        self._unreadable: dict[str, str] = {}
        hub.problem_sources.append(self._problems)

    async def start(self) -> None:
        commands = self.hub.commands
        commands.add("heart_mode", self._set_heart_mode)
        commands.add_button("calibrate", lambda wearer: wearer.pipeline.wear.calibrate())
        commands.add_button("thresholds", lambda wearer: wearer.pipeline.wear.learned())
        commands.add_button("reset_thresholds", self._reset_thresholds)

    async def prepare(self, settings: Settings) -> None:
        self._models = {
            wearer_id: await self._read_gestures(settings, wearer_id)
            for wearer_id, own in settings.wearers.items()
            if not (wearer := self.hub.wearers.get(wearer_id))
            or wearer.pipeline not in self._resumed
            or wearer.settings != own
        }

    def attach(self, wearer: Wearer) -> None:
        if wearer.id in self._models:
            wearer.pipeline.gestures.use(self._models.pop(wearer.id))
        if wearer.pipeline not in self._resumed:
            self._resumed.add(wearer.pipeline)
            self._restore(wearer)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        # A suspected fall must outlive a crash, and a night that is over must not come back.
        if event.type in ("fall", "sleep_summary"):
            save_detectors(wearer)
            self.hub.save_soon()

    def save_wearer(self, wearer: Wearer) -> None:
        save_detectors(wearer)

    async def _read_gestures(self, settings: Settings, wearer_id: str) -> GestureModel | None:
        path = settings.gesture_model_path(wearer_id)
        self._unreadable.pop(wearer_id, None)
        try:
            return await asyncio.to_thread(lambda: GestureModel.load(path) if path.exists() else None)
        except InputError as error:
            if settings.wearers[wearer_id].gestures:
                raise
            # Not a setting at fault, and no reason to stop watching for falls.
            log.error("%s has no taught gestures: %s", wearer_id, error)
            self._unreadable[wearer_id] = str(error)
            return None

    def _restore(self, wearer: Wearer) -> None:
        def choose_mode(chosen: dict[str, str]) -> None:
            # A mode chosen while running holds until the settings file says something new.
            if chosen["configured"] == wearer.settings.heart.mode:
                wearer.pipeline.heart.set_mode(chosen["mode"])

        def restore(saved: dict[str, Any]) -> None:
            elapsed_s, snapshots = self.hub.clock.since_s(saved["saved_at_s"]), dict(saved["snapshots"])
            for name, detector in wearer.pipeline.detectors.items():
                try:
                    for placement, _ in (
                        saved["devices"].items() - _identities(wearer).items() if name == "wear" else ()
                    ):
                        snapshots.get(name, {}).pop(placement, None)
                    if snapshot := snapshots.get(name):
                        detector.restore(snapshot, elapsed_s)
                except Exception as error:
                    self.hub.store.report_spoilt(f"the {name} detector", wearer.id, error)

        self.hub.store.parsed("heart_mode", wearer.id, choose_mode)
        self.hub.store.parsed("detectors", wearer.id, restore)

    def _problems(self) -> list[str]:
        wearers = self.hub.wearers
        untaught = [
            key for key in self._unreadable if key in wearers and not wearers[key].pipeline.gestures.model
        ]
        return [f"the taught gestures of {key} do not work: {self._unreadable[key]}" for key in untaught]

    def _set_heart_mode(self, wearer: Wearer, value: Any) -> str:
        mode = str(value).strip().lower()
        if mode not in HEART_MODES:
            raise InputError(f"not a mode; {suggestion(mode, HEART_MODES)}")
        wearer.pipeline.heart.set_mode(mode)
        self.hub.store.put("heart_mode", wearer.id, {"mode": mode, "configured": wearer.settings.heart.mode})
        self.hub.save_soon()
        return mode

    def _reset_thresholds(self, wearer: Wearer) -> Any:
        wearer.pipeline.wear.reset_learned()
        save_detectors(wearer)
        self.hub.save_soon()
        return wearer.pipeline.wear.learned()
