"""Whether the track follows a pulse. A tracker finds a rate in any noise, so evidence must add up."""

from collections import deque

from wearable2mqtt.algorithms.heart.ppg.cleaning import Cleaned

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
