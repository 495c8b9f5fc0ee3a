"""The features that tell a body coming down from an arm being flung: its peaks, its descent, its rhythms."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.falls.spans import (
    cells_in,
    centred,
    directions_of,
    lengths_of,
    log_level,
    smoother,
)
from wearable2mqtt.algorithms.falls.window import OFFSETS_S, Window
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

DURING_SPAN_S = (-1.5, 1.5)
REST_SPAN_S = (1.5, 3.6)
PEAK_EDGES_S = (-3.1, -1.5, -0.7, -0.2, 0.2, 0.7, 1.5, 3.6)
PEAK_RANGE_G = (0.2, 8.0)
PEAK_LEVELS_G = (1.3, 1.8, 2.5)
LENGTH_RANKS = [0, 3, 8, -20, -12, -8, -5, -3, -2, -1]
JERK_RANKS = [-35, -20, -12, -7, -4, -2, -1]
TURN_EDGES_S = (-1.5, -0.2, 0.3, 1.5)
TURN_LAGS = (5, 12, 25)
RHYTHM_EDGES_S = (-3.1, -1.0, 1.0, 3.6)
BAND_EDGES_HZ = (0.0, 1.2, 2.4, 4.0, 7.0, 13.0)


def peaks(windows: Sequence[Window], values: Floats) -> list[Floats]:
    """When the blows come, how many there are, and how their sizes tail off."""
    envelope = np.log(np.array([_envelope_g(window) for window in windows]).clip(*PEAK_RANGE_G))
    jerk = log_level(lengths_of(np.diff(values, axis=1, prepend=values[:, :1])))
    starts, during = OFFSETS_S.searchsorted(PEAK_EDGES_S[:-1]), cells_in(DURING_SPAN_S)
    inner = envelope[:, during][:, 1:-1]
    crests = (inner > envelope[:, during][:, :-2]) & (inner >= envelope[:, during][:, 2:])
    return [
        *(np.maximum.reduceat(signal, starts, axis=1) for signal in (envelope, jerk)),
        np.sort(envelope[:, during])[:, LENGTH_RANKS],
        np.sort(jerk[:, during])[:, JERK_RANKS],
        *(np.sqrt((crests & (inner > np.log(level_g))).sum(axis=1)) for level_g in PEAK_LEVELS_G),
    ]


def descent(values: Floats, smooth: Floats, direction: Floats) -> list[Floats]:
    """The downward speed gained and lost, by three guesses at down; and how fast the device turns."""
    quick_direction = directions_of(smoother(0.12) @ values)
    one_g = np.median(lengths_of(values[:, cells_in(REST_SPAN_S)]), axis=1, keepdims=True).clip(0.9, 1.1)
    during, columns = cells_in(DURING_SPAN_S), []
    blow = cells_in((-0.18, 0.3))
    for upward in (lengths_of(smooth), *((smooth * up).sum(axis=2) for up in (direction, quick_direction))):
        speed = np.cumsum(upward[:, during] / one_g - 1, axis=1) / GRID_HZ
        columns += [
            (np.maximum.accumulate(speed, axis=1) - speed).max(axis=1),
            (speed - np.minimum.accumulate(speed, axis=1)).max(axis=1),
            speed[:, [blow.start - during.start, blow.stop - during.start, -1]],
        ]
    turning = lengths_of(np.diff(quick_direction, axis=1))
    columns += [log_level(turning[:, cells_in(span_s)].sum(axis=1)) for span_s in pairwise(TURN_EDGES_S)]
    for lag in TURN_LAGS:
        turn = lengths_of(quick_direction[:, lag:] - quick_direction[:, :-lag])
        split_s = -lag / 2 / GRID_HZ
        columns += [turn[:, cells_in(span_s)].max(axis=1) for span_s in ((-1.6, split_s), (split_s, 1.2))]
    return columns


def rhythms(values: Floats) -> list[Floats]:
    """The movement in each band of frequencies, before, during and after: of the axes, and of the length."""
    columns = []
    for span_s in pairwise(RHYTHM_EDGES_S):
        part = values[:, cells_in(span_s)]
        taper, bands = _taper_and_bands(part.shape[1])
        for signal in (part, lengths_of(part)[..., None]):
            power = np.square(np.abs(np.fft.rfft(centred(signal) * taper, axis=1))).sum(axis=2)
            columns.append(log_level(np.sqrt(power @ bands)))
    return columns


def _envelope_g(window: Window) -> Floats:
    """The unclipped length at its highest in each cell."""
    time_s, length = window.raw.time_s - window.impact_s, norm(window.raw.values)
    envelope: Floats = np.interp(OFFSETS_S, time_s, length)
    cells = np.rint((time_s - OFFSETS_S[0]) * GRID_HZ).astype(np.intp)
    inside = (cells >= 0) & (cells < len(OFFSETS_S))
    np.maximum.at(envelope, cells[inside], length[inside])
    return envelope


@cache
def _taper_and_bands(cells: int) -> tuple[Floats, Floats]:
    hz = np.fft.rfftfreq(cells, 1 / GRID_HZ)
    bands = np.column_stack([(low <= hz) & (hz < high) for low, high in pairwise(BAND_EDGES_HZ)])
    return np.hanning(cells)[:, None] * 2 / cells, bands.astype(np.float64)
