"""One window of raw light, freed of drift, gain steps, bursts and what the accelerometer explains."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.dsp import fir_taps
from wearable2mqtt.algorithms.resampling import GRID_HZ, interpolated
from wearable2mqtt.algorithms.samples import Floats, Series

WINDOW_S = 8
WINDOW_CELLS = WINDOW_S * GRID_HZ

BAND_HZ = (0.5, 4.5)
MAX_SLOPE = 6.0
"""In median slopes. A pulse's upstroke stays below it; a step in LED gain is cut down to it."""
LAG_CELLS = 2
"""Tissue follows the device late or early, so the acceleration is also tried 80 ms each way."""
RIDGE = 0.02
ACC_NOISE_G = 0.003
"""A floor under the ridge, so that the faint pulse in a resting accelerometer is not cancelled."""
MOVING_G = 0.0125
"""The usual change from cell to cell at which movement counts as one half."""
BURST_LOUDNESS = 1.6
STILL_BURST_LOUDNESS = 2.2
"""Fingers can move under a still accelerometer, but more is asked of the light to show it."""


def _convolution_matrix(taps: Floats) -> Floats:
    """On so short a window, one product filters all channels faster than a convolution of each."""
    return np.array([np.convolve(impulse, taps, "same") for impulse in np.eye(WINDOW_CELLS)])


_BAND_PASS = _convolution_matrix(fir_taps(*BAND_HZ, GRID_HZ, 2.4))
_LOCAL_MEAN = _convolution_matrix(np.bartlett(2 * GRID_HZ + 1))
_LOCAL_MEAN /= _LOCAL_MEAN.sum(axis=0)
_ACC_OFFSETS_S = np.arange(-WINDOW_CELLS - LAG_CELLS, LAG_CELLS + 1) / GRID_HZ


class Cleaned(NamedTuple):
    slopes: Floats
    """A row for each live channel, of unit power before cancelling; zero where samples are missing."""
    cells: int
    """How many of the window's cells have a sample."""
    asymmetry: float
    """How much steeper the light changes one way than the other, as skewness. Noise has none."""
    movement: float
    """From 0, when still or without an accelerometer, towards 1."""
    bursty: bool
    """The light comes in bursts, as if the device moved."""
    explained: float
    """The share of the light's power that followed the acceleration."""
    loudness: float = 0.0
    """The natural logarithm of the slopes' size in the sensor's own units."""
    uncancelled: Floats | None = None
    """`slopes` with the movement left in; None without an accelerometer."""
    shaking: Floats | None = None
    """The acceleration's slopes, filtered as the light's are; None without an accelerometer."""

    @property
    def moving(self) -> bool:
        return self.movement > 0.5

    @property
    def disturbed(self) -> bool:
        return self.bursty or self.moving


def cleaned(light: Series, acceleration: Series | None) -> Cleaned | None:
    """The window that ends with `light`, which is on the grid. None if every channel is frozen."""
    cells, steps = _steps(light)
    count = len(cells)
    ordered = np.sort(steps)
    low, middle, high = (ordered[:, int(share * count)] for share in (0.1, 0.5, 0.9))
    live = high > low
    if not live.any():
        return None
    low, middle, high, steps = low[live], middle[live], high[live], steps[live]
    steps -= middle[:, None]
    # The second term keeps the scale above zero for a coarse sensor, whose median step is none.
    scale = np.maximum(np.sort(np.abs(steps))[:, count // 2], (high - low) / 20)
    steps = (steps / scale[:, None]).clip(-MAX_SLOPE, MAX_SLOPE)
    slopes = np.zeros((len(steps), WINDOW_CELLS))
    slopes[:, cells] = steps - steps.sum(axis=1, keepdims=True) / count
    slopes = slopes @ _BAND_PASS
    weights = _burst_weights(slopes, cells)
    slopes *= weights
    sizes = np.sqrt(np.square(slopes).sum(axis=1)) + 1e-12
    slopes /= sizes[:, None]
    loudness = float((np.log(sizes / count**0.5) + np.log(scale)).sum()) / len(sizes)
    skewness = np.abs((slopes * slopes * slopes).sum(axis=1)) * count**0.5
    asymmetry = float(skewness.sum()) / len(skewness)
    loudest = 1 / float(weights[cells].min())
    if acceleration is None or acceleration.size < count / 2:
        return Cleaned(slopes, count, asymmetry, 0.0, loudest > BURST_LOUDNESS, 0.0, loudness)
    references = _references(acceleration, float(light.time_s[-1])) * weights
    mean_square = float(np.vdot(references, references)) / (len(references) * count)
    left = _cancelled(slopes, references, count * (RIDGE * mean_square + ACC_NOISE_G**2))
    explained = 1 - float(np.vdot(left, left)) / len(left)
    movement = mean_square / (mean_square + MOVING_G**2)
    bursty = loudest > STILL_BURST_LOUDNESS
    return Cleaned(left, count, asymmetry, movement, bursty, explained, loudness, slopes, references[3:6])


def _steps(light: Series) -> tuple[NDArray[np.intp], Floats]:
    """Each channel's changes from cell to cell, and where in the window they lie."""
    cells = np.rint((light.time_s - light.time_s[-1]) * GRID_HZ).astype(np.intp) + WINDOW_CELLS - 1
    adjacent = (cells[1:] - cells[:-1] == 1) & (cells[1:] >= 0)
    return cells[1:][adjacent], (light.values[1:] - light.values[:-1])[adjacent].T


def _burst_weights(slopes: Floats, cells: NDArray[np.intp]) -> Floats:
    """Turn loud seconds down to the usual level, so that one jerk does not rule the window."""
    loudness = np.sqrt(np.square(slopes).sum(axis=0) @ _LOCAL_MEAN)[cells] + 1e-12
    weights = np.zeros(WINDOW_CELLS)
    weights[cells] = np.minimum(np.sort(loudness)[len(cells) // 2] / loudness, 1)
    return weights


def _references(acceleration: Series, end_s: float) -> Floats:
    """Each axis at each lag, filtered as the light is."""
    values = interpolated(acceleration, end_s + _ACC_OFFSETS_S).T
    steps = values[:, 1:] - values[:, :-1]
    lagged = [steps[:, lag : lag + WINDOW_CELLS] for lag in (0, LAG_CELLS, 2 * LAG_CELLS)]
    return np.concatenate(lagged) @ _BAND_PASS


def _cancelled(slopes: Floats, references: Floats, ridge: float) -> Floats:
    gram = references @ references.T
    gram.flat[:: len(gram) + 1] += ridge
    residual: Floats = slopes - np.linalg.solve(gram, references @ slopes.T).T @ references
    return residual
