"""Whether the track follows a pulse. A tracker finds a rate in any noise, so evidence must add up."""

from wearable2mqtt.algorithms.heart.ppg.cleaning import Cleaned

# Prominences are natural logarithms. Along a track through noise they average 1.2; a pulse gives 3 to 8.
FINDING_PROMINENCE = 2.8
KEEPING_PROMINENCE = 2.4
KEEPING_IN_MOVEMENT = 1.8
MAX_GAIN = 4.0
FOUND_EVIDENCE = 4.0
MAX_EVIDENCE = 6.0
SAME_TRACK_BPM = 10.0

NOISE_ASYMMETRY = 0.45
ASYMMETRY_WEIGHT = 3.0
"""An irregular pulse has no sharp line, but each beat still has its steep upstroke."""

BURIED_EXPLAINED = 0.3
BURIED_S = 20.0
DOUBT_S = 120.0
EMPTY_PROMINENCE = 2.2
ABSENT_WINDOWS = 3


class PulseGate:
    def __init__(self, now_s: float) -> None:
        self.found = False
        """The light itself proves a pulse."""
        self._evidence = 0.0
        self._bpm = 0.0
        self._empty_windows = 0
        self._doubt_until_s = now_s + DOUBT_S
        self._buried_until_s = now_s

    @property
    def absent(self) -> bool:
        """There is no trace of a pulse, and no movement that could hide one."""
        return self._empty_windows >= ABSENT_WINDOWS

    def buried(self, now_s: float) -> bool:
        """Movement swamps the light as it does on skin, and a pulse was neither ruled out nor long missed."""
        return now_s < min(self._buried_until_s, self._doubt_until_s)

    def update(self, now_s: float, window: Cleaned, bpm: float, prominence: float, white: bool) -> None:
        strength = prominence + ASYMMETRY_WEIGHT * max(window.asymmetry - NOISE_ASYMMETRY, 0.0)
        if self.found:
            needed = KEEPING_IN_MOVEMENT if window.disturbed else KEEPING_PROMINENCE
        else:
            needed = FINDING_PROMINENCE
            if abs(bpm - self._bpm) > SAME_TRACK_BPM:
                self._evidence = 0.0
        self._bpm = bpm
        self._evidence = min(max(self._evidence + min(strength - needed, MAX_GAIN), 0.0), MAX_EVIDENCE)
        self.found = self._evidence > 0 if self.found else self._evidence >= FOUND_EVIDENCE
        empty = strength < EMPTY_PROMINENCE and not self._evidence and not window.disturbed
        self._empty_windows = self._empty_windows + 1 if empty else 0
        if self.found:
            self._doubt_until_s = now_s + DOUBT_S
        elif self.absent:
            self._doubt_until_s = now_s
        if not window.disturbed:
            self._buried_until_s = now_s
        elif window.explained > BURIED_EXPLAINED and not white:
            self._buried_until_s = now_s + BURIED_S

    def freeze(self, now_s: float) -> None:
        """The light does not change at all."""
        self.found, self._evidence = False, 0.0
        self._empty_windows, self._doubt_until_s = ABSENT_WINDOWS, now_s
