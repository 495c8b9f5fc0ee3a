"""From raw acceleration to the band that the heart shakes, on one even grid whatever the device's rate."""

import math
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.dsp import filtered, fir_taps, moving_mean, norm
from wearable2mqtt.algorithms.resampling import on_grid
from wearable2mqtt.algorithms.samples import Floats, Series

RATE_HZ = 200
FILTER_S = 0.3
USABLE_SHARE_OF_RATE = 0.45
MOVING_VARIANCE_G2 = 0.04**2
"""Of one second, averaged over the axes. A heart stays far below it, and the gentlest walk above."""
ENVELOPE_HZ = 9.0
BUNCH_SMOOTHING_SAMPLES = 33


class Band(NamedTuple):
    low_hz: float
    high_hz: float

    def within(self, device_rate_hz: float) -> "Band":
        """The part that a device of that rate carries, rounded so that jitter asks for no new filter."""
        high_hz = min(self.high_hz, 2.5 * round(USABLE_SHARE_OF_RATE * device_rate_hz / 2.5))
        return Band(min(self.low_hz, high_hz / 2), high_hz)


CHEST_BAND = Band(8.0, 40.0)
LIMB_BAND = Band(4.0, 16.0)
"""A limb feels the recoil of the blood, which is slower than the valves."""


def cells(duration_s: float) -> int:
    return round(duration_s * RATE_HZ)


def evenly(raw: Series, rate_hz: float = RATE_HZ) -> Series:
    """The samples since the last gap, on an even grid."""
    grid = on_grid(Series(_unbunched(raw.time_s), raw.values), rate_hz)
    gaps = np.flatnonzero(grid.time_s[1:] - grid.time_s[:-1] > 1.5 / rate_hz)
    return grid.rows(int(gaps[-1]) + 1) if len(gaps) else grid


def _unbunched(time_s: Floats) -> Floats:
    """Samples timed on arrival come in bunches, though the sensor took them evenly."""
    if len(time_s) <= BUNCH_SMOOTHING_SAMPLES:
        return time_s
    steps_s = time_s[1:] - time_s[:-1]
    mean_step_s = (time_s[-1] - time_s[0]) / len(steps_s)
    if np.count_nonzero(steps_s < 0.3 * mean_step_s) < 0.2 * len(steps_s):
        return time_s
    even_s = time_s[0] + mean_step_s * np.arange(len(time_s))
    lag_s = moving_mean(moving_mean(time_s - even_s, BUNCH_SMOOTHING_SAMPLES), BUNCH_SMOOTHING_SAMPLES)
    smooth_s: Floats = even_s + lag_s
    return smooth_s


def band_passed(series: Series, band: Band) -> Series:
    """With no delay; half of `FILTER_S` is lost at each end."""
    taps = fir_taps(*band, RATE_HZ, FILTER_S)
    if series.size < len(taps):
        return series.rows(0, 0)
    channels = [np.convolve(channel, taps, "valid") for channel in series.values.T]
    return Series(series.time_s[len(taps) // 2 : -(len(taps) // 2)], np.column_stack(channels))


def envelope(values: Floats) -> Floats:
    """The strength of the vibration, whichever way it points."""
    return filtered(norm(values), fir_taps(0, ENVELOPE_HZ, RATE_HZ, 0.14))


def moving_cells(series: Series) -> Floats:
    """1 for each cell in a second of movement, else 0."""
    count = max(math.floor(series.size / RATE_HZ), 1)
    starts = np.arange(count) * series.size // count
    sizes = np.diff(starts, append=series.size)
    means = np.add.reduceat(series.values, starts) / sizes[:, None]
    variances = np.add.reduceat(np.square(series.values), starts) / sizes[:, None] - np.square(means)
    moving: Floats = (variances.mean(axis=1) > MOVING_VARIANCE_G2).astype(np.float64).repeat(sizes)
    return moving


def still_vibration(series: Series, band: Band) -> Series:
    """One sensor's band, blank in movement, where steps would pass for heartbeats."""
    vibration = band_passed(series, band)
    if vibration.size:
        margin = (series.size - vibration.size) // 2
        vibration.values[moving_cells(series)[margin:-margin] > 0] = 0
    return vibration
