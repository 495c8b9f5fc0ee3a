"""What the model sees of a window. Nothing here changes when the device is turned or mirrored."""

import math
from collections.abc import Sequence
from functools import cache
from itertools import pairwise

import numpy as np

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
NOISE_FLOOR_G = 0.02
"""Added before taking logarithms, so that a quiet sensor cannot be told from a noisy one."""
HARD_G = (1.3, 1.7, 2.1)
LIGHT_G = (0.8, 0.55)
WIDE_RANGE_G = 4.0
HIGHEST_G = 10.0
HIGHEST_RATE_HZ = 100.0
"""Beyond these the model has seen nothing."""


def features(windows: Sequence[Window]) -> Floats:
    """A row for each window."""
    values = np.array([window.values for window in windows])
    smooth, slow = _smoother(0.05) @ values, _smoother(0.25) @ values
    length, direction = _length(values), _unit(slow)
    smooth_length = _length(smooth)
    phases, fine = _averager(PHASE_EDGES_S), _averager(FINE_EDGES_S)
    before, after = (_unit(_averager(span).T @ values) for span in (BEFORE_SPAN_S, AFTER_SPAN_S))
    turning = _length(np.gradient(direction, axis=1)) * GRID_HZ
    return np.column_stack(
        [
            smooth_length @ fine,
            _log(_length(smooth - slow) @ phases),
            _log(_length(values - smooth) @ phases),
            _log(np.abs(smooth_length - np.median(length, axis=1, keepdims=True)) @ phases),
            np.log(turning @ phases + 0.1),
            _length(direction - before) @ phases,
            _length(direction - after) @ phases,
            _length(slow) @ fine,
            *_impact(length, smooth_length),
            _spread((values - slow)[:, _within(FALL_SPAN_S)]),
            *(_spread(_centred(smooth[:, _within(span_s)])) for span_s in pairwise(SPREAD_EDGES_S)),
            *_landing(values, smooth, direction),
            *_weight(length, smooth_length),
            *_commotion(smooth),
            np.sqrt([window.missing_s for window in windows]),
            [_as_sent(window) for window in windows],
        ]
    )


def _impact(length: Floats, smooth_length: Floats) -> list[Floats]:
    """How hard and how long the impact and the lightness before it were, and whether it stood alone."""
    during = _within(FALL_SPAN_S)
    return [
        *(np.sqrt((length[:, during] > level_g).mean(axis=1)) for level_g in HARD_G),
        *(np.sqrt((length[:, during] < level_g).mean(axis=1)) for level_g in LIGHT_G),
        *(
            extreme(signal[:, span], axis=1)
            for signal in (length, smooth_length)
            for extreme in (np.min, np.max)
            for span in (
                _within((-3.1, -1.2)),
                _within((-1.2, 0.0)),
                _within((0.0, 1.0)),
                _within((1.0, 3.6)),
            )
        ),
    ]


def _as_sent(window: Window) -> list[float]:
    """What clipping and resampling hide: the true peak and jerk, with the rate that they depend on."""
    values = window.raw_near_impact().values
    samples, limited = max(len(values), 1), np.abs(values).clip(max=WIDE_RANGE_G)
    length, jerk = _length(values), _length(np.diff(values, axis=0))
    excesses = (np.maximum(signal - RANGE_G, 0).sum() / samples for signal in (_length(limited), limited))
    return [
        *(math.sqrt(excess) for excess in excesses),
        length.min(initial=1.0),
        math.log(min(length.max(initial=1.0), HIGHEST_G)),
        math.log(min(jerk.max(initial=0.1), HIGHEST_G)),
        math.log(min(samples / (2 * NEAR_S), HIGHEST_RATE_HZ)),
    ]


def _landing(values: Floats, smooth: Floats, direction: Floats) -> list[Floats]:
    """A fall is stopped from below, as its last posture sees it, and that posture is new and lasts."""
    start, blow, landed, end = (_unit(_averager(span_s).T @ values) for span_s in POSTURE_SPANS_S)
    upward = (smooth * landed).sum(axis=2)
    spans = _averager(LANDING_EDGES_S)
    return [
        upward @ spans,
        _length(smooth - upward[..., None] * landed) @ spans,
        *(_length(a - b) for a, b in ((landed, end), (start, end), (blow, landed), (blow, start))),
        _length(direction[:, _within((-3.1, -0.8))] - end).min(axis=1),
        _length(direction[:, _within((0.8, 3.6))] - start).min(axis=1),
        *(_length(_averager(span_s).T @ values - landed) for span_s in IMPULSE_SPANS_S),
    ]


def _weight(length: Floats, smooth_length: Floats) -> list[Floats]:
    """Lightness and heaviness on either side of the impact, against what this sensor reads at rest."""
    one_g = np.median(length[:, _within((1.5, 3.6))], axis=1, keepdims=True).clip(0.9, 1.1)
    excess = smooth_length / one_g - 1
    return [np.maximum(sign * excess, 0) @ _averager(span_s) for span_s in WEIGHT_SPANS_S for sign in (-1, 1)]


def _commotion(smooth: Floats) -> list[Floats]:
    """When the jerks come and how they are spread: a knock is one, and a body lands in several."""
    during = _within(COMMOTION_SPAN_S)
    jerk, time_s = _length(np.diff(smooth, axis=1))[:, during.start - 1 : during.stop - 1], OFFSETS_S[during]
    share = jerk**2 / (np.square(jerk).sum(axis=1, keepdims=True) + 1e-6)
    centre_s = share @ time_s
    return [
        centre_s,
        np.sqrt(np.abs(share @ time_s**2 - centre_s**2)),
        -(share * np.log(share + 1e-9)).sum(axis=1),
        _log(jerk.sum(axis=1)),
        *(np.sqrt((jerk > level_g).mean(axis=1)) for level_g in JERKS_G),
    ]


def _spread(movement: Floats) -> Floats:
    """A knock shakes the device along one line; a fall throws it about in all three directions."""
    variances = np.linalg.eigvalsh(movement.transpose(0, 2, 1) @ movement / movement.shape[1])
    return _log(np.sqrt(np.abs(variances)))


def _centred(vectors: Floats) -> Floats:
    centred: Floats = vectors - vectors.mean(axis=1, keepdims=True)
    return centred


def _length(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def _unit(vectors: Floats) -> Floats:
    return vectors / np.maximum(_length(vectors), 0.1)[..., None]


def _log(level_g: Floats) -> Floats:
    return np.log(level_g + NOISE_FLOOR_G)


@cache
def _within(span_s: tuple[float, float]) -> slice:
    return slice(*OFFSETS_S.searchsorted(span_s).tolist())


@cache
def _averager(edges_s: tuple[float, ...]) -> Floats:
    """Time by span: multiplying by it takes the mean between each pair of edges."""
    inside = np.column_stack([(start <= OFFSETS_S) & (end > OFFSETS_S) for start, end in pairwise(edges_s)])
    weights: Floats = inside / inside.sum(axis=0)
    return weights


@cache
def _smoother(width_s: float) -> Floats:
    """A Gaussian filter as a matrix."""
    bell = np.exp(-0.5 * np.square((OFFSETS_S[:, None] - OFFSETS_S) / width_s))
    bell[bell < 1e-6] = 0.0
    weights: Floats = bell / bell.sum(axis=1, keepdims=True)
    return weights
