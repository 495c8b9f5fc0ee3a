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
_CELL_REACH = float(_POINT_OFFSETS[-1])
CELL_REACH_S = _CELL_REACH / GRID_HZ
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
    time_s, runs = series.time_s, []
    for first, stop in pairwise(_run_edges(time_s)):
        if stop - first > 1:
            start = math.ceil(float(time_s[first]) * rate_hz + _CELL_REACH)
            end = math.floor(float(time_s[stop - 1]) * rate_hz - _CELL_REACH) + 1
            runs.append(np.arange(start if first_cell is None else max(start, first_cell), end, dtype=float))
    if not runs:
        return series.rows(0, 0)
    cells = np.concatenate(runs) if len(runs) > 1 else runs[0]
    points = interpolated(series, ((cells[:, None] + _POINT_OFFSETS) / rate_hz).ravel())
    total = points[0::POINTS_PER_CELL] + points[1::POINTS_PER_CELL]
    for point in range(2, POINTS_PER_CELL):
        total += points[point::POINTS_PER_CELL]
    return Series(cells / rate_hz, total / POINTS_PER_CELL)


def _run_edges(time_s: Floats) -> list[int]:
    """The first row of each run between gaps, and the end of the last."""
    if float(time_s[-1]) - float(time_s[0]) <= MAX_GAP_S:
        return [0, len(time_s)]
    before_gaps = (time_s[1:] - time_s[:-1] > MAX_GAP_S).nonzero()[0].tolist()
    return [0, *(row + 1 for row in before_gaps), len(time_s)]
