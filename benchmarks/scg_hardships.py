"""A real chest recording, made harder in the ways that posture, mounting and a weak heartbeat do."""

from collections.abc import Callable

import numpy as np
from scipy import signal
from scipy.spatial.transform import Rotation

from wearable2mqtt.algorithms.samples import Floats

HEART_BAND_HZ = (8, 40)
TREMOR_BAND_HZ = (7, 13)
TURN_EVERY_S = 20
JOLT_EVERY_S = 17


def turned(table: Floats) -> Floats:
    """Another mounting every few breaths, and a third of the strength."""
    time_s, rest = table[:, 0], table[:, 1:].mean(axis=0)
    turns = time_s // TURN_EVERY_S + (time_s % TURN_EVERY_S - TURN_EVERY_S + 1).clip(0)
    felt = Rotation.from_rotvec(np.outer(turns, (1.0, 0.7, 0.0))).apply(table[:, 1:] - rest)
    return np.column_stack((time_s, rest + felt / 3))


def weak(table: Floats) -> Floats:
    """White noise as strong as the heart's whole band."""
    noise = np.random.default_rng(0).normal(size=(len(table), 3))
    return _with_added(table, noise / _level(table, noise))


def trembling(table: Floats) -> Floats:
    """The tremor of upright muscles, twice as strong as the heart's whole band."""
    noise = _band(table, np.random.default_rng(0).normal(size=(len(table), 3)), TREMOR_BAND_HZ) * (
        1,
        0.6,
        0.3,
    )
    return _with_added(table, 2 * noise / _level(table, noise))


def jolted(table: Floats) -> Floats:
    shaken = (table[:, 0] % JOLT_EVERY_S > JOLT_EVERY_S - 0.8)[:, None]
    jolts = np.random.default_rng(0).normal(0, 0.05, (len(table), 3)) * shaken
    return np.column_stack((table[:, 0], table[:, 1:] + jolts))


HARDSHIPS: dict[str, Callable[[Floats], Floats]] = {
    hardship.__name__: hardship for hardship in (turned, weak, trembling, jolted)
}


def _with_added(table: Floats, noise: Floats) -> Floats:
    return np.column_stack((table[:, 0], table[:, 1:] + noise * _level(table, table[:, 1:])))


def _band(table: Floats, values: Floats, band_hz: tuple[int, int]) -> Floats:
    rate_hz = 1 / np.median(np.diff(table[:, 0]))
    kept: Floats = signal.sosfiltfilt(
        signal.butter(2, band_hz, "bandpass", fs=rate_hz, output="sos"), values, 0
    )
    return kept


def _level(table: Floats, values: Floats) -> float:
    """The usual size in the heart's band, whatever a few movements add."""
    powers = np.square(_band(table, values, HEART_BAND_HZ)).sum(axis=1)
    return float(np.sqrt(np.median([part.mean() for part in np.array_split(powers, len(powers) // 200)])))
