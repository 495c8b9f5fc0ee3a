"""What the model sees of a window. Nothing here changes when the device is turned or mirrored."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from wearable2mqtt.algorithms.falls.dynamics import descent, peaks, rhythms
from wearable2mqtt.algorithms.falls.spans import (
    QUIETEST_G,
    averager,
    cells_in,
    centred,
    directions_of,
    lengths_of,
    log_level,
    smoother,
)
from wearable2mqtt.algorithms.falls.window import NEAR_S, OFFSETS_S, RANGE_G, Window
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

FINE_EDGES_S = (-1.3, -0.9, -0.65, -0.45, -0.3, -0.14, 0.14, 0.3, 0.5, 0.8, 1.2)
PHASE_EDGES_S = (-3.1, -2.0, -1.2, -0.7, -0.3, 0.3, 0.7, 1.2, 1.8, 2.6, 3.6)
BEFORE_SPAN_S = (-2.5, -1.2)
AFTER_SPAN_S = (1.0, 2.5)
FALL_SPAN_S = (-1.5, 1.0)
POSTURE_SPANS_S = ((-3.1, -1.5), (-0.14, 0.14), (0.6, 1.6), (2.3, 3.6))
LANDING_EDGES_S = (-1.2, -0.8, -0.5, -0.2, 0.2, 0.5, 0.9)
IMPULSE_SPANS_S = ((-0.2, 0.2), (-0.4, 0.4), (-0.3, 0.8))
WEIGHT_SPANS_S = ((-0.8, -0.1), (-1.5, -0.1), (0.15, 0.8))
SPREAD_EDGES_S = (-3.1, -1.2, 0.0, 1.0, 2.0, 3.6)
COMMOTION_SPAN_S = (-1.5, 1.5)
JERKS_G = (0.1, 0.25)
NOISE_FLOOR_G = QUIETEST_G
HARD_G = (1.3, 1.7, 2.1)
LIGHT_G = (0.8, 0.55)
WIDE_RANGE_G = 4.0
HIGHEST_G = 10.0
HIGHEST_RATE_HZ = 100.0
"""Beyond these the model has seen nothing."""


def features(windows: Sequence[Window]) -> Floats:
    """A row for each window."""
    values = np.array([window.values for window in windows])
    smooth, slow = smoother(0.05) @ values, smoother(0.25) @ values
    length, direction = lengths_of(values), directions_of(slow)
    smooth_length = lengths_of(smooth)
    phases, fine = averager(PHASE_EDGES_S), averager(FINE_EDGES_S)
    before, after = (directions_of(averager(span).T @ values) for span in (BEFORE_SPAN_S, AFTER_SPAN_S))
    turning = lengths_of(np.gradient(direction, axis=1)) * GRID_HZ
    return np.column_stack(
        [
            smooth_length @ fine,
            log_level(lengths_of(smooth - slow) @ phases),
            log_level(lengths_of(values - smooth) @ phases),
            log_level(np.abs(smooth_length - np.median(length, axis=1, keepdims=True)) @ phases),
            np.log(turning @ phases + 0.1),
            lengths_of(direction - before) @ phases,
            lengths_of(direction - after) @ phases,
            lengths_of(slow) @ fine,
            *_impact(length, smooth_length),
            _spread((values - slow)[:, cells_in(FALL_SPAN_S)]),
            *(_spread(centred(smooth[:, cells_in(span_s)])) for span_s in pairwise(SPREAD_EDGES_S)),
            *_landing(values, smooth, direction),
            *_weight(length, smooth_length),
            *_commotion(smooth),
            np.sqrt([window.missing_s for window in windows]),
            [_as_sent(window) for window in windows],
            *peaks(windows, values),
            *descent(values, smooth, direction),
            *rhythms(values),
        ]
    )


def _impact(length: Floats, smooth_length: Floats) -> list[Floats]:
    """How hard and how long the impact and the lightness before it were, and whether it stood alone."""
    during = cells_in(FALL_SPAN_S)
    return [
        *(np.sqrt((length[:, during] > level_g).mean(axis=1)) for level_g in HARD_G),
        *(np.sqrt((length[:, during] < level_g).mean(axis=1)) for level_g in LIGHT_G),
        *(
            extreme(signal[:, span], axis=1)
            for signal in (length, smooth_length)
            for extreme in (np.min, np.max)
            for span in (
                cells_in((-3.1, -1.2)),
                cells_in((-1.2, 0.0)),
                cells_in((0.0, 1.0)),
                cells_in((1.0, 3.6)),
            )
        ),
    ]


def _as_sent(window: Window) -> list[float]:
    """What clipping and resampling hide: the true peak and jerk, with the rate that they depend on."""
    values = window.raw_near_impact().values
    samples, limited = max(len(values), 1), np.abs(values).clip(max=WIDE_RANGE_G)
    length, jerk = lengths_of(values), lengths_of(np.diff(values, axis=0))
    excesses = (np.maximum(signal - RANGE_G, 0).sum() / samples for signal in (lengths_of(limited), limited))
    return [
        *(math.sqrt(excess) for excess in excesses),
        length.min(initial=1.0),
        math.log(min(length.max(initial=1.0), HIGHEST_G)),
        math.log(min(jerk.max(initial=0.1), HIGHEST_G)),
        math.log(min(samples / (2 * NEAR_S), HIGHEST_RATE_HZ)),
    ]


def _landing(values: Floats, smooth: Floats, direction: Floats) -> list[Floats]:
    """A fall is stopped from below, as its last posture sees it, and that posture is new and lasts."""
    start, blow, landed, end = (directions_of(averager(span_s).T @ values) for span_s in POSTURE_SPANS_S)
    upward = (smooth * landed).sum(axis=2)
    spans = averager(LANDING_EDGES_S)
    return [
        upward @ spans,
        lengths_of(smooth - upward[..., None] * landed) @ spans,
        *(lengths_of(a - b) for a, b in ((landed, end), (start, end), (blow, landed), (blow, start))),
        lengths_of(direction[:, cells_in((-3.1, -0.8))] - end).min(axis=1),
        lengths_of(direction[:, cells_in((0.8, 3.6))] - start).min(axis=1),
        *(lengths_of(averager(span_s).T @ values - landed) for span_s in IMPULSE_SPANS_S),
    ]


def _weight(length: Floats, smooth_length: Floats) -> list[Floats]:
    """Lightness and heaviness on either side of the impact, against what this sensor reads at rest."""
    one_g = np.median(length[:, cells_in((1.5, 3.6))], axis=1, keepdims=True).clip(0.9, 1.1)
    excess = smooth_length / one_g - 1
    return [np.maximum(sign * excess, 0) @ averager(span_s) for span_s in WEIGHT_SPANS_S for sign in (-1, 1)]


def _commotion(smooth: Floats) -> list[Floats]:
    """When the jerks come and how they are spread: a knock is one, and a body lands in several."""
    during = cells_in(COMMOTION_SPAN_S)
    jerk, time_s = (
        lengths_of(np.diff(smooth, axis=1))[:, during.start - 1 : during.stop - 1],
        OFFSETS_S[during],
    )
    share = jerk**2 / (np.square(jerk).sum(axis=1, keepdims=True) + 1e-6)
    centre_s = share @ time_s
    return [
        centre_s,
        np.sqrt(np.abs(share @ time_s**2 - centre_s**2)),
        -(share * np.log(share + 1e-9)).sum(axis=1),
        log_level(jerk.sum(axis=1)),
        *(np.sqrt((jerk > level_g).mean(axis=1)) for level_g in JERKS_G),
    ]


def _spread(movement: Floats) -> Floats:
    """A knock shakes the device along one line; a fall throws it about in all three directions."""
    variances = np.linalg.eigvalsh(movement.transpose(0, 2, 1) @ movement / movement.shape[1])
    return log_level(np.sqrt(np.abs(variances)))
