"""The slow measures over the last minute's clean beats, and when to send them."""

import math
from collections import deque
from itertools import pairwise
from statistics import fmean, median

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.scg.beats import Beat
from wearable2mqtt.algorithms.heart.scg.breathing import BREATHING_WINDOW_S, breaths_per_min
from wearable2mqtt.algorithms.heart.scg.events import Vitals
from wearable2mqtt.algorithms.stream import Stream

SPAN_S = 60.0
FIRST_AFTER_S = 10.0
EVERY_S = 30.0
STALE_AFTER_S = 30.0
MIN_BEATS = 8
MAX_INTERVAL_CHANGE = 0.2
"""A larger jump is a premature or misplaced beat, and one such would swamp the RMSSD."""


class VitalsReporter:
    def __init__(self, body: Body) -> None:
        self.body = body
        self.beats: deque[Beat] = deque()
        self._due_s = math.inf
        self._published = False

    def add(self, beats: list[Beat], stream: Stream, heart_bpm: float) -> None:
        now_s = self.body.now_s
        self.beats.extend(beats)
        while self.beats and self.beats[0].systole_s < now_s - SPAN_S:
            self.beats.popleft()
        if self._due_s == math.inf:
            self._due_s = now_s + FIRST_AFTER_S
        if now_s >= self._due_s:
            self._due_s, self._published = now_s + EVERY_S, True
            breathing = breaths_per_min(stream.recent(BREATHING_WINDOW_S).values, heart_bpm)
            self._emit(list(self.beats), breathing)

    def expire(self) -> None:
        """Withdraw the values if the beats have stopped coming."""
        if self.beats and self.body.now_s - self.beats[-1].systole_s > STALE_AFTER_S:
            self.withdraw()

    def withdraw(self) -> None:
        if self._published:
            self._emit([], None)
        self.beats.clear()
        self._due_s, self._published = math.inf, False

    def _emit(self, beats: list[Beat], breathing: float | None) -> None:
        self.body.emit(
            Vitals(
                time_s=self.body.now_s,
                ejection_time_ms=_rounded(ejection_time_ms(beats), 0),
                systole_diastole_ratio=_rounded(systole_diastole_ratio(beats), 2),
                rmssd_ms=_rounded(rmssd_ms(beats), 1),
                breaths_per_min=_rounded(breathing, 1),
            )
        )


def ejection_time_ms(beats: list[Beat]) -> float | None:
    """From the opening of the aortic valve to its closing."""
    spans_s = [span_s for beat in beats if (span_s := _span_s(beat, "AO", "AC"))]
    return 1000 * median(spans_s) if len(spans_s) >= MIN_BEATS else None


def systole_diastole_ratio(beats: list[Beat]) -> float | None:
    """From the closing of the mitral valve to that of the aortic, against the rest of the beat."""
    ratios = [
        span_s / (beat.interval_s - span_s)
        for beat in beats
        if (span_s := _span_s(beat, "MC", "AC")) and beat.interval_s and beat.interval_s > span_s
    ]
    return median(ratios) if len(ratios) >= MIN_BEATS else None


def rmssd_ms(beats: list[Beat]) -> float | None:
    changes_s = [
        later.interval_s - earlier.interval_s
        for earlier, later in pairwise(beats)
        if earlier.interval_s
        and later.interval_s
        and later.systole_s - earlier.systole_s < 1.5 * later.interval_s
        and abs(later.interval_s / earlier.interval_s - 1) <= MAX_INTERVAL_CHANGE
    ]
    return 1000 * math.sqrt(fmean(change**2 for change in changes_s)) if len(changes_s) >= MIN_BEATS else None


def _span_s(beat: Beat, first: str, last: str) -> float | None:
    points_s = beat.points_s
    return points_s[last] - points_s[first] if first in points_s and last in points_s else None


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
