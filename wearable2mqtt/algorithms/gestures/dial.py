"""Turning the wrist after a gesture, as one turns a knob."""

import math
from dataclasses import dataclass

import numpy as np

from wearable2mqtt.algorithms.gestures.events import Dial, DialPhase
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats, Series

FIRST_VALUE = 50
DEGREES_PER_POINT = 1.2
SLACK_DEG, SLACK_CELLS = 6.0, 4
"""The dial starts once the wrist has been turned so far for so long. By then a twist shows its speed."""
SMOOTHING = 0.3
SEND_EVERY_CELLS = 7
WAIT_S, REST_S, LONGEST_S = 3.0, 1.5, 30.0
REST_DEG = 3.0
TILTED_DEG, DROPPED_DEG = 15.0, 35.0
"""Of the forearm, from where it began. Beyond the first the value holds, since the hand may be dropping."""
STEEPEST_DEG = 60.0
"""Gravity cannot show the turn of a forearm that points up or down."""
JOLT_G = 0.6
FASTEST_DEG_PER_S = 220.0
"""A faster turn is another gesture."""
MAX_GAP_S = 0.5
_CELL_S = 1 / GRID_HZ


def forearm_axis(twist: Floats) -> Floats:
    """A twist turns gravity about the forearm. Of its two directions, always the same one is given."""
    centred = twist - twist.mean(axis=0)
    axis: Floats = np.linalg.eigh(centred.T @ centred)[1][:, 0]
    return axis if axis[np.abs(axis).argmax()] > 0 else -axis


@dataclass
class Turning:
    """One use of the dial. Takes the acceleration's grid in pieces of any size."""

    gesture: str
    axis: Floats
    value: int
    started_s: float

    def __post_init__(self) -> None:
        self.seen_s = self._moved_s = self.started_s
        self.turned = self.over = False
        self._gravity: Floats | None = None
        self._level_deg = self._roll_deg = self._sent_deg = self._rested_deg = 0.0
        self._cells = self._cells_turned = 0

    def feed(self, acceleration: Series) -> list[Dial]:
        events: list[Dial] = []
        for time_s, sample in zip(acceleration.time_s.tolist(), acceleration.values, strict=True):
            if time_s - self.seen_s > MAX_GAP_S:
                return events + self.end()
            self.seen_s, self._cells = time_s, self._cells + 1
            if not self._follow(sample) or self._has_rested():
                return events + self.end()
            self._cells_turned += abs(self._roll_deg) > SLACK_DEG
            if self._cells % SEND_EVERY_CELLS == 0 and self._cells_turned >= SLACK_CELLS:
                events += self._send()
        return events

    def end(self) -> list[Dial]:
        self.over = True
        return [self._event("end", 0)] if self.turned else []

    def _follow(self, sample: Floats) -> bool:
        """False once the hand has dropped or jerked."""
        before = self._gravity
        self._gravity = gravity = sample if before is None else before + SMOOTHING * (sample - before)
        along = float(gravity @ self.axis)
        level_deg = math.degrees(math.atan2(along, math.hypot(*(gravity - along * self.axis))))
        if before is None:
            self._level_deg, before = level_deg, gravity
        # The hand turns one way, and gravity, as the device sees it, the other.
        sine = float(np.cross(gravity, before) @ self.axis)
        turn_deg = math.degrees(math.atan2(sine, float(gravity @ before) - along * float(before @ self.axis)))
        tilt_deg = abs(level_deg - self._level_deg)
        if tilt_deg < TILTED_DEG:
            self._roll_deg += turn_deg
        steady = abs(turn_deg) < FASTEST_DEG_PER_S * _CELL_S and abs(math.hypot(*sample) - 1) < JOLT_G
        return steady and tilt_deg < DROPPED_DEG and abs(level_deg) < STEEPEST_DEG

    def _has_rested(self) -> bool:
        if abs(self._roll_deg - self._rested_deg) > REST_DEG:
            self._rested_deg, self._moved_s = self._roll_deg, self.seen_s
        if not self.turned:
            return self.seen_s - self.started_s > WAIT_S + _CELL_S / 2
        return self.seen_s - self._moved_s > REST_S or self.seen_s - self.started_s > LONGEST_S + _CELL_S / 2

    def _send(self) -> list[Dial]:
        unsent_deg = self._roll_deg - self._sent_deg
        if abs(unsent_deg) < 2 * DEGREES_PER_POINT:
            return []
        step = int(unsent_deg / DEGREES_PER_POINT)
        self._sent_deg += step * DEGREES_PER_POINT
        self.value, self.turned = min(max(self.value + step, 0), 100), True
        return [self._event("turn", step)]

    def _event(self, phase: DialPhase, step: int) -> Dial:
        return Dial(
            time_s=self.seen_s,
            name=self.gesture,
            phase=phase,
            value=self.value,
            fraction=self.value / 100,
            step=step,
            change=round(self._sent_deg / DEGREES_PER_POINT),
        )
