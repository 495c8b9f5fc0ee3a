"""Another package's detector, run so that nothing it does wrong reaches the others."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, TypeVar

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.description import DetectorDescription
from wearable2mqtt.algorithms.detector import Detector

T = TypeVar("T")

STRIKES = 3
FORGIVEN_AFTER_S = 3600.0

TimeLimit = Callable[[], AbstractContextManager[object]]
"""Raises `TooSlow` in, or after, a block that takes too long."""


class TooSlow(BaseException):
    """No Exception, so that a detector's own `except Exception` does not swallow it."""


class Probation(Detector):
    """Switches it off at the third failure, or slow step, within an hour."""

    def __init__(
        self, body: Body, description: DetectorDescription, options: Any, time_limit: TimeLimit
    ) -> None:
        super().__init__(body)
        self.switched_off: str | None = None
        """Why."""
        self._types, self._time_limit = {event.name for event in description.events}, time_limit
        self._failed_s: list[float] = []
        self._failure = ""
        self.detector: Detector | None = None
        self.detector = self._tried(lambda: description.make(body, options))
        if self.detector is None:
            self.switched_off = self._failure

    def step(self) -> None:
        if self.detector:
            self._tried(self.detector.step)

    def finish(self) -> None:
        if self.detector:
            self._tried(self.detector.finish)

    def snapshot(self) -> dict[str, Any]:
        detector = self.detector
        return (detector and self._tried(lambda: json.loads(json.dumps(detector.snapshot())))) or {}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        if detector := self.detector:
            self._tried(lambda: detector.restore(snapshot, elapsed_s))

    def _tried(self, work: Callable[[], T]) -> T | None:
        body = self.body
        earlier, conclusions = len(body.emitted), (body.worn, body.fallen, body.steps)
        try:
            with self._time_limit():
                result = work()
            for event in body.emitted[earlier:]:
                if event.type not in self._types:
                    raise ValueError(f"its description has no event {event.type!r}")
                json.dumps([event.kind, event.payload()], allow_nan=False)
        except (Exception, SystemExit, TooSlow) as error:
            del body.emitted[earlier:]
            self._strike("it is too slow" if isinstance(error, TooSlow) else f"it raised {error!r}")
            return None
        finally:
            # The fall watch leans on these.
            body.worn, body.fallen, body.steps = conclusions
        return result

    def _strike(self, failure: str) -> None:
        now_s, self._failure = self.body.now_s, failure
        self._failed_s = [*(each for each in self._failed_s if not now_s - each >= FORGIVEN_AFTER_S), now_s]
        if len(self._failed_s) >= STRIKES:
            self.detector, self.switched_off = None, failure
