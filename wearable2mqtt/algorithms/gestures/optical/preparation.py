"""From raw light readings to a clean signal: one channel at 100 Hz, denoised and normalised."""

import numpy as np

from wearable2mqtt.algorithms.gestures.warping import rms
from wearable2mqtt.algorithms.resampling import on_grid
from wearable2mqtt.algorithms.samples import Floats, Series

PPG_HZ = 100
WAVELET = "sym4"
DENOISING_LEVELS = 3
"""The details above 6 Hz are shrunk; the pulse and the gestures lie below."""
_MEDIAN_TO_SD = 1.4826


def on_optical_grid(raw: Series, first_cell: int | None = None) -> Series:
    """The mean of the channels, which have the movement in common but not their noise."""
    if not raw.size:
        return Series(np.empty(0), np.empty((0, 1)))
    return on_grid(Series(raw.time_s, raw.values.mean(axis=1, keepdims=True)), PPG_HZ, first_cell)


def denoised(signal: Floats) -> Floats:
    """Soft thresholding of wavelet details. Each level has its own noise, as slow sensors fill only some."""
    import pywt

    levels = min(DENOISING_LEVELS, pywt.dwt_max_level(len(signal), WAVELET))
    smooth, *details = pywt.wavedec(signal - signal[0], WAVELET, level=levels)
    for detail in details:
        sizes = np.abs(detail)
        noise = _MEDIAN_TO_SD * np.sort(sizes)[len(sizes) // 2]
        detail[:] = np.sign(detail) * np.maximum(sizes - noise * np.sqrt(2 * np.log(len(signal))), 0)
    clean: Floats = pywt.waverec([smooth, *details], WAVELET)[: len(signal)] + signal[0]
    return clean


def normalised(signal: Floats) -> Floats:
    """The change since the start as a share of the RMS, so that neither gain nor level gives a class away."""
    change: Floats = (signal - signal[0]) / (rms(signal) or 1.0)
    return change
