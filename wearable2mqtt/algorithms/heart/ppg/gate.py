"""Whether the track follows a pulse. A tracker finds a rate in any noise, so evidence must add up."""

from collections import deque

from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_CELLS, Cleaned

# Strengths are natural logarithms. Along a track through noise they average 1.2; a pulse gives 3 to 8.
FINDING_STRENGTH = 2.8
KEEPING_STRENGTH = 2.4
KEEPING_DISTURBED_STRENGTH = 1.8
FADED_STRENGTH = 1.5
EMPTY_STRENGTH = 2.0
FOUND_EVIDENCE = 4.0
MAX_EVIDENCE = 6.0
SAME_TRACK_BPM = 10.0
ABSENT_WINDOWS = 4

NOISE_ASYMMETRY = 0.45
ASYMMETRY_WEIGHT = 3.0
"""An irregular pulse has no sharp line, but each beat still has its steep upstroke."""

BURIED_COUPLING = 0.28
"""Chance lets the acceleration explain about 0.15 of the light."""
BURIED_S = 24.0
DOUBT_S = 120.0


class PulseGate:
    def __init__(self, now_s: float) -> None:
        self.found = False
        """The light itself proves a pulse."""
        self.absent = False
        """There is no trace of a pulse, and no movement that could hide one."""
        self.faded = False
        """The newest window shows nothing although nothing disturbed it."""
        self._evidence = self._bpm = self._coupling = 0.0
        self._strengths: deque[float] = deque(maxlen=ABSENT_WINDOWS)
        self._doubt_until_s = now_s + DOUBT_S
        self._buried_until_s = now_s

    def buried(self, now_s: float) -> bool:
        """Movement swamps the light as it does on skin, and a pulse was neither ruled out nor long missed."""
        return now_s < min(self._buried_until_s, self._doubt_until_s)

    def update(self, now_s: float, window: Cleaned, bpm: float, prominence: float, white: bool) -> None:
        strength = prominence + ASYMMETRY_WEIGHT * max(window.asymmetry - NOISE_ASYMMETRY, 0.0)
        self._weigh(strength, bpm, window.disturbed)
        self.faded = strength < FADED_STRENGTH and not window.disturbed
        self._strengths.append(max(strength, FINDING_STRENGTH) if window.disturbed else strength)
        empty = len(self._strengths) == ABSENT_WINDOWS and sum(self._strengths) < EMPTY_STRENGTH * ABSENT_WINDOWS
        self.absent = empty and not self._evidence and not window.disturbed
        if self.found or self.absent:
            self._doubt_until_s = now_s + DOUBT_S * self.found
        # Chance explains more of a short window.
        self._coupling += (window.explained * window.cells / WINDOW_CELLS - self._coupling) / 3
        if not window.disturbed:
            self._buried_until_s = now_s
        elif self._coupling > BURIED_COUPLING and not white:
            self._buried_until_s = now_s + BURIED_S

    def freeze(self, now_s: float) -> None:
        """The light does not change at all."""
        self.found, self.absent, self._evidence, self._doubt_until_s = False, True, 0.0, now_s

    def _weigh(self, strength: float, bpm: float, disturbed: bool) -> None:
        if self.found:
            needed = KEEPING_DISTURBED_STRENGTH if disturbed else KEEPING_STRENGTH
        else:
            needed = FINDING_STRENGTH
            if abs(bpm - self._bpm) > SAME_TRACK_BPM:
                self._evidence = 0.0
        self._bpm = bpm
        gain = min(strength - needed, FOUND_EVIDENCE)
        self._evidence = min(max(self._evidence + gain, 0.0), MAX_EVIDENCE)
        self.found = self._evidence > 0 if self.found else self._evidence >= FOUND_EVIDENCE
