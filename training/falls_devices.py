"""Other devices and other people, imitated: the same movement as another sensor or body would give it."""

import numpy as np

from wearable2mqtt.algorithms.dsp import moving_mean
from wearable2mqtt.algorithms.resampling import interpolated
from wearable2mqtt.algorithms.samples import Series

WORKING_HZ = 100
RATES_HZ = (12.5, 12.5, 16.0, 20.0, 25.0, 32.0, 50.0, 100.0)


def resampled(series: Series, rate_hz: float, phase: float = 0.0) -> Series:
    time_s = np.arange(series.time_s[0] + phase / rate_hz, series.time_s[-1], 1 / rate_hz)
    return Series(time_s, interpolated(series, time_s))


def smoothed(series: Series, width_s: float) -> Series:
    """Of a series at `WORKING_HZ`."""
    width = round(width_s * WORKING_HZ) | 1
    return Series(series.time_s, np.column_stack([moving_mean(axis, width) for axis in series.values.T]))


def as_another_body(series: Series, rng: np.random.Generator) -> Series:
    """Faster or slower about time 0, harder or softer, and with the device strapped on at another angle."""
    series = resampled(Series(series.time_s * np.exp(rng.normal(0, 0.13)), series.values), WORKING_HZ)
    posture = smoothed(series, 1.0).values
    posture /= np.maximum(np.linalg.norm(posture, axis=1, keepdims=True), 0.5)
    force = rng.uniform(0.55, 0.8) if rng.random() < 0.25 else rng.uniform(0.8, 1.2)
    values = posture + (series.values - posture) * force
    # Features ignore the angle, but clipping, which acts on each axis, does not.
    turn = np.linalg.qr(np.eye(3) + rng.normal(0, 0.25, (3, 3))).Q
    return Series(series.time_s, values @ turn)


def with_a_twist(series: Series, rng: np.random.Generator) -> Series:
    """The hand turns on its way down, and so lands in another posture."""
    time_s, values = series
    axis = rng.normal(size=3)
    axis /= np.linalg.norm(axis)
    done = 0.5 + np.tanh((time_s - rng.uniform(-0.6, 0.4)) / rng.uniform(0.25, 0.6)) / 2
    angle, along = rng.normal(0, 0.7) * done[:, None], np.outer(values @ axis, axis)
    return Series(time_s, along + (values - along) * np.cos(angle) + np.cross(axis, values) * np.sin(angle))


def held_still(series: Series, at_s: float) -> Series:
    """At rest in the posture of that moment: after it if it follows time 0, and otherwise before it."""
    time_s, values = series
    posture = values[np.abs(time_s - at_s).argsort()[: WORKING_HZ // 3]].mean(axis=0)
    share = np.clip(np.sign(at_s) * (time_s - at_s) / 0.2, 0, 1)[:, None]
    return Series(time_s, values + share * (posture / max(float(np.linalg.norm(posture)), 0.3) - values))


def as_another_device(series: Series, rng: np.random.Generator) -> Series:
    """Another filter, rate, calibration, noise, resolution, range and timing. Takes `WORKING_HZ`."""
    if rng.random() < 0.25:
        # Some watches filter so heavily that a fall peaks at 2 to 3 g.
        width_s = rng.uniform(0.04, 0.13)
        series = smoothed(smoothed(series, width_s), width_s)
    elif rng.random() < 0.3:
        series = smoothed(series, rng.uniform(0.02, 0.09))
    time_s, values = resampled(series, RATES_HZ[rng.integers(len(RATES_HZ))], rng.random())
    values = values * rng.normal(1, 0.025, 3) + rng.normal(0, 0.025, 3)
    values += rng.normal(0, rng.uniform(0, 0.015), values.shape)
    if rng.random() < 0.3:
        values = np.round(values * 64) / 64
    if rng.random() < 0.3:
        values = values.clip(-2, 2)
    if rng.random() < 0.2:
        packet_s = rng.uniform(0.05, 0.4)
        time_s = np.ceil(time_s / packet_s) * packet_s - packet_s / 2
    return Series(time_s, values)


def with_movement(series: Series, movement: Series, start_s: float, end_s: float) -> Series:
    """With someone else's arm movement added between two times, fading in and out."""
    added = interpolated(movement, series.time_s - series.time_s[0] + movement.time_s[0])
    share = np.clip(np.minimum(series.time_s - start_s, end_s - series.time_s) / 0.5, 0, 1)[:, None]
    if not share.any():
        return series
    moved = series.values + share * (added - added[share[:, 0] > 0].mean(axis=0))
    # Keep gravity's size: the movement lends its own departures from 1 g, not those of the sum.
    wanted = np.linalg.norm(series.values, axis=1, keepdims=True)
    wanted += share * (np.linalg.norm(added, axis=1, keepdims=True) - 1)
    return Series(
        series.time_s, moved * wanted / np.maximum(np.linalg.norm(moved, axis=1, keepdims=True), 0.1)
    )
