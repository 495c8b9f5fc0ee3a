"""Cursors into a stream that hand its new samples to a movement finder, whenever they are asked."""

import math

from wearable2mqtt.algorithms.gestures.movements import (
    REACH_S,
    MovementFinder,
    Span,
    Trigger,
    activity_g,
    unbroken_runs,
)
from wearable2mqtt.algorithms.gestures.optical.movements import OpticalFinder, OpticalMovement
from wearable2mqtt.algorithms.gestures.optical.preparation import PPG_HZ, on_optical_grid
from wearable2mqtt.algorithms.gestures.shaking import VigourFinder
from wearable2mqtt.algorithms.resampling import GRID_HZ, MAX_GAP_S
from wearable2mqtt.algorithms.stream import Second, Stream

CALM_SHARE = 0.35
"""Of the squared level: each of two seconds, and the step between them, may add to one window."""
WINDOW_GAIN = 9
"""A second's variance may all lie in one window, a third as long, and the level adds up three axes."""
MIN_CALM_SAMPLES = 8
_HALF_CELL_S = 0.5 / GRID_HZ


class InertialWatcher:
    def __init__(self, stream: Stream, triggers: list[Trigger], from_s: float, shaking: bool = False) -> None:
        self.stream = stream
        self.vigorous: list[Span] = []
        """With `shaking`, the windows of hard movement that the last poll found."""
        self._vigour = VigourFinder() if shaking else None
        self._finders = [MovementFinder(trigger) for trigger in triggers]
        self._calm_g2 = CALM_SHARE * min(trigger.level_g for trigger in triggers) ** 2
        self._done_s = from_s
        """The activity has been looked at up to here."""
        self._calm_second: tuple[float, Second] | None = None

    def poll(self, now_s: float, ignored_s: tuple[float, float]) -> list[tuple[Trigger, Span]]:
        self.vigorous = []
        if now_s.is_integer() and self._skip_if_calm(now_s):
            return []
        found = []
        for run in unbroken_runs(self.stream.grid(self._done_s - REACH_S + _HALF_CELL_S), GRID_HZ):
            if (activity := activity_g(run)).size:
                self._done_s = float(activity.time_s[-1])
                if self._vigour:
                    self.vigorous += self._vigour.feed(activity)
                for finder in self._finders:
                    found += [(finder.trigger, span) for span in finder.feed(activity, ignored_s)]
        return found

    def next_end_s(self, shortest_s: float) -> float:
        return min(finder.next_end_s(self._done_s, shortest_s) for finder in self._finders)

    def _skip_if_calm(self, now_s: float) -> bool:
        """Two calm seconds in one posture cannot hold a window that reaches the level."""
        before, second = self._calm_second, self.stream.last_second()
        if (
            second is None
            or second.samples < MIN_CALM_SAMPLES
            or WINDOW_GAIN * second.variance > self._calm_g2
        ):
            self._calm_second = None
            return False
        self._calm_second = now_s, second
        if before is None or before[0] != now_s - 1 or self._done_s < now_s - 2 + REACH_S:
            return False
        if math.dist(second.mean, before[1].mean) ** 2 > self._calm_g2:
            return False
        if not all(finder.idle for finder in self._finders):
            return False
        self._done_s = max(self._done_s, now_s - 2 * REACH_S)
        return True


class OpticalWatcher:
    def __init__(self, stream: Stream, from_s: float) -> None:
        self.stream = stream
        self._finder = OpticalFinder()
        self._next_cell = math.ceil(from_s * PPG_HZ)

    def poll(self) -> list[OpticalMovement]:
        grid = on_optical_grid(self.stream.raw(self._next_cell / PPG_HZ - MAX_GAP_S), self._next_cell)
        if not grid.size:
            return []
        self._next_cell = round(grid.time_s[-1] * PPG_HZ) + 1
        return self._finder.feed(grid)
