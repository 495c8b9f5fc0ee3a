"""What the resting pulse looks like in the gradient, learned all the time from the signal itself."""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.dsp import local_maxima
from wearable2mqtt.algorithms.gestures.optical.preparation import PPG_HZ
from wearable2mqtt.algorithms.samples import Floats

BLOCK_SAMPLES = PPG_HZ // 10
WINDOW_SAMPLES = 160
"""Holds a beat at any rate from 38 a minute."""
WINDOWS = 12
REST_PERCENTILE = 25
"""Of the windows' steepest slopes; low, because some windows hold gestures."""
THRESHOLD_MARGIN = 1.7
"""The paper's threshold is the pulse's own height, which suits picking one movement from a window that is
known to hold one. In a stream, every other beat would pass it."""
SPACING_RANGE_S = (0.25, 0.35)
BEAT_LAGS = slice(PPG_HZ // 3, 3 * PPG_HZ // 2)
MIN_RHYTHM = 0.5
RHYTHM_WINDOWS = 5
PULSE_MEMORY_WINDOWS = 12


def block_peaks(gradient: Floats) -> NDArray[np.intp]:
    """Where a 100 ms block's maximum tops those of both its neighbours."""
    blocks = gradient[: len(gradient) // BLOCK_SAMPLES * BLOCK_SAMPLES].reshape(-1, BLOCK_SAMPLES)
    winners = local_maxima(blocks.max(axis=1))
    peaks: NDArray[np.intp] = winners * BLOCK_SAMPLES + blocks[winners].argmax(axis=1)
    return peaks


class PulseCalibration:
    def __init__(self) -> None:
        self.threshold = np.inf
        """A steeper gradient is a movement."""
        self.spacing_s = SPACING_RANGE_S[1]
        """The usual time between peaks of the gradient: the paper's PPD."""
        self._filling = np.empty(0)
        self._pulseless_windows = 0
        self._windows: deque[Floats] = deque(maxlen=RHYTHM_WINDOWS)
        self._heights: deque[float] = deque(maxlen=WINDOWS)
        self._spacings_s: deque[float] = deque(maxlen=WINDOWS)

    def add(self, gradient: Floats) -> None:
        self._filling = np.concatenate((self._filling, gradient))
        if len(self._filling) >= WINDOW_SAMPLES:
            window, self._filling = self._filling, np.empty(0)
            self._learn(window)

    def interrupt(self) -> None:
        """After a gap the levels still hold, so that a PPG switched on for a few seconds is ready at once."""
        self._filling = np.empty(0)
        self._windows.clear()

    @property
    def on_skin(self) -> bool:
        """Off the skin there is light and noise, but no rhythm. True while it is too early to tell."""
        return self._pulseless_windows < PULSE_MEMORY_WINDOWS

    def _has_rhythm(self) -> bool:
        gradient = np.concatenate(self._windows)
        # Movements are blanked, so that they neither hide a rhythm nor pass for one.
        moving = np.convolve(np.abs(gradient) > self.threshold, np.ones(3 * BLOCK_SAMPLES), "same") > 0
        resting = np.where(moving, 0.0, np.convolve(gradient, np.ones(BLOCK_SAMPLES), "same"))
        resting -= ~moving * (resting.sum() / max(np.count_nonzero(~moving), 1))
        likeness = _autocorrelation(resting)
        pairs = _autocorrelation((~moving).astype(float))
        likeness /= np.maximum(pairs, pairs[0] / 2 + 1)
        return bool(likeness[BEAT_LAGS].max() > MIN_RHYTHM * likeness[0] > 0)

    def _learn(self, window: Floats) -> None:
        self._windows.append(window)
        rises, falls = block_peaks(window), block_peaks(-window)
        self._heights.append(float(np.abs(window[np.concatenate((rises, falls))]).max(initial=0)))
        if len(rises) > 1:
            self._spacings_s.append(float(np.diff(rises).mean()) / PPG_HZ)
            self.spacing_s = float(np.clip(np.mean(self._spacings_s), *SPACING_RANGE_S))
        self.threshold = THRESHOLD_MARGIN * float(np.percentile(self._heights, REST_PERCENTILE)) or np.inf
        if len(self._windows) == RHYTHM_WINDOWS:
            self._pulseless_windows = 0 if self._has_rhythm() else self._pulseless_windows + 1


def _autocorrelation(signal: Floats) -> Floats:
    return np.fft.irfft(np.square(np.abs(np.fft.rfft(signal, 2 * len(signal)))))[: len(signal)]
