"""A close look at one still minute: is anything alive in it, and could this sensor tell?"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.stream import Stream
from wearable2mqtt.algorithms.wear.thresholds import G_SQUARED, WINDOW_S, variance_of

MINUTE_S = 60
MIN_COVERED_S = 45
LONGEST_BUNCH_S = 3.0
FINE_STEP_G = 0.009
DITHER_STEPS = 0.4
"""With less noise than this, a movement smaller than one step may leave no trace."""
FINE_NOISE_G_PER_ROOT_HZ = (1e-6, 0.0016)
"""Below this the axes are dead; above it a sleeper's breathing is lost in the noise."""
BREATHING_OVER_NOISE = 5.0
BREATHING_OVER_SWAY = 1.5
"""Breathing is a peak. A knock or a flickering last bit is at least as strong at lower frequencies."""
RIGID_G = 0.002
INERT_NOISE_G_PER_ROOT_HZ = 0.0045
INERT_PEAK_OVER_NOISE = 1.6
"""Averaging minutes steadies the noise, so far fainter breathing shows than in one."""

_POINTS = 240
_TAPER = np.hanning(_POINTS)[:, None]
_DENSITY = 2 * MINUTE_S / _POINTS / float(np.square(_TAPER).sum())
_PEAK_BINS = 5


def _band(low_hz: float, high_hz: float) -> slice:
    return slice(round(low_hz * MINUTE_S), round(high_hz * MINUTE_S))


_SWAY, _BREATHING, _NOISE = _band(0.05, 0.13), _band(0.13, 0.55), _band(0.6, 1.6)


class StillMinute(NamedTuple):
    poses: Floats
    """The mean of each third of the minute, in g."""
    variance: float
    power: Floats
    """The spectrum of the tilt."""
    breathing: bool
    resolving: bool
    """A movement smaller than the noise would leave a trace in a long enough average."""

    @property
    def sensitive(self) -> bool:
        """Fine and quiet enough to show breathing."""
        return self.resolving and noise_of(self.power) < FINE_NOISE_G_PER_ROOT_HZ[1] ** 2


def inspect(stream: Stream, now_s: float) -> StillMinute | None:
    """None where the stream is too slow, or much of the minute is missing."""
    time_s, values = stream.raw(now_s - MINUTE_S)
    if len(values) < _POINTS or np.diff(time_s).clip(max=LONGEST_BUNCH_S).sum() < MIN_COVERED_S:
        return None
    # By count and not by time: interpolating across bunches or dropouts shapes noise like breathing.
    edges = np.arange(_POINTS + 1) * len(values) // _POINTS
    points = np.add.reduceat(values, edges[:-1]) / np.diff(edges)[:, None]
    power = _tilt_spectrum(points)
    window = values[-round(len(values) * WINDOW_S / MINUTE_S) :]
    step_g, variance = resolution_g(window), variance_of(window)
    fine = step_g <= FINE_STEP_G and noise_of(power) > FINE_NOISE_G_PER_ROOT_HZ[0] ** 2
    floor = max(BREATHING_OVER_NOISE * noise_of(power), BREATHING_OVER_SWAY * float(power[_SWAY].mean()))
    return StillMinute(
        poses=points.reshape(3, -1, 3).mean(axis=1),
        variance=variance,
        power=power,
        breathing=fine and breathing_peak_of(power) > floor,
        resolving=fine and variance >= (DITHER_STEPS * step_g) ** 2 * G_SQUARED,
    )


def is_inert(minutes: Sequence[StillMinute]) -> bool:
    """Whether several minutes together show only noise, and the smooth drift of a band that cools."""
    power = np.mean([minute.power for minute in minutes], axis=0)
    poses = np.vstack([minute.poses for minute in minutes])
    curve = np.vander(np.linspace(-1, 1, len(poses)), 3)
    return (
        all(minute.resolving for minute in minutes)
        and noise_of(power) < INERT_NOISE_G_PER_ROOT_HZ**2
        and breathing_peak_of(power) < INERT_PEAK_OVER_NOISE * noise_of(power)
        and float(np.abs(poses - curve @ np.linalg.lstsq(curve, poses)[0]).max()) < RIGID_G
    )


def noise_of(power: Floats) -> float:
    return float(power[_NOISE].mean())


def breathing_peak_of(power: Floats) -> float:
    return float(np.convolve(power[_BREATHING], np.ones(_PEAK_BINS), "valid").max()) / _PEAK_BINS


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
