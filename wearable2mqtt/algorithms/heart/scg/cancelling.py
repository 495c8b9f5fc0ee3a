"""Taking the body's movement out of the sensor near the heart, with one that is far from it."""

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.heart.scg.alignment import Alignment
from wearable2mqtt.algorithms.heart.scg.matching import TINY
from wearable2mqtt.algorithms.heart.scg.options import CancellingName
from wearable2mqtt.algorithms.heart.scg.vibration import (
    MOVING_VARIANCE_G2,
    Band,
    band_passed,
    cells,
    envelope,
)
from wearable2mqtt.algorithms.samples import Floats, Series

RECTIFYING: tuple[CancellingName, ...] = ("total", "z")
"""These fold the wave over, so its peaks and troughs no longer mark the valves."""

MIN_PAIRED_S = 2.0
LAGS = (-4, -2, 0, 2, 4)
RIDGE_G = 0.002
"""Movement weaker than this is left alone, or the far sensor's faint heartbeat would cancel the near one."""
MAX_MOVEMENT_LIKENESS = 0.6
"""A remainder that swells and fades with the movement is steps, not heartbeats."""
MAX_STEP_LIKENESS = 0.6


def cancelled(name: CancellingName, near: Series, far: Series, alignment: Alignment, band: Band) -> Series:
    """The near sensor's band without the movement; blank if that would not go."""
    near, far_values = alignment.paired(near, far)
    if near.size < cells(MIN_PAIRED_S):
        return near.rows(0, 0)
    turned = far_values @ alignment.rotation
    movement = band_passed(Series(near.time_s, turned), band).values
    time_s, remainder = band_passed(
        Series(near.time_s, _combined(name, near.values, far_values, turned)), band
    )
    if name == "adaptive":
        time_s, remainder = _regressed(Series(time_s, remainder), movement)
        movement = movement[max(LAGS) : -max(LAGS)]
    if _correlation(envelope(remainder), envelope(movement)) > MAX_MOVEMENT_LIKENESS:
        remainder[:] = 0
    return Series(time_s, remainder)


def keeps_step(movement: Series, period_s: float) -> bool:
    """Whether the body's movement repeats with that period, so that the beats may be its steps."""
    if not movement.size:
        return False
    time_s, total = movement.time_s, norm(movement.values)
    later = time_s >= time_s[0] + period_s
    if total.var() < MOVING_VARIANCE_G2 or not later.any():
        return False
    return _correlation(total[later], np.interp(time_s[later] - period_s, time_s, total)) > MAX_STEP_LIKENESS


def _combined(name: CancellingName, near: Floats, far: Floats, turned: Floats) -> Floats:
    """Three axes; the methods that give one signal put it on z."""
    if name == "adaptive":
        return near - turned
    if name == "total":
        signal = norm(near - turned)
    elif name == "z":
        signal = np.abs(near[:, 2] - turned[:, 2])
    else:
        signal = near[:, 2] + far[:, 2] if name == "adder" else near[:, 2] - far[:, 2]
    return np.outer(signal, (0.0, 0.0, 1.0))


def _regressed(difference: Series, movement: Floats) -> Series:
    """Remove what is left because two places on a chest move with unequal gain and delay."""
    reach = max(LAGS)
    time_s, values = difference.rows(reach, -reach)
    lagged = np.hstack([movement[reach + lag : reach + lag + len(values)] for lag in LAGS])
    gram = lagged.T @ lagged
    ridge = len(values) * RIDGE_G**2 + 1e-9 * np.trace(gram)
    weights = np.linalg.solve(gram + ridge * np.eye(len(gram)), lagged.T @ values)
    return Series(time_s, values - lagged @ weights)


def _correlation(first: Floats, second: Floats) -> float:
    first, second = first - first.mean(), second - second.mean()
    return float(first @ second / (np.linalg.norm(first) * np.linalg.norm(second) + TINY))
