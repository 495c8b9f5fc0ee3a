"""Four ways to find what may be steps in a few seconds of signal. `gait` decides which of them count."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.dsp import filtered, fir_taps, local_maxima, moving_mean, norm
from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.steps.options import CounterName
from wearable2mqtt.algorithms.steps.phases import step_cycles

STEP_BAND_HZ = (0.95, 2.8)
STRIDE_BAND_HZ = (0.45, 1.6)
MIN_BOUNCE_G = 0.035
MIN_SWING_DEG = 1.5
PEAK_WINDOW_CELLS = 6
"""A step is the highest point this far to each side."""
WAVELET = "morl"
WAVELET_SCALES_HZ = (1.3, 1.55, 1.85, 2.2, 2.6)

Candidates = list[tuple[int, float]]
"""The cell of each possible step, and its strength as a multiple of the least that the counter accepts."""


class Counter(NamedTuple):
    sensor: Sensor
    find: Callable[[Floats], Candidates]
    settle_s: float
    """How much signal it needs on each side of a step."""


def bounce_g(acceleration_g: Floats) -> Floats:
    """The magnitude, which no mounting changes, smoothed by a centred weighted mean and freed of gravity."""
    return filtered(norm(acceleration_g), fir_taps(*STEP_BAND_HZ, GRID_HZ, 2.0))


def window_peaks(signal: Floats, least: float) -> Candidates:
    heights = signal.tolist()
    return [
        (cell, heights[cell] / least)
        for cell in local_maxima(signal).tolist()
        if heights[cell]
        >= max(least, *heights[max(cell - PEAK_WINDOW_CELLS, 0) : cell + PEAK_WINDOW_CELLS + 1])
    ]


def by_peaks(acceleration_g: Floats) -> Candidates:
    """Windowed peak detection."""
    return window_peaks(bounce_g(acceleration_g), MIN_BOUNCE_G)


@cache
def wavelet_taps() -> Floats:
    """The transform at the step band's scales and its inverse. Both are linear, so they make one filter."""
    import pywt

    impulse = np.zeros(2 * GRID_HZ + 1)
    impulse[GRID_HZ] = 1
    scales = pywt.frequency2scale(WAVELET, np.array(WAVELET_SCALES_HZ) / GRID_HZ)
    coefficients, _ = pywt.cwt(impulse, scales, WAVELET)
    taps: Floats = (coefficients / np.sqrt(scales)[:, None]).sum(axis=0)
    taps -= taps.mean()
    return taps / float(np.abs(np.fft.rfft(taps, 512)).max())


def by_wavelet(acceleration_g: Floats) -> Candidates:
    """Upward crossings of the moving mean, in the signal rebuilt from the step band's wavelet scales."""
    rebuilt = filtered(norm(acceleration_g), wavelet_taps())
    excess = rebuilt - moving_mean(rebuilt, GRID_HZ)
    crossings = np.flatnonzero((excess[:-1] <= 0) & (excess[1:] > 0)) + 1
    if not len(crossings):
        return []
    strengths = np.maximum.reduceat(excess, crossings) / MIN_BOUNCE_G
    return [pair for pair in zip(crossings.tolist(), strengths.tolist(), strict=True) if pair[1] > 1]


def by_hidden_markov_model(acceleration_g: Floats) -> Candidates:
    """Cycles through the phases of a step, along the likeliest path."""
    bounce = bounce_g(acceleration_g) / MIN_BOUNCE_G
    return [(cell, float(bounce[cell])) for cell in step_cycles(bounce)]


def by_angle(rotation_deg_s: Floats) -> Candidates:
    """A limb swings to and fro once in two steps, so each turning point of its angle is a step."""
    centred = rotation_deg_s - rotation_deg_s.mean(axis=0)
    swing_axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    rate_deg_s = filtered(centred @ swing_axis, fir_taps(*STRIDE_BAND_HZ, GRID_HZ, 3.0))
    angle_deg = np.cumsum(rate_deg_s) / GRID_HZ
    swing_deg = angle_deg - moving_mean(angle_deg, GRID_HZ)
    return sorted(window_peaks(swing_deg, MIN_SWING_DEG) + window_peaks(-swing_deg, MIN_SWING_DEG))


COUNTERS: dict[CounterName, Counter] = {
    "peaks": Counter("acc", by_peaks, settle_s=1.2),
    "wavelet": Counter("acc", by_wavelet, settle_s=1.2),
    "hmm": Counter("acc", by_hidden_markov_model, settle_s=1.4),
    "angle": Counter("gyro", by_angle, settle_s=2.0),
}
