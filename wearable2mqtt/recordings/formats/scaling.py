"""Settling what a track holds and in which unit, from its first samples."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.units import (
    ACC_UNITS,
    GYRO_UNITS,
    LEAST_GRAVITY_SHARE,
    WEIGHTLESS_G,
    Gravity,
    guess_gyro_unit,
    measure_gravity,
    scale_of,
)
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.track import NoSamplesError, Rows, Track, finite

BLOCKS_TO_FIND_GRAVITY = 20
NO_GRAVITY_AT_ALL_G = 0.1
OFFSET_AXIS_G = 0.35
COMPUTED_GRAVITY_SPREAD = 5e-4
NAMED_GRAVITY_SPREAD = 0.02
HEART_RATES_BPM = (20, 250)
INTERVALS_MS = (200, 3000)


def opening_rows(track: Track) -> Iterator[Rows]:
    """A look ahead, which neither warns nor counts as progress."""

    def quiet(_: str) -> None:
        """The real pass will say it."""

    return finite(track.rows(Source(track.source.path), quiet), track.source.name, quiet)


def scaled_acceleration(
    track: Track, first: Rows, options: ImportOptions, doubt: Warn | None = None
) -> Track:
    """`track.unit` and `track.kind` are what the header says; the samples have the last word.

    With `doubt`, a magnitude that is merely odd, as from a sensor that slipped its range, is only reported.
    """
    unit = options.acc_unit or (track.unit if track.unit in ACC_UNITS else "")
    scale = scale_of(unit, ACC_UNITS, "--acc-unit") if unit else None
    gravity = measure_gravity(first)
    if not _is_found(gravity, scale, track) and track.kind != "linear":
        # A bad first minute must not decide for a whole night.
        later = [g for g in map(measure_gravity, islice(opening_rows(track), 1, BLOCKS_TO_FIND_GRAVITY)) if g]
        fitting = [g for g in later if _is_found(g, scale, track)]
        gravity = fitting[0] if 2 * len(fitting) > len(later) else gravity or next(iter(later), None)
    if gravity is None:
        return replace(track, unit=unit or "g", scale=scale or 1.0)
    if not _is_found(gravity, scale, track):
        if doubt and scale and not gravity.unit() and gravity.size * scale > NO_GRAVITY_AT_ALL_G:
            doubt(
                f"{track.source.name}: gravity is about {gravity.size * scale:.2g} g, not 1; check the sensor"
            )
            return replace(track, kind="acc", unit=unit, scale=scale)
        _refuse_unless_weightless(track, gravity, unit, scale)
        return replace(track, kind="linear", unit=unit, scale=scale)
    if scale is None:
        unit, scale = gravity.unit() or ("g", 1.0)
    only_gravity = track.kind == "gravity" and gravity.spread < NAMED_GRAVITY_SPREAD
    steady = gravity.spread < COMPUTED_GRAVITY_SPREAD
    return replace(
        track, kind="gravity" if only_gravity else "acc", unit=unit, scale=scale, steady_length=steady
    )


def may_be_offset(track: Track, first: Rows) -> bool:
    """An analogue sensor's counts lie around half their range, where they can add up to a false 1 g."""
    whole_numbers = (first.values == first.values.round()).all()
    return bool(whole_numbers and first.values.min() * (track.scale or 0) > OFFSET_AXIS_G)


def _is_found(gravity: Gravity | None, scale: float | None, track: Track) -> bool:
    if gravity is None:
        return False
    if track.kind == "linear":
        # Robots call their acceleration linear with gravity in it, so the name is doubted, but only just.
        return abs(gravity.size * (scale or ACC_UNITS["m/s2"]) - 1) < 0.15
    return gravity.fits(scale) if scale else gravity.unit() is not None


def _refuse_unless_weightless(track: Track, gravity: Gravity, unit: str, scale: float | None) -> None:
    other = gravity.unit()
    weak = gravity.size * (scale or 1) <= WEIGHTLESS_G
    if track.kind == "linear" or (not other and (weak or gravity.share <= LEAST_GRAVITY_SHARE)):
        return
    said = f"which is not 1 g in {unit}" if unit else "which is 1 g in no common unit"
    fix = (
        f"--acc-unit {other[0].removesuffix(' g')}"
        if other
        else "--acc-unit (g, mg, m/s2 or such as 1/8192) or --sensor"
    )
    raise InputError(
        f"{track.source.name}: the acceleration is about {gravity.size:.4g}, {said}; use `import` with {fix}"
    )


def scaled_gyroscope(
    track: Track, first: Rows, acc: Rows | None, options: ImportOptions, warn: Warn
) -> Track:
    unit = options.gyro_unit or {"deg": "deg/s", "rad": "rad/s"}.get(track.unit, track.unit)
    if not options.gyro_unit and unit not in GYRO_UNITS:
        unit = guess_gyro_unit(first, acc) or ""
        if not unit:
            raise NoSamplesError(
                f"{track.source.name}: the gyroscope's unit is not named; "
                "use `import --gyro-unit` (deg/s, rad/s or such as 1/131)"
            )
        warn(
            f"{track.source.name}: the gyroscope names no unit and was read as {unit}; "
            "see `import --gyro-unit`"
        )
    return replace(track, unit=unit, scale=scale_of(unit, GYRO_UNITS, "--gyro-unit"))


def interval_scale(values: np.ndarray) -> float:
    """Milliseconds in one unit of some beat intervals."""
    beats = values[values > 0]
    return 1000.0 if beats.size and np.median(beats) < INTERVALS_MS[1] / 1000 else 1.0


def scaled_heart(track: Track, first: Rows) -> Track:
    scale = interval_scale(first.values) if track.kind == "rr" else 1.0
    (low, high), unit = (INTERVALS_MS, "ms") if track.kind == "rr" else (HEART_RATES_BPM, "bpm")
    readings = first.values[first.values > 0]
    if readings.size and not low <= (usual := float(np.median(readings))) * scale <= high:
        raise NoSamplesError(
            f"{track.source.name}: the {track.kind} values are about {usual:.4g}, "
            f"not {low} to {high} {unit}; "
            "if it is the wrong column, use `import --columns`"
        )
    return replace(track, unit="s" if scale > 1 else unit, scale=scale)
