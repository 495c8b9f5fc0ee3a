"""Bringing out the axes and frequencies in which the heart stands clear of the noise.

Which they are changes with posture, mounting and person: muscles that hold a trunk up shake its lower band.
"""

import numpy as np

from wearable2mqtt.algorithms.heart.scg.matching import TINY
from wearable2mqtt.algorithms.samples import Floats

FRAME_CELLS = 32
QUIET_SHARE = 0.35
LOUD_SHARE = 0.92
"""Louder frames are left out, for they may be jolts."""
MIN_FRAMES = 30
MEMORY_WINDOWS = 8
LEAST_CONTRAST = 0.06
CLEAR_CONTRAST = 1.6
LEAST_CLEAR_SHARE = 0.2
NOISE_FLOOR = 0.08
"""Of the loudest band that clearly has bursts, so that a clean signal keeps its shape."""
LEAK = 0.001
"""Of the loudest band: so much shows in every other, and is no sign of the heart there."""
TAPS_REACH = 12

_TAPER = np.hanning(FRAME_CELLS + 2)[1:-1]
_TAP_LAGS = np.arange(-TAPS_REACH, TAPS_REACH + 1)
_TAP_TAPER = np.hanning(len(_TAP_LAGS) + 2)[1:-1]
_NOISE_RATIO = np.log(1 - LOUD_SHARE) / np.log(1 - QUIET_SHARE)
"""Of the loud frames' power to the quiet ones', in steady noise."""


class Focus:
    def __init__(self) -> None:
        self._levels: Floats = np.zeros(1)
        self._windows = 0

    def applied(self, vibration: Floats) -> Floats:
        """With no delay, and blank wherever `vibration` is."""
        present = np.flatnonzero(vibration.any(axis=1))
        self._learn(vibration[present].T)
        if not self._windows:
            return vibration
        quiet, loud = self._levels
        loudest = float(loud.max()) + TINY * TINY
        clearest = float((loud * (loud > CLEAR_CONTRAST * _NOISE_RATIO * quiet)).max())
        noise = quiet + NOISE_FLOOR * max(clearest, LEAST_CLEAR_SHARE * loudest)
        contrast = np.maximum(loud / (_NOISE_RATIO * (quiet + LEAK * loudest)) - 1, LEAST_CONTRAST)
        # The filter that best shows a burst's energy: signal over noise times their sum.
        gains = np.sqrt(contrast / (1 + contrast) / noise)
        taps = np.fft.irfft(gains / gains.max())[:, _TAP_LAGS] * _TAP_TAPER
        axes = [np.convolve(axis, own, "same") for axis, own in zip(vibration.T, taps, strict=True)]
        focused = np.zeros_like(vibration)
        focused[present] = np.column_stack(axes)[present]
        return focused

    def _learn(self, axes: Floats) -> None:
        starts = np.arange(0, axes.shape[1] - FRAME_CELLS, FRAME_CELLS // 2)
        if len(starts) < MIN_FRAMES:
            return
        bins = np.fft.rfft(axes[:, starts[:, None] + np.arange(FRAME_CELLS)] * _TAPER)
        ranked = np.sort(bins.real**2 + bins.imag**2, axis=1)
        levels = np.array([ranked[:, int(share * len(starts))] for share in (QUIET_SHARE, LOUD_SHARE)])
        self._windows = min(self._windows + 1, MEMORY_WINDOWS)
        self._levels = self._levels + (levels - self._levels) / self._windows
