"""One sensor's samples in one file, and the checks that they pass on their way out of it."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stream import MAX_MAGNITUDE
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.options import Warn
from wearable2mqtt.recordings.source import Source

MAX_SPAN_DAYS = 90
MAX_SPAN_S = MAX_SPAN_DAYS * 86400.0
MAX_RATE_HZ = 10_000
REORDER_S = 5.0
"""A row that is late by less is put in its place."""
RATE_CHECK_ROWS = 20_000

Kind = Sensor | Literal["linear", "gravity"]
"""`linear` is acceleration without gravity, which is of use only together with `gravity`."""


class NoSamplesError(InputError):
    """The file is sound, but holds nothing that a recording has a stream for."""


class EmptyFileError(NoSamplesError):
    """The file has no rows of numbers at all."""


class Rows(NamedTuple):
    """Rows as they stand in the file: in any order, and with NaN for what is missing."""

    time_s: Floats
    values: Floats
    lines: NDArray[np.int64]

    def where(self, chosen: NDArray[np.bool_] | slice) -> "Rows":
        return Rows(self.time_s[chosen], self.values[chosen], self.lines[chosen])

    def followed_by(self, later: "Rows") -> "Rows":
        return Rows._make(np.concatenate(pair) for pair in zip(self, later, strict=True))


@dataclass(frozen=True, kw_only=True)
class Track:
    kind: Kind
    source: Source
    rows: Callable[[Source, Warn], Iterator[Rows]]
    first_s: float
    scale: float | None = 1.0
    """From the file's unit to the recording's. None for `linear` whose unit only its `gravity` can tell."""
    unit: str = ""
    to_wall_clock_s: float | None = None
    """What to add to the sensor's own clock to get the phone's, if the file has both."""
    incidental: bool = False
    """Any other file of this sensor is preferred, as this is a side column or uncalibrated."""
    steady_length: bool = False
    """So constant in magnitude that it can only be a computed gravity vector."""
    skip_bad_rows: bool = False

    def series(self, warn: Warn) -> Iterator[Series]:
        """Blocks of finite samples in time order, in the recording's units."""
        name, scale = self.source.name, self.scale or 1.0
        rows = _within_limits(
            finite(self.rows(self.source, warn), name, warn), name, warn, self.skip_bad_rows
        )
        for block in _in_order(rows, name, warn):
            yield Series(block.time_s, block.values * scale)


class Tally:
    """Rows with the same flaw, for one warning at the end."""

    def __init__(self, name: str, what: str) -> None:
        self._name, self._what = name, what
        self._count = self._first_line = 0

    def add(self, lines: NDArray[np.int64] | list[int]) -> None:
        if len(lines):
            self._first_line = self._first_line or int(lines[0])
            self._count += len(lines)

    def tell(self, warn: Warn) -> None:
        if self._count:
            more = f" (and {self._count - 1:,} more)" if self._count > 1 else ""
            warn(f"{self._name}, line {self._first_line}{more}: {self._what}")


def finite(blocks: Iterator[Rows], name: str, warn: Warn) -> Iterator[Rows]:
    missing = Tally(name, "left out, since a value is missing or not a finite number")
    for rows in blocks:
        if not (np.abs(rows.values).max() < MAX_MAGNITUDE and np.isfinite(rows.time_s).all()):
            sound = (np.abs(rows.values) < MAX_MAGNITUDE).all(axis=1) & np.isfinite(rows.time_s)
            missing.add(rows.lines[~sound])
            rows = rows.where(sound)
        if len(rows.time_s):
            yield rows
    missing.tell(warn)


def _within_limits(blocks: Iterator[Rows], name: str, warn: Warn, skip: bool) -> Iterator[Rows]:
    skipped = Tally(name, "left out, since its time does not fit the rows before it")
    first_s, newest_s = math.nan, -math.inf
    for rows in blocks:
        if math.isnan(first_s):
            first_s = float(rows.time_s[0])
        absurd = (rows.time_s > first_s + MAX_SPAN_S) | (np.abs(rows.time_s) >= MAX_MAGNITUDE)
        reached_s = np.maximum(np.maximum.accumulate(np.where(absurd, -math.inf, rows.time_s)), newest_s)
        wrong = absurd | (rows.time_s < reached_s - REORDER_S)
        newest_s = float(reached_s[-1])
        if wrong.any():
            if not skip:
                at = int(wrong.argmax())
                raise _time_error(
                    f"{name}, line {rows.lines[at]}", absurd[at], reached_s[at] - rows.time_s[at]
                )
            skipped.add(rows.lines[wrong])
            rows = rows.where(~wrong)
        if len(rows.time_s):
            yield rows
    skipped.tell(warn)


def _time_error(place: str, absurd: bool, back_s: float) -> InputError:
    if absurd:
        return InputError(
            f"{place}: the time is more than the limit of {MAX_SPAN_DAYS} days after the first; correct it, "
            "split the file, or name the unit with `import --time-unit`"
        )
    return InputError(
        f"{place}: the time goes back by {back_s:,.6g} s; sort the rows by time, split the file there, "
        "or use `import` with --rate or --skip-bad-rows"
    )


def _in_order(blocks: Iterator[Rows], name: str, warn: Warn) -> Iterator[Series]:
    moved = Tally(name, "the time goes back a little; the rows were put in order")
    held: Series | None = None
    counted, counted_from_s = 0, -math.inf
    for rows in blocks:
        series = Series(rows.time_s, rows.values)
        series = held.followed_by(series) if held else series
        if (back := np.flatnonzero(series.time_s[1:] < series.time_s[:-1])).size:
            moved.add(rows.lines[back + 1 - series.size])
            order = series.time_s.argsort(kind="stable")
            series = Series(series.time_s[order], series.values[order])
        newest_s = float(series.time_s[-1])
        counted += len(rows.time_s)
        if counted >= RATE_CHECK_ROWS:
            if counted > MAX_RATE_HZ * (newest_s - counted_from_s):
                raise too_dense(f"{name}, line {rows.lines[-1]}")
            counted, counted_from_s = 0, newest_s
        cut = int(series.time_s.searchsorted(newest_s - REORDER_S))
        held = series.rows(cut)
        if cut:
            yield series.rows(0, cut)
    if held:
        yield held
    moved.tell(warn)


def too_dense(place: str) -> InputError:
    return InputError(
        f"{place}: the time stands still, or there are more than the limit of {MAX_RATE_HZ:,} samples a "
        "second; use `import` with --rate or --time-unit"
    )
