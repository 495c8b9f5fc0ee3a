"""The few filters that always-on detectors share.

They use NumPy alone: importing scipy.signal costs a second and 80 MB, half a small Pi's budget.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats


def norm(values: Floats) -> Floats:
    """The length of each row."""
    lengths: Floats = np.sqrt(np.einsum("ij,ij->i", values, values))
    return lengths


@cache
def fir_taps(low_hz: float, high_hz: float, rate_hz: float, duration_s: float) -> Floats:
    """A linear-phase band-pass with an odd number of taps; a low-pass when `low_hz` is 0."""
    half = round(duration_s * rate_hz / 2)
    offsets, taper = np.arange(-half, half + 1), np.hamming(2 * half + 1)

    def low_pass(cutoff_hz: float) -> Floats:
        taps: Floats = np.sinc(2 * cutoff_hz / rate_hz * offsets) * taper
        return taps / float(taps.sum())

    return low_pass(high_hz) - low_pass(low_hz) if low_hz else low_pass(high_hz)


def filtered(signal: Floats, taps: Floats) -> Floats:
    """`signal` through symmetric taps, with no delay. The ends are padded with their edge values."""
    half = len(taps) // 2
    padded = np.concatenate((np.full(half, signal[0]), signal, np.full(len(taps) - 1 - half, signal[-1])))
    return np.convolve(padded, taps, "valid")


def moving_mean(signal: Floats, width: int) -> Floats:
    """A centred mean over `width` samples."""
    return filtered(signal, np.full(width, 1 / width))


def local_maxima(signal: Floats) -> NDArray[np.intp]:
    """Indices of samples above the one before and not below the one after."""
    inner = signal[1:-1]
    return np.flatnonzero((inner > signal[:-2]) & (inner >= signal[2:])) + 1
