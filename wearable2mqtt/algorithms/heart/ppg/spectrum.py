"""What one cleaned window says about each possible heart rate."""

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_CELLS, Cleaned
from wearable2mqtt.algorithms.heart.readings import MAX_BPM, MIN_BPM
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

RATES_BPM = np.arange(MIN_BPM, MAX_BPM + 1.0)

HARMONIC_LIMIT = 2.0
"""A second harmonic adds at most this many times the fundamental, or half of every rate would shine."""
LIKELIHOOD_FLOOR = 0.01
FLANK_BPM = (12, 45)
"""A line is compared with the spectrum this far to each side of it."""
FLANK_SHARE = 0.7
BAND_EDGE_BPM = 30
"""Below it the filter has taken too much for the spectrum to serve as a flank."""
STILL_TILT = 0.5
"""Slopes favour fast rates. That helps against an arm's swing, so it is partly undone only at rest."""
LINE_BPM = 10
LAMP_SHARE = 0.7
ECHO_SHARE = 0.3
OVERTONE_PROMINENCE = 1.6
OVERTONE_PENALTY = 6.0

_FFT_CELLS = 60 * GRID_HZ  # So that a bin's index is its rate in bpm.
_BAND = slice(MIN_BPM, MAX_BPM + 1)
_DOUBLED = slice(2 * MIN_BPM, 2 * MAX_BPM + 1, 2)
TOP_BPM = 2 * MAX_BPM + FLANK_BPM[1]
_FROM_EDGE = np.minimum(np.arange(WINDOW_CELLS), np.arange(WINDOW_CELLS)[::-1]) + 0.5
_TAPER = np.sin(np.pi / 2 * np.minimum(_FROM_EDGE / (0.15 * WINDOW_CELLS), 1)) ** 2
# Few hearts beat slowly in movement, where an arm's swing does; or very fast at rest, where overtones lie.
_UNLIKELY_MOVING = 0.7 * ((70 - RATES_BPM) / 15).clip(0, 1)
_UNLIKELY_STILL = 0.7 * ((RATES_BPM - 150) / 40).clip(0, 1)


def transformed(rows: Floats) -> NDArray[np.complex128]:
    """Each row's Fourier transform, indexed by bpm."""
    return np.fft.rfft(rows * _TAPER, _FFT_CELLS)[:, : TOP_BPM + 1]


def power_of(bins: NDArray[np.complex128]) -> Floats:
    return bins.real**2 + bins.imag**2 + 1e-12


class Spectrum:
    def __init__(self, window: Cleaned) -> None:
        self._window = window
        self.bins = transformed(window.slopes)
        self.power = _merged(power_of(self.bins))
        self._log_power = np.log(self.power)
        self._log_sums: Floats = self._log_power.cumsum()

    def likelihood(self) -> Floats:
        """For each of `RATES_BPM`, up to about 1."""
        fundamental, movement = self.power[_BAND], self._window.movement
        score = fundamental + np.minimum(self.power[_DOUBLED], HARMONIC_LIMIT * fundamental)
        score *= 1 - movement * _UNLIKELY_MOVING - (1 - movement) * _UNLIKELY_STILL
        score *= RATES_BPM ** (-STILL_TILT * (1 - movement))
        if not self._window.moving:
            self._demote_overtone(score)
        score /= score.max()
        # A spectrum with one clear line may pull the track further than a cluttered one.
        clarity = min(max((0.25 - float(score.sum()) / len(score)) / 0.15, -0.4), 1.0)
        likelihood: Floats = (score + LIKELIHOOD_FLOOR) ** (1 + clarity / 2)
        return likelihood

    def prominence(self, bpm: float) -> float:
        """How far the lines of that rate stand above their surroundings, as a natural logarithm."""
        fundamental = self._line_height(bpm, 1)
        overtones = [self._line_height(bpm, harmonic) for harmonic in (2, 3) if harmonic * bpm <= 2 * MAX_BPM]
        return fundamental + sum(max(min(height, fundamental) - 1, 0.0) for height in overtones) / 2

    def centroid(self, bpm: float) -> float:
        """The mean rate near `bpm`. A rate that changes within the window spreads its line."""
        weights = self.power[_BAND] * np.exp(-0.5 * np.square(np.square((RATES_BPM - bpm) / LINE_BPM)))
        return float(weights @ RATES_BPM / weights.sum())

    def rise(self) -> float:
        """How much more power lies high in the band than low, as a natural logarithm."""
        return self._mean_log(140, 220) - self._mean_log(45, 100)

    def _demote_overtone(self, score: Floats) -> None:
        """At rest a slow pulse's second or third harmonic can outshine the pulse itself."""
        peak_bpm = MIN_BPM + int(score.argmax())
        for base_bpm in (round(peak_bpm / 2), round(peak_bpm / 3)):
            if base_bpm >= BAND_EDGE_BPM and self._line_height(base_bpm, 1) > OVERTONE_PROMINENCE:
                score[base_bpm * 3 // 2 - MIN_BPM :] /= OVERTONE_PENALTY
                return

    def _line_height(self, rate_bpm: float, harmonic: int) -> float:
        bpm = round(harmonic * rate_bpm)
        # The flanks of a slow pulse stop short of its neighbouring harmonics.
        near = FLANK_BPM[0]
        far = min(FLANK_BPM[1], round(FLANK_SHARE * max(rate_bpm, BAND_EDGE_BPM)))
        above = self._mean_log(bpm + near, bpm + far)
        lowest = max(bpm - far, BAND_EDGE_BPM)
        if bpm - near - lowest >= 2 * LINE_BPM:
            other = self._mean_log(lowest, bpm - near)
        else:  # Too little of the band lies below, so the gap after the next harmonic stands in.
            other = self._mean_log(2 * bpm + near, 2 * bpm + far)
        # Leaning to the higher flank keeps the edge of coloured noise from passing for a line.
        return float(self._log_power[bpm]) - 0.75 * max(above, other) - 0.25 * min(above, other)

    def _mean_log(self, low_bpm: int, high_bpm: int) -> float:
        return float(self._log_sums[high_bpm] - self._log_sums[low_bpm]) / (high_bpm - low_bpm)


def _merged(power: Floats) -> Floats:
    """One spectrum from every channel's, in which those with clear lines count most."""
    power /= power[:, _BAND].sum(axis=1, keepdims=True)
    weights = np.square(power[:, _BAND]).sum(axis=1)
    if len(power) > 2:
        # A line in one channel alone is a lamp's flicker: a pulse shows in the others too.
        clearest = int(weights.argmax())
        line_bpm = MIN_BPM + int(power[clearest, _BAND].argmax())
        shares = power[:, line_bpm - LINE_BPM : line_bpm + LINE_BPM + 1].sum(axis=1)
        if shares[clearest] > LAMP_SHARE and np.sort(shares)[-2] < ECHO_SHARE:
            weights[clearest] = 0
    merged: Floats = weights @ power / weights.sum()
    return merged
