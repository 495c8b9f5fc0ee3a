"""ActiGraph activity counts (Neishabouri et al., Scientific Reports 12, 2022), a block at a time.

This module imports scipy, so only the scorers that need counts import it.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.signal import lfilter, lfilter_zi

from wearable2mqtt.algorithms.resampling import on_grid
from wearable2mqtt.algorithms.samples import Floats, Series

COUNT_HZ = 10
FILTER_HZ = 30
NATIVE_RATES_HZ = (30, 100)
RATE_TOLERANCE = 0.005
MIN_RATE_HZ = 8

# fmt: off
_NUMERATOR = np.array([
    -0.009341062898525, -0.025470289659360, -0.004235264826105, 0.044152415456420,
    0.036493718347760, -0.011893961934740, -0.022917390623150, -0.006788163862310,
])
_DENOMINATOR = np.array([
    1.0, -3.63367395910957, 5.03689812757486, -3.09612247819666,
    0.50620507633883, 0.32421701566682, -0.15685485875559, 0.0194913020589,
])
# fmt: on
_GAIN = 17.127404
_DEAD_BAND, _CEILING = 4, 128
_SMOOTHING_GAIN = 3 * math.pi / (math.pi + 6)
_SMOOTHING_POLE = (math.pi - 6) / (math.pi + 6)
_UP, _DOWN = 3, 10
_POINTS_PER_COUNT = FILTER_HZ // COUNT_HZ


class CountFilter:
    """One axis in g, at 30 or 100 Hz, to ten counts a second. Blocks may have any length."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self._smoothing_state = np.zeros(1)
        self._phase = 0
        self._band_state: Floats | None = None
        self._left_over = np.empty(0, np.int64)

    def push(self, axis_g: Floats) -> NDArray[np.int64]:
        if self.rate_hz != FILTER_HZ and len(axis_g):
            axis_g = self._to_filter_rate(axis_g)
        if not len(axis_g):
            return np.empty(0, np.int64)
        signal = axis_g.round(3)
        if self._band_state is None:
            self._band_state = lfilter_zi(_NUMERATOR, _DENOMINATOR) * signal[0]
        band, self._band_state = lfilter(_NUMERATOR, _DENOMINATOR, signal, zi=self._band_state)
        points = np.minimum(np.abs(band) * _GAIN, _CEILING).astype(np.int64)
        points = np.concatenate((self._left_over, points * (points >= _DEAD_BAND)))
        whole = len(points) - len(points) % _POINTS_PER_COUNT
        self._left_over = points[whole:]
        total: NDArray[np.int64] = points[0:whole:3] + points[1:whole:3] + points[2:whole:3]
        return total // _POINTS_PER_COUNT

    def _to_filter_rate(self, axis_g: Floats) -> Floats:
        stuffed = np.zeros(len(axis_g) * _UP)
        stuffed[::_UP] = axis_g
        smooth, self._smoothing_state = lfilter(
            [_SMOOTHING_GAIN, _SMOOTHING_GAIN], [1.0, _SMOOTHING_POLE], stuffed, zi=self._smoothing_state
        )
        kept: Floats = smooth[self._phase :: _DOWN]
        self._phase = (self._phase - len(stuffed)) % _DOWN
        return kept


def activity_counts(values_g: Floats, rate_hz: int, epoch_s: int) -> NDArray[np.int64]:
    """Counts for each whole epoch and each column of a recording at 30 or 100 Hz."""
    tenths = np.array([CountFilter(rate_hz).push(axis) for axis in values_g.T])
    per_epoch = epoch_s * COUNT_HZ
    epochs = tenths.shape[1] // per_epoch
    counts: NDArray[np.int64] = tenths[:, : epochs * per_epoch].reshape(len(tenths), epochs, per_epoch).sum(2)
    return counts.T


class EpochCounter:
    """Counts of the y axis, ActiLife's "axis 1", from a stream at any rate."""

    def __init__(self) -> None:
        self._filter: CountFilter | None = None
        self._end_s = -math.inf

    def count(self, samples: Series, start_s: float, end_s: float) -> int | None:
        """For the samples from `start_s` to just before `end_s`; None if they are too few."""
        epoch = samples.rows(*samples.time_s.searchsorted((start_s, end_s)).tolist())
        rate_hz = epoch.size / (end_s - start_s)
        if rate_hz < MIN_RATE_HZ:
            return None
        native_hz = next((hz for hz in NATIVE_RATES_HZ if abs(rate_hz / hz - 1) < RATE_TOLERANCE), None)
        if native_hz is None:
            even = on_grid(samples, FILTER_HZ)
            # A second late, so that the cells at the end have their samples too.
            epoch = even.rows(*even.time_s.searchsorted((start_s - 1, end_s - 1)).tolist())
        filter_hz = native_hz or FILTER_HZ
        if self._filter is None or self._filter.rate_hz != filter_hz or start_s != self._end_s:
            self._filter = CountFilter(filter_hz)
            if filter_hz != FILTER_HZ and self._end_s > -math.inf:
                # The 100 Hz filter starts from zero, which in mid-stream would count as a movement.
                self._filter.push(np.full(10 * filter_hz, epoch.values[0, 1]))
        self._end_s = end_s
        return int(self._filter.push(epoch.values[:, 1]).sum())
