"""Heart rate from one optical sensor, a window at a time."""

from typing import NamedTuple

from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_CELLS, cleaned
from wearable2mqtt.algorithms.heart.ppg.gate import Burial, PulseGate
from wearable2mqtt.algorithms.heart.ppg.spectrum import Spectrum
from wearable2mqtt.algorithms.heart.ppg.track import HINT_BPM, RateTrack
from wearable2mqtt.algorithms.heart.readings import Reading
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Series

SHORTEST_CELLS = round(3.8 * GRID_HZ)
SHORTEST_HINTED_CELLS = round(2.8 * GRID_HZ)
FULL_CELLS = round(0.9 * WINDOW_CELLS)
CENTROID_SHARE = 0.7
MIN_CERTAINTY = 0.4
MIN_BURIED_CERTAINTY = 0.7
HINT_S = 16.0
HINTED_PROMINENCE = 1.8
PROMINENCE_RANGE = (1.0, 5.0)
"""Maps to a quality from 0 to 1."""
UNPROVEN_QUALITY = 0.2


class Outcome(NamedTuple):
    reading: Reading | None
    pulse: bool | None
    """None while the window is short, the evidence is open, or movement may hide a pulse."""


class PpgTracker:
    def __init__(self, now_s: float, hint_bpm: float | None = None) -> None:
        """`hint_bpm`, another sensor's rate of a moment ago, lets the first short windows count."""
        self._track, self._gate, self._burial = RateTrack(hint_bpm), PulseGate(), Burial(now_s)
        self._hint_bpm, self._hint_until_s = hint_bpm, now_s + HINT_S

    def update(self, now_s: float, light: Series, acceleration: Series | None) -> Outcome:
        """Take the newest window of both sensors on the grid, with at least the shortest span of light."""
        gate, full = self._gate, light.size >= FULL_CELLS
        window = cleaned(light, acceleration)
        if window is None:
            gate.freeze()
            self._burial.rule_out(now_s)
            return Outcome(None, False if full else None)
        spectrum = Spectrum(window)
        bpm, certainty = self._track.update(spectrum.likelihood())
        prominence = spectrum.prominence(bpm)
        gate.update(window, bpm, prominence)
        self._burial.update(now_s, window, spectrum.rise(), gate)
        pulse = True if gate.found else False if gate.absent and full else None
        if gate.found or self._bears_out_hint(now_s, bpm, prominence):
            credible = certainty >= MIN_CERTAINTY and not gate.faded
        else:
            credible = self._burial.is_likely(now_s) and certainty >= MIN_BURIED_CERTAINTY
        if not credible:
            return Outcome(None, pulse)
        lowest, highest = PROMINENCE_RANGE
        clarity = min(max((prominence - lowest) / (highest - lowest), 0.05), 1.0)
        quality = min(certainty * clarity, 1.0 if gate.found else UNPROVEN_QUALITY)
        bpm += CENTROID_SHARE * (spectrum.centroid(bpm) - bpm)
        return Outcome(Reading(float(light.time_s[0] + light.time_s[-1]) / 2, bpm, quality), pulse)

    def _bears_out_hint(self, now_s: float, bpm: float, prominence: float) -> bool:
        if self._hint_bpm is None or now_s > self._hint_until_s:
            return False
        return prominence > HINTED_PROMINENCE and abs(bpm - self._hint_bpm) < 2 * HINT_BPM
