"""Units: their spellings, and telling them from the samples where a file names none."""

import math
import re
import unicodedata
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.samples import GRAVITY_M_S2, Floats
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.track import Rows

ACC_UNITS = {"g": 1.0, "m/s2": 1 / GRAVITY_M_S2, "mg": 1e-3, "cm/s2": 0.01 / GRAVITY_M_S2}
GYRO_UNITS = {"deg/s": 1.0, "rad/s": math.degrees(1), "mdps": 1e-3, "mrad/s": math.degrees(1e-3), "rpm": 6.0}
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
COUNTS_PER_G = (64, 256, 512, 2048, 4096, 8192, 16384)
"""The common converters. 1024 cannot be told from mg."""

GAP_RATIO = 5
GRAVITY_WINDOW_S = 2.0
WEIGHTLESS_G = 0.35
PLAUSIBLE_GRAVITY_G = (0.65, 2.0)
"""The Earth's magnetic field, in gauss, also goes by G, and is weaker than this."""
LEAST_GRAVITY_SHARE = 0.45
UNIT_TOLERANCE = 1.35
FASTEST_TURN_RAD_S = 35.0
"""2,000 degrees a second, the widest range of common gyroscopes."""

_SPELLINGS = {
    "m/s2": r"m/?s(ec)?-?2|m/s/s|mps2|mss|meters?/s(ec(ond)?)?2",
    "g": r"gs|g-?force",
    "mg": r"milli-?g",
    "deg/s": r"dps|(d|deg|degs|degrees?|°|o)(/|per)?s(ec(ond)?)?(-1)?",
    "rad/s": r"rad(ians?)?(/|per)?s(ec(ond)?)?(-1)?",
    "s": r"secs?|seconds?",
    "ms": r"msec|millis(econds?)?",
    "us": r"usec|micros(econds?)?",
    "ns": r"nsec|nanos(econds?)?",
    "min": r"minutes?",
    "h": r"hours?",
    "d": r"days?",
    "deg": r"°|degrees?",
}


def plain_unit(text: str) -> str:
    """One spelling for each unit: `m/s²`, `m/(s^2)` and `M_S2` all become `m/s2`."""
    text = unicodedata.normalize("NFKC", text).lower().replace("μ", "u")
    text = re.sub(r"[\s_^*()\[\]·â]", "", text)
    return next((unit for unit, pattern in _SPELLINGS.items() if re.fullmatch(pattern, text)), text)


def scale_of(unit: str, known: dict[str, float], option: str) -> float:
    """A unit that a user named: one of `known`, or the size of one count such as 1/8192."""
    if plain_unit(unit) in known:
        return known[plain_unit(unit)]
    if (counts := re.fullmatch(r"1/(\d{1,9}(\.\d+)?)\D*", unit.strip())) and float(counts[1]):
        return 1 / float(counts[1])
    raise InputError(f"{option}: {unit!r} is not one of {', '.join(known)}, or a fraction such as 1/8192")


def typical_step(times: Floats) -> float:
    """From one row to the next, unmoved by bunching and by gaps. Zero if the time stands still."""
    steps = np.diff(times[np.isfinite(times)])
    if not len(steps):
        return 0.0
    # The steps between bunches recur. One or two that dwarf even those are pauses.
    if len(steps) > 2 and (recurring := np.sort(np.abs(steps))[-3]):
        steps = steps[np.abs(steps) < GAP_RATIO * recurring]
    times, reach = np.r_[0, steps.cumsum()], min((len(steps) + 1) // 2, 200)
    return float(np.median(np.abs(times[reach:] - times[:-reach]))) / reach


class Gravity(NamedTuple):
    """The steady part of some acceleration, in the file's unit."""

    size: float
    share: float
    """Of the whole magnitude: near 1 with gravity, and near 0 without."""
    spread: float
    """How much the magnitude varies, as a share of it."""
    whole_numbers: bool

    def fits(self, scale: float) -> bool:
        return PLAUSIBLE_GRAVITY_G[0] < self.size * scale < PLAUSIBLE_GRAVITY_G[1]

    def unit(self) -> tuple[str, float] | None:
        """The unit in which this is 1 g."""
        units = {name: ACC_UNITS[name] for name in ("g", "m/s2", "mg")}
        if self.whole_numbers:
            units |= {f"1/{counts} g": 1 / counts for counts in COUNTS_PER_G}
        for name, scale in units.items():
            if self.share > LEAST_GRAVITY_SHARE and 1 / UNIT_TOLERANCE < self.size * scale < UNIT_TOLERANCE:
                return name, scale
        return None


def _window_means(values: Floats, step_s: float, window_s: float) -> Floats:
    size = min(max(round(window_s / step_s), 1), len(values)) if step_s > 1e-9 else len(values)
    means: Floats = values[: len(values) // size * size].reshape(-1, size, values.shape[1]).mean(axis=1)
    return means


def measure_gravity(rows: Rows) -> Gravity | None:
    """None if every sample is zero, as some loggers write while they save power."""
    values = rows.values[rows.values.any(axis=1)]
    if not len(values):
        return None
    norms = np.linalg.norm(values, axis=1)
    means = _window_means(values, typical_step(rows.time_s), GRAVITY_WINDOW_S)
    size, whole = float(np.median(np.linalg.norm(means, axis=1))), float(np.median(norms)) or math.inf
    return Gravity(size, size / whole, float(norms.std()) / whole, bool((values == values.round()).all()))


def guess_gyro_unit(gyro: Rows, acc: Rows | None) -> str | None:
    """Degrees and radians differ 57-fold, so even a rough idea of how fast the device tilted decides."""
    if (gyro.values == gyro.values.round()).all() and gyro.values.any():
        return None
    if np.abs(gyro.values).max() > FASTEST_TURN_RAD_S:
        return "deg/s"
    window_s = 0.5
    if acc is None or len(down := _window_means(acc.values, typical_step(acc.time_s), window_s)) < 3:
        return None
    down /= np.linalg.norm(down, axis=1, keepdims=True) + 1e-12
    tilt_deg_s = math.degrees(np.percentile(np.linalg.norm(np.diff(down, axis=0), axis=1), 90)) / window_s
    turning = np.percentile(np.linalg.norm(gyro.values, axis=1), 90)
    return "deg/s" if turning > max(tilt_deg_s, 1.0) / math.sqrt(GYRO_UNITS["rad/s"]) else "rad/s"
