"""A limb's movement with a flat spectrum, so that tremor or a noisy axis counts no more than the rest."""

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats

Bins = NDArray[np.complex128]

RATE_HZ = 50
WINDOW_S = 10
WINDOW_CELLS = WINDOW_S * RATE_HZ
FFT_CELLS = 512
LOW_HZ, HIGH_HZ = 1.7, 16.0
USABLE_SHARE_OF_RATE = 0.46
MEMORY_WINDOWS = 6
BURST_POWER = 1.5
"""A second that is louder than this, in median seconds, is turned down."""

_HZ = np.fft.rfftfreq(FFT_CELLS, 1 / RATE_HZ)
_TAPER = (np.minimum(np.arange(WINDOW_CELLS) + 1, WINDOW_CELLS - np.arange(WINDOW_CELLS)) / 6).clip(max=1)
# Wider than the gap between a pulse's harmonics, which must survive.
_SMOOTHING = np.exp(-0.5 * np.square(np.linspace(-2.5, 2.5, 51)))
_SMOOTHED_ONES = np.convolve(np.ones(len(_HZ)), _SMOOTHING, "same")


class Whitener:
    def __init__(self, device_rate_hz: float) -> None:
        high_hz = min(HIGH_HZ, USABLE_SHARE_OF_RATE * device_rate_hz)
        self._band = (_HZ - LOW_HZ + 0.5).clip(0, 1) * ((high_hz - _HZ) / 2 + 0.5).clip(0, 1)
        self._noise: Floats = np.zeros(1)
        self._windows = 0

    def whitened(self, channels: Floats) -> Bins:
        """The transform of `WINDOW_CELLS` + 1 cells, with a row for each channel, in any units."""
        slopes = channels[:, 1:] - channels[:, :-1]
        powers = np.square(slopes).reshape(len(slopes), WINDOW_S, RATE_HZ).sum(axis=2) + 1e-18
        loudness = (powers / np.sort(powers)[:, WINDOW_S // 2, None]).sum(axis=0) / len(powers)
        weights = np.minimum(BURST_POWER / loudness, 1)
        bins = np.fft.rfft(slopes * (_TAPER * weights.repeat(RATE_HZ)), FFT_CELLS)
        noise = np.array([np.convolve(row, _SMOOTHING, "same") for row in bins.real**2 + bins.imag**2])
        noise /= _SMOOTHED_ONES * (weights @ weights * RATE_HZ)
        self._windows = min(self._windows + 1, MEMORY_WINDOWS)
        self._noise = self._noise + (noise - self._noise) / self._windows
        whitened: Bins = bins * (self._band / np.sqrt(self._noise + 1e-18))
        return whitened
