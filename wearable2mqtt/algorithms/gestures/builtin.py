"""Gestures that need no teaching. They use the accelerometer alone, any way round and on either arm."""

from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.movements import Trigger
from wearable2mqtt.algorithms.gestures.recogniser import Verdict
from wearable2mqtt.algorithms.gestures.shapes import END_CELLS, spread_g
from wearable2mqtt.algorithms.gestures.warping import rms
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

BUILTIN_TRIGGER = Trigger(level_g=0.1, pause_s=0.4)
DURATION_RANGE_S = (0.7, 3.5)
LEAST_SPREAD_G = 0.25
LEAD_IN_S, MAX_UNREST_G = 1.0, 0.12

TWIST_SWING_G = 0.9
"""Gravity moves this far when the wrist turns by 54 degrees."""
TWIST_EVENNESS = 0.6
"""The smallest stroke as a share of the largest."""
TWIST_MAX_DRIFT = 0.4
"""From the first posture to the last, as a share of the largest stroke."""
TWIST_MAX_PERIOD_S = 1.2
TWIST_MAX_JOLT = 0.45
"""The change in the acceleration's length, as a share of the whole change."""
TWIST_MAX_OFF_PLANE = 0.22
SHAKE_STROKES, SHAKE_SWING_G, SHAKE_MAX_STROKE_S = 6, 2.1, 0.22


class _Swings(NamedTuple):
    """The strokes to and fro along the direction in which the acceleration varies most."""

    sizes_g: Floats
    ends_s: Floats
    off_plane: float
    """The spread along the quietest direction, as a share of that along the main one."""


def judge_builtin(movement: Example, names: tuple[str, ...]) -> Verdict | None:
    acceleration = movement.inside("acc")
    if acceleration is None or not DURATION_RANGE_S[0] <= movement.span.duration_s <= DURATION_RANGE_S[1]:
        return None
    before = movement.grids["acc"].between(movement.span.start_s - LEAD_IN_S, movement.span.start_s)
    if spread_g(acceleration) < LEAST_SPREAD_G or spread_g(before.values) > MAX_UNREST_G:
        return None
    swings = _swings(acceleration)
    for name, margin in (
        ("double_twist", _twist_margin(acceleration, swings)),
        ("shake", _shake_margin(swings)),
    ):
        if name in names and margin >= 1:
            return Verdict(name, _confidence(margin), "imu")
    return None


def shake_confidence(acceleration: Floats, strokes: int) -> float | None:
    """None unless it holds so many hard, quick strokes."""
    if len(acceleration) < strokes or spread_g(acceleration) < LEAST_SPREAD_G:
        return None
    margin = _shake_margin(_swings(acceleration), strokes)
    return _confidence(margin) if margin >= 1 else None


def _confidence(margin: float) -> float:
    return float(1 - 0.5 / margin**4)


def _twist_margin(acceleration: Floats, swings: _Swings) -> float:
    """By what factor the weakest condition is met. Out and back twice: gravity turns and keeps its length."""
    if len(swings.sizes_g) != 4:
        return 0.0
    largest_g = swings.sizes_g.max()
    drift_g = np.linalg.norm(acceleration[:END_CELLS].mean(axis=0) - acceleration[-END_CELLS:].mean(axis=0))
    jolt = rms(norm(acceleration) - 1) / spread_g(acceleration)
    return float(
        min(
            swings.sizes_g.mean() / TWIST_SWING_G,
            swings.sizes_g.min() / largest_g / TWIST_EVENNESS,
            TWIST_MAX_DRIFT * largest_g / (drift_g + 1e-6),
            TWIST_MAX_PERIOD_S / (swings.ends_s[2] - swings.ends_s[0]),
            TWIST_MAX_JOLT / (jolt + 1e-6),
            TWIST_MAX_OFF_PLANE / (swings.off_plane + 1e-6),
        )
    )


def _shake_margin(swings: _Swings, strokes: int = SHAKE_STROKES) -> float:
    """Three hard, quick strokes each way, or more."""
    if len(swings.sizes_g) < strokes:
        return 0.0
    stroke_s = np.median(swings.ends_s[2:] - swings.ends_s[:-2]) / 2
    return float(min(np.sort(swings.sizes_g)[-strokes] / SHAKE_SWING_G, SHAKE_MAX_STROKE_S / stroke_s))


def _swings(acceleration: Floats) -> _Swings:
    centred = acceleration - acceleration.mean(axis=0)
    variances, directions = np.linalg.eigh(centred.T @ centred)
    along = centred @ directions[:, -1]
    turns = _turning_points(along.tolist(), 0.35 * float(np.ptp(along)))
    off_plane = float(np.sqrt(max(variances[0], 0) / variances[-1]))
    return _Swings(np.abs(np.diff(along[turns])), np.array(turns[1:]) / GRID_HZ, off_plane)


def _turning_points(signal: list[float], least: float) -> list[int]:
    """The extremes between which the signal moves by at least `least`, from the first to the last."""
    turns: list[int] = []
    lowest = highest = direction = 0
    for index, value in enumerate(signal):
        lowest = index if value < signal[lowest] else lowest
        highest = index if value > signal[highest] else highest
        if direction <= 0 and value - signal[lowest] >= least:
            turns.append(lowest)
            direction, highest = 1, index
        elif direction >= 0 and signal[highest] - value >= least:
            turns.append(highest)
            direction, lowest = -1, index
    return [*turns, highest if direction > 0 else lowest]
