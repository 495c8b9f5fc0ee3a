"""From uneven times to an even grid. Each cell depends only on its neighbours, never on block edges."""

import math
from itertools import pairwise

import numpy as np

from wearable2mqtt.algorithms.samples import Floats, Series

GRID_HZ = 25
MAX_GAP_S = 1.0
"""A longer silence is a gap, and is not bridged."""

POINTS_PER_CELL = 4
_POINT_OFFSETS = (np.arange(POINTS_PER_CELL) + 0.5) / POINTS_PER_CELL - 0.5
CELL_REACH_S = float(_POINT_OFFSETS[-1]) / GRID_HZ
"""How far on each side of its time a cell of the standard grid reads."""


def interpolated(series: Series, time_s: Floats) -> Floats:
    """Every channel at the given times, by straight lines."""
    values = np.empty((len(time_s), series.values.shape[1]))
    for channel in range(values.shape[1]):
        values[:, channel] = np.interp(time_s, series.time_s, series.values[:, channel])
    return values


def on_grid(series: Series, rate_hz: float = GRID_HZ, first_cell: int | None = None) -> Series:
    """Means over cells centred on the multiples of 1 / `rate_hz`; averaging keeps aliasing down.

    Cells that the samples do not cover, at either end or in a gap, are left out.
    """
    if series.size < 2:
        return series.rows(0, 0)
    gaps = np.flatnonzero(series.time_s[1:] - series.time_s[:-1] > MAX_GAP_S) + 1
    edges = [0, *gaps.tolist(), series.size]
    runs = []
    for first, stop in pairwise(edges):
        if stop - first > 1:
            start = math.ceil(series.time_s[first] * rate_hz + _POINT_OFFSETS[-1])
            end = math.floor(series.time_s[stop - 1] * rate_hz - _POINT_OFFSETS[-1]) + 1
            runs.append(np.arange(start if first_cell is None else max(start, first_cell), end))
    if not runs:
        return series.rows(0, 0)
    cells = np.concatenate(runs)
    points = interpolated(series, ((cells[:, None] + _POINT_OFFSETS) / rate_hz).ravel())
    total = points[0::POINTS_PER_CELL].copy()
    for point in range(1, POINTS_PER_CELL):
        total += points[point::POINTS_PER_CELL]
    return Series(cells / rate_hz, total / POINTS_PER_CELL)
