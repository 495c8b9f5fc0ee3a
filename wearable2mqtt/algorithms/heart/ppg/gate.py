"""Whether the track follows a pulse. A tracker finds a rate in any noise, so evidence must add up."""

from collections import deque

from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_CELLS, Cleaned

# Strengths are natural logarithms. Along a track through noise they average 1.2; a pulse gives 3 to 8.
FINDING_STRENGTH = 2.8
FINDING_MOVING_STRENGTH = 2.6
KEEPING_STRENGTH = 2.4
KEEPING_DISTURBED_STRENGTH = 1.8
EMPTY_STRENGTH = 2.0
FADED_STRENGTH = 1.5
FOUND_EVIDENCE = 4.0
MAX_EVIDENCE = 6.0
SAME_TRACK_BPM = 10.0
ABSENT_WINDOWS = 4

# An irregular pulse has no sharp line, but each beat still has its steep upstroke.
NOISE_ASYMMETRY = 0.45
BEAT_ASYMMETRY = 0.55
ASYMMETRY_WEIGHT = 3.0

BURIED_COUPLING = 0.28
"""Chance lets the acceleration explain about 0.15 of the light."""
WHITE_RISE = 0.9
"""The slopes of a sensor's own noise rise by about 1.5; those of moving tissue seldom do."""
RISE_MARGIN = 0.6
BURIED_S = 24.0
DOUBT_S = 120.0
SMOOTHED_WINDOWS = 3


class PulseGate:
    def __init__(self) -> None:
        self.found = False
        """The light itself proves a pulse."""
        self.absent = False
        """There is no trace of a pulse, and no movement that could hide one."""
        self.faded = False
        """An undisturbed window showed nothing, and no clear one has followed."""
        self._evidence = self._bpm = 0.0
        self._strengths: deque[float] = deque(maxlen=ABSENT_WINDOWS)

    def update(self, window: Cleaned, bpm: float, prominence: float) -> None:
        strength = prominence + ASYMMETRY_WEIGHT * max(window.asymmetry - NOISE_ASYMMETRY, 0.0)
        self._weigh(window, bpm, strength)
        if self.faded:
            self.faded = strength < FINDING_STRENGTH and not window.moving
        else:
            self.faded = strength < FADED_STRENGTH and not window.disturbed
        unclear = window.disturbed or window.asymmetry > BEAT_ASYMMETRY
        self._strengths.append(max(strength, FINDING_STRENGTH) if unclear else strength)
        judged = len(self._strengths) == ABSENT_WINDOWS and not unclear and not self._evidence
        self.absent = judged and sum(self._strengths) / ABSENT_WINDOWS < EMPTY_STRENGTH

    def freeze(self) -> None:
        """The light does not change at all."""
        self.found, self._evidence = False, 0.0

    def _weigh(self, window: Cleaned, bpm: float, strength: float) -> None:
        if self.found:
            needed = KEEPING_DISTURBED_STRENGTH if window.disturbed else KEEPING_STRENGTH
        else:
            needed = FINDING_MOVING_STRENGTH if window.moving else FINDING_STRENGTH
            if abs(bpm - self._bpm) > SAME_TRACK_BPM:
                self._evidence = 0.0
        self._bpm = bpm
        gain = min(strength - needed, FOUND_EVIDENCE)
        self._evidence = min(max(self._evidence + gain, 0.0), MAX_EVIDENCE)
        self.found = self._evidence > 0 if self.found else self._evidence >= FOUND_EVIDENCE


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
