"""Cutting the acceleration into movements: bursts of activity with a pause on each side."""

import math
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats, Series

WINDOW_CELLS = 9
REACH_S = WINDOW_CELLS // 2 / GRID_HZ
"""How far on each side of a cell its activity reads."""
MIN_MOVEMENT_S = 0.4
MAX_MOVEMENT_S = 16.0
NEVER = (-math.inf, -math.inf)

_MEAN = np.full(WINDOW_CELLS, 1 / WINDOW_CELLS)
_HALF_CELL_S = 0.5 / GRID_HZ


class Trigger(NamedTuple):
    """What counts as a movement. Slow, gentle gestures need a lower level and a longer pause."""

    level_g: float
    pause_s: float


class Span(NamedTuple):
    start_s: float
    end_s: float
    known_s: float = math.inf
    """Time of the last sample that it took to see that the movement was over."""

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s

    def overlap(self, other: "Span") -> float:
        """Shared time as a share of the time that both cover; negative when they lie apart."""
        shared_s = min(self.end_s, other.end_s) - max(self.start_s, other.start_s)
        return shared_s / (max(self.end_s, other.end_s) - min(self.start_s, other.start_s) or 1.0)


def activity_g(acceleration: Series) -> Series:
    """The spread of the acceleration around each cell that has a whole window."""
    if acceleration.size < WINDOW_CELLS:
        return Series(np.empty(0), np.empty(0))
    values, half = acceleration.values, WINDOW_CELLS // 2
    variance = np.correlate(np.einsum("ij,ij->i", values, values), _MEAN)
    for axis in values.T:
        variance -= np.square(np.correlate(axis, _MEAN))
    return Series(acceleration.time_s[half:-half], np.sqrt(np.maximum(variance, 0)))


def unbroken_runs(series: Series, rate_hz: float) -> list[Series]:
    """The pieces of a grid between its gaps."""
    times = series.time_s
    if not series.size:
        return []
    if (times[-1] - times[0]) * rate_hz < series.size - 0.5:
        return [series]
    edges = [0, *(np.flatnonzero(np.diff(times) > 1.5 / rate_hz) + 1).tolist(), series.size]
    return [series.rows(edges[index], edges[index + 1]) for index in range(len(edges) - 1)]


class MovementFinder:
    """Takes the activity in pieces of any size. A movement that runs into a gap is dropped."""

    def __init__(self, trigger: Trigger) -> None:
        self.trigger = trigger
        self._pause_s = math.ceil(trigger.pause_s * GRID_HZ - 1e-6) / GRID_HZ
        self._seen_s = -math.inf
        self._open: Span | None = None

    @property
    def idle(self) -> bool:
        return self._open is None

    def next_end_s(self, done_s: float, shortest_s: float) -> float:
        """No movement of a gesture's length can be known to be over before then."""
        could_count = self._open and self._open.duration_s < MAX_MOVEMENT_S + 1
        end_s = self._open.end_s if self._open and could_count else done_s + shortest_s
        return end_s + self._pause_s + REACH_S

    def feed(self, activity: Series, ignored_s: tuple[float, float] = NEVER) -> list[Span]:
        """`activity` has no gap within it. No movement starts during `ignored_s`."""
        if not activity.size:
            return []
        if activity.time_s[0] - self._seen_s > 3 * _HALF_CELL_S:
            self._open = None
        self._seen_s = float(activity.time_s[-1])
        ended = []
        for start_s, end_s in self._bursts(activity.time_s[activity.values > self.trigger.level_g]):
            if self._open and start_s - self._open.end_s > self._pause_s + _HALF_CELL_S:
                ended.append(self._close(self._open))
            if self._open:
                self._open = Span(self._open.start_s, end_s)
            elif not ignored_s[0] - REACH_S <= start_s <= ignored_s[1] + REACH_S:
                self._open = Span(start_s, end_s)
            elif end_s > ignored_s[1] + REACH_S:
                first_cell = math.floor((ignored_s[1] + REACH_S) * GRID_HZ) + 1
                self._open = Span(min(first_cell / GRID_HZ, end_s), end_s)
        if self._open and self._seen_s - self._open.end_s > self._pause_s - _HALF_CELL_S:
            ended.append(self._close(self._open))
        return ended

    def flush(self) -> list[Span]:
        """The data has ended, and with it any movement."""
        return [self._close(self._open)] if self._open else []

    def _bursts(self, active_s: Floats) -> list[tuple[float, float]]:
        if not len(active_s):
            return []
        breaks = np.flatnonzero(active_s[1:] - active_s[:-1] > 3 * _HALF_CELL_S).tolist()
        times = active_s.tolist()
        return [
            (times[before + 1], times[last])
            for before, last in zip([-1, *breaks], [*breaks, -1], strict=True)
        ]

    def _close(self, span: Span) -> Span:
        self._open = None
        return Span(span.start_s, span.end_s, span.end_s + self._pause_s + REACH_S)


def movements_in(acceleration: Series, trigger: Trigger) -> list[Span]:
    """Every movement in a stored piece of the grid, of any length."""
    found = []
    for run in unbroken_runs(acceleration, GRID_HZ):
        finder = MovementFinder(trigger)
        found += finder.feed(activity_g(run)) + finder.flush()
    return found


def could_be_gesture(span: Span) -> bool:
    return MIN_MOVEMENT_S < span.duration_s - _HALF_CELL_S < MAX_MOVEMENT_S
