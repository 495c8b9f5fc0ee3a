"""Movements that proved harmless for this wearer. They can spare a buzz, never an alert for staying down."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from wearable2mqtt.algorithms.falls.spans import averager, directions_of, lengths_of, log_level, smoother
from wearable2mqtt.algorithms.falls.window import Window
from wearable2mqtt.algorithms.names import Placement

Source = Literal["walked_off", "cancelled", "false_alarm"]

LESSON_LOG_ODDS: dict[Source, float] = {"walked_off": 0.75, "cancelled": 1.0, "false_alarm": 2.0}
MOST_LOG_ODDS = 2.0
"""What all lessons together can ask of one impact. It keeps every sensitivity below a clear fall."""
MOST_LESSONS = 24
FORGOTTEN_AFTER_S = 90 * 86400.0

OUTLINE_EDGES_S = (-2.5, -1.2, -0.6, -0.2, 0.2, 0.6, 1.2, 2.5)
SAME_DISTANCE = 0.25
OTHER_DISTANCE = 0.4
"""Between outlines. Up to the first they are one movement, and from the second on unrelated."""


class Movement(NamedTuple):
    placement: Placement
    outline: list[float]

    @classmethod
    def of(cls, placement: Placement, window: Window) -> "Movement":
        """Its weight, liveliness and turn in seven spans: too coarse to give the samples back."""
        values, spans = window.values[None], averager(OUTLINE_EDGES_S)
        smooth, slow = smoother(0.05) @ values, smoother(0.25) @ values
        start = directions_of(spans[:, :1].T @ values)
        parts = (
            2 * lengths_of(smooth) @ spans,
            log_level(lengths_of(smooth - slow) @ spans) / 2,
            lengths_of(directions_of(slow) - start) @ spans,
        )
        return cls(placement, np.hstack(parts)[0].round(2).tolist())

    def likeness(self, other: "Movement") -> float:
        """From 0 to 1."""
        if self.placement != other.placement or len(self.outline) != len(other.outline):
            return 0.0
        distance = math.dist(self.outline, other.outline) / math.sqrt(len(self.outline))
        return min(max((OTHER_DISTANCE - distance) / (OTHER_DISTANCE - SAME_DISTANCE), 0.0), 1.0)


class Lesson(NamedTuple):
    movement: Movement
    source: Source
    time_s: float


class Lessons:
    def __init__(self) -> None:
        self._lessons: deque[Lesson] = deque(maxlen=MOST_LESSONS)

    def current(self, now_s: float) -> list[Lesson]:
        """The oldest first."""
        return [lesson for lesson in self._lessons if now_s - lesson.time_s < FORGOTTEN_AFTER_S]

    def learn(self, movement: Movement | None, source: Source, now_s: float) -> None:
        if movement:
            self._lessons.append(Lesson(movement, source, now_s))

    def forget(self) -> None:
        self._lessons.clear()

    def discount_log_odds(self, movement: Movement, now_s: float) -> float:
        """How much more like a fall this movement must be to be suspected at once."""
        alike = (
            LESSON_LOG_ODDS[each.source] * movement.likeness(each.movement) for each in self.current(now_s)
        )
        return min(sum(alike), MOST_LOG_ODDS)

    def snapshot(self, now_s: float) -> list[dict[str, Any]]:
        return [
            {"movement": list(lesson.movement), "source": lesson.source, "ago_s": now_s - lesson.time_s}
            for lesson in self.current(now_s)
        ]

    def restore(self, saved: Iterable[Mapping[str, Any]], saved_s: float) -> None:
        self.forget()
        for each in saved:
            self.learn(Movement(*each["movement"]), each["source"], saved_s - each["ago_s"])
