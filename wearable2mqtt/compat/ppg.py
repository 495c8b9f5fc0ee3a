"""What release 0.1.0 used to guess at a pulse that movement buries. The tracker no longer guesses."""

from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_CELLS, Cleaned
from wearable2mqtt.algorithms.heart.ppg.gate import PulseGate

MIN_CERTAINTY = 0.4
MIN_BURIED_CERTAINTY = 0.7
HINT_S = 16.0
HINTED_PROMINENCE = 1.8
PROMINENCE_RANGE = (1.0, 5.0)
UNPROVEN_QUALITY = 0.2

BURIED_COUPLING = 0.28
"""Chance lets the acceleration explain about 0.15 of the light."""
WHITE_RISE = 0.9
"""The slopes of a sensor's own noise rise by about 1.5; those of moving tissue seldom do."""
RISE_MARGIN = 0.6
BURIED_S = 24.0
DOUBT_S = 120.0
SMOOTHED_WINDOWS = 3


class Burial:
    """The benefit of the doubt for a pulse that movement swamps, as it does on skin."""

    def __init__(self, now_s: float) -> None:
        self._coupling = self._rise = 0.0
        self._highest_rise = WHITE_RISE
        self._doubt_until_s = now_s + DOUBT_S
        self._buried_until_s = now_s

    def is_likely(self, now_s: float) -> bool:
        return now_s < min(self._buried_until_s, self._doubt_until_s)

    def rule_out(self, now_s: float) -> None:
        """Until a pulse is found again."""
        self._doubt_until_s = now_s

    def update(self, now_s: float, window: Cleaned, rise: float, gate: PulseGate) -> None:
        # Chance explains more of a short window.
        self._coupling += (window.explained * window.cells / WINDOW_CELLS - self._coupling) / SMOOTHED_WINDOWS
        self._rise += (rise - self._rise) / SMOOTHED_WINDOWS
        if gate.found:
            self._doubt_until_s = now_s + DOUBT_S
            self._highest_rise = max(WHITE_RISE, self._rise + RISE_MARGIN)
        elif gate.absent:
            self.rule_out(now_s)
        if not window.disturbed:
            self._buried_until_s = now_s
        elif self._coupling > BURIED_COUPLING and self._rise < self._highest_rise:
            self._buried_until_s = now_s + BURIED_S
