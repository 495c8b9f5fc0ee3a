"""One wearer's lasting conditions, which raise alerts and clear them by themselves."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.alerts import AlertKind, AlertKinds, KindSettings
from wearable2mqtt.daemon.core.wearer import Payload, Wearer
from wearable2mqtt.daemon.features.alerts import conditions
from wearable2mqtt.daemon.features.alerts.condition import Condition
from wearable2mqtt.daemon.features.alerts.condition import Verdict as Verdict
from wearable2mqtt.daemon.features.away import TRIP
from wearable2mqtt.daemon.runtime.failures import log_failure

CONDITIONS: dict[AlertKind, type[Condition[Any]]] = {
    module.name: importlib.import_module(f"{conditions.__name__}.{module.name}").CONDITION
    for module in pkgutil.iter_modules(conditions.__path__)
}

Subject = tuple[AlertKind, str]
"""A kind of alert, and the device that it is about; empty if it is about the wearer."""


class Watch:
    def __init__(self, wearer: Wearer, kinds: AlertKinds) -> None:
        self._wearer, self.kinds = wearer, kinds
        self._checked_s = wearer.timeline.now_s()
        self.conditions: dict[Subject, Condition[Any]] = {
            (kind, device): condition
            for kind, each in CONDITIONS.items()
            if (settings := getattr(kinds, kind)).enabled
            for device, condition in each.all_for(wearer, settings).items()
        }

    def covers(self, subject: Subject) -> bool:
        return subject in self.conditions

    def on_event(self, event: Event, payload: Payload) -> None:
        for condition in self.conditions.values():
            condition.on_event(event, payload)

    def verdicts(self, scheduled: Callable[[KindSettings], bool]) -> Iterator[tuple[Subject, Verdict]]:
        """Outside its schedule a condition can end, but its time is not counted."""
        now_s = self._wearer.timeline.now_s()
        elapsed_s, self._checked_s = now_s - self._checked_s, now_s
        gone = self._is_excused_as_away(scheduled)
        for subject, condition in self.conditions.items():
            try:
                verdict = condition.verdict(elapsed_s)
            except Exception as error:
                log_failure(f"{self._wearer.id}: watching for {subject[0]}", error)
                continue
            if gone and condition.quiet_while_away:
                condition.start_over()
                verdict = Verdict(False, "they are declared to be away")
            elif not scheduled(condition.settings):
                condition.start_over()
                verdict = verdict if verdict and not verdict.holds else None
            if verdict:
                yield subject, verdict

    def _is_excused_as_away(self, scheduled: Callable[[KindSettings], bool]) -> bool:
        """Past its time, only while `not_back` tells of it instead."""
        trip, not_back = TRIP[self._wearer], self.kinds.not_back
        if trip.due_s is None or (self._wearer.online and not trip.has_left):
            return False
        return self._wearer.hub.clock.monotonic_s() < trip.due_s or (not_back.enabled and scheduled(not_back))

    def snapshot(self) -> dict[str, Any]:
        return {" ".join(subject): condition.snapshot() for subject, condition in self.conditions.items()}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        for subject, condition in self.conditions.items():
            if saved := snapshot.get(" ".join(subject)):
                condition.restore(saved, elapsed_s)
