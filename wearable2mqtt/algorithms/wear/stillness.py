"""A close look at one still minute: is anything alive in it, and could this sensor tell?"""

from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.stream import Stream
from wearable2mqtt.algorithms.wear.thresholds import G_SQUARED, WINDOW_S, variance_of

MINUTE_S = 60
MIN_RATE_HZ = 5.0
FINE_STEP_G = 0.009
DITHER_STEPS = 0.4
"""With less noise than this, a movement smaller than one step may leave no trace."""
FINE_NOISE_G_PER_ROOT_HZ = (1e-6, 0.0016)
"""Below this the axes are dead; above it a sleeper's breathing is lost in the noise."""
BREATHING_OVER_NOISE = 5.0
BREATHING_OVER_SWAY = 1.5
"""Breathing is a peak. A knock or a flickering last bit is at least as strong at lower frequencies."""

_CELLS = MINUTE_S * GRID_HZ
_CELLS_PER_POINT = 5
_TAPER = np.hanning(_CELLS // _CELLS_PER_POINT)[:, None]
_DENSITY = 2 * _CELLS_PER_POINT / GRID_HZ / float(np.square(_TAPER).sum())
_PEAK_BINS = 5


def _band(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz * MINUTE_S), round(high_hz * MINUTE_S))


_SWAY, _BREATHING, _NOISE = _band(0.05, 0.13), _band(0.13, 0.55), _band(0.6, 1.6)


class StillMinute(NamedTuple):
    poses: Floats
    """The mean of each third of the minute, in g."""
    variance: float
    breathing: bool
    sensitive: bool
    """Fine and quiet enough to show breathing."""


def inspect(stream: Stream, now_s: float) -> StillMinute | None:
    """None where the stream is too slow, or had a gap."""
    if stream.rate_hz() < MIN_RATE_HZ or (minute := stream.recent(MINUTE_S)).size < _CELLS:
        return None
    points = minute.values.reshape(-1, _CELLS_PER_POINT, 3).mean(axis=1)
    power = _tilt_spectrum(points)
    noise = float(power[_NOISE].mean())
    peak = float(np.convolve(power[_BREATHING], np.ones(_PEAK_BINS), "valid").max()) / _PEAK_BINS
    raw = stream.raw(now_s - WINDOW_S).values
    step_g, variance = resolution_g(raw), variance_of(raw)
    fine = step_g <= FINE_STEP_G
    dithered = variance >= (DITHER_STEPS * min(step_g, 1.0)) ** 2 * G_SQUARED
    live = noise**0.5 > FINE_NOISE_G_PER_ROOT_HZ[0]
    floor = max(BREATHING_OVER_NOISE * noise, BREATHING_OVER_SWAY * float(power[_SWAY].mean()))
    return StillMinute(
        poses=points.reshape(3, -1, 3).mean(axis=1),
        variance=variance,
        breathing=fine and live and peak > floor,
        sensitive=fine and dithered and live and noise**0.5 < FINE_NOISE_G_PER_ROOT_HZ[1],
    )


def resolution_g(values: Floats) -> float:
    """The smallest step between samples; infinite if they are all alike."""
    steps = np.abs(np.diff(values, axis=0))
    return float(steps.min(initial=np.inf, where=steps > 1e-9))


def _tilt_spectrum(points: Floats) -> Floats:
    """Power across gravity, in g²/Hz. Breathing turns a sensor; a shaking floor mostly lifts it."""
    pose = points.mean(axis=0)
    up = pose / max(float(np.linalg.norm(pose)), 1e-9)
    change = points - pose
    tilt = change - np.outer(change @ up, up)
    power: Floats = np.square(np.abs(np.fft.rfft(tilt * _TAPER, axis=0))).sum(axis=1) * _DENSITY
    return power
