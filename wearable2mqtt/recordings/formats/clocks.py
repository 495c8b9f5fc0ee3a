"""Choosing a table's time column, and finding its unit."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.headers import Column, hint_in
from wearable2mqtt.recordings.formats.layout import Group
from wearable2mqtt.recordings.formats.rows import TimeColumn
from wearable2mqtt.recordings.formats.table import Table
from wearable2mqtt.recordings.formats.times import DAY_S, Stamps, is_date, looks_like_time
from wearable2mqtt.recordings.formats.timing import Clock
from wearable2mqtt.recordings.formats.units import TIME_UNITS, scale_of, typical_step
from wearable2mqtt.recordings.options import DateOrder, ImportOptions, Warn

UNIX_TIMES_S = (1.26e9, 4.1e9)
"""2010 to 2099."""
SPREADSHEET_DAYS = (36_526, 73_050)
SPREADSHEET_UNIX_DAY = 25_569
MOTION_STEPS_S = (1 / 1100, 0.9)
HEART_STEPS_S = (0.2, 199.0)
"""Each range is narrower than a thousandfold, so that only one unit can fit."""
USUAL_MOTION_HZ = (9, 520)

_DECIMAL_UNITS = ("s", "ms", "us", "ns")


@dataclass(frozen=True)
class Candidate:
    """A column that may tell the time, with the times of the table's first rows."""

    header: Column
    column: TimeColumn
    times: Floats

    @property
    def rising(self) -> float:
        steps = np.diff(self.times[np.isfinite(self.times)])
        return float(np.mean(steps > 0) - np.mean(steps < 0)) if len(steps) else 1.0

    @property
    def first(self) -> float:
        return float(self.times[np.isfinite(self.times)][0])

    @property
    def dated(self) -> bool:
        return bool(self.column.stamps and not self.column.stamps.wraps_after_s)

    def unix_unit(self) -> str | None:
        low, high = UNIX_TIMES_S
        return next((unit for unit in _DECIMAL_UNITS if low < self.first * TIME_UNITS[unit] < high), None)


def candidates(table: Table, columns: list[Column], order: DateOrder | None) -> list[Candidate]:
    """Columns that are named like a time or that hold stamps."""
    found = []
    dates = [column.index for column in columns if is_date(table.example(column.index))]
    for header in columns:
        stamped = looks_like_time(table.example(header.index))
        if header.index in dates or not (stamped or header.quantity == "time"):
            continue
        cells = list(table.cells(header.index))
        column = TimeColumn(header.index, Stamps(cells, order) if stamped else None)
        if column.stamps and column.stamps.wraps_after_s and dates:
            cells = [f"{day} {cell}" for day, cell in zip(table.cells(dates[0]), cells, strict=True)]
            column = TimeColumn(header.index, Stamps(cells, order), dates[0])
        times = np.full(len(cells), np.nan)
        for row, cell in enumerate(cells):
            with suppress(ValueError):
                times[row] = column.stamps.parse(cell) if column.stamps else table.numbers.parse(cell)
        times[np.isinf(times)] = np.nan
        if np.isfinite(times).any():
            found.append(Candidate(header, column, times))
    return found


def choose_clock(
    found: list[Candidate], group: Group, slow: bool, options: ImportOptions, name: str, warn: Warn
) -> Clock:
    """The best of the candidates for a group's values."""
    best = max(found, key=lambda candidate: _merit(candidate, group))
    wall = next((candidate for candidate in found if candidate.dated), None)
    unit_s, start_s = (1.0, 0.0) if best.column.stamps else _unit(best, found, slow, options, name, warn)
    if best.column.stamps and best.column.stamps.guessed_hours:
        warn(
            f"{name}: the times were read as hours:minutes; if they are minutes:seconds, use `import --rate`"
        )
    to_wall_clock_s = None
    if wall and not best.dated and not UNIX_TIMES_S[0] < best.first * unit_s + start_s < UNIX_TIMES_S[1]:
        to_wall_clock_s = wall.first - best.first * unit_s - start_s
    if (
        wall
        and wall.column.stamps
        and (day := wall.column.stamps.guessed_date)
        and (best.dated or to_wall_clock_s)
    ):
        warn(
            f"{name}: {day} was read with the day first; if the month is first, use `import --date-order mdy`"
        )
    steps = np.diff(best.times)
    return Clock(
        column=best.column,
        unit_s=unit_s,
        start_s=start_s,
        spreads=not slow and 2 * int(np.count_nonzero(steps == 0)) > len(steps),
        to_wall_clock_s=to_wall_clock_s,
        may_be_digits=not (best.column.stamps or options.time_unit or best.header.unit),
    )


def _merit(candidate: Candidate, group: Group) -> tuple[float, ...]:
    """One named for this sensor first, then the finest, then the device's, which has no radio jitter."""
    header, before = candidate.header, group.indices[0]
    numeric = not candidate.column.stamps
    return (
        candidate.rising > 0 and hint_in(header.name) == (group.quantity or "acc"),
        round(candidate.rising, 1),
        bool(re.search("sensor|chip|device|sample", header.name)),
        numeric and candidate.unix_unit() is not None,
        numeric and header.unit in TIME_UNITS,
        candidate.dated,
        header.index < before,
        -abs(before - header.index),
    )


def _unit(
    best: Candidate, found: list[Candidate], slow: bool, options: ImportOptions, name: str, warn: Warn
) -> tuple[float, float]:
    """Seconds in one unit of the column, and the Unix time of its zero."""
    step = typical_step(best.times)
    named = best.header.unit if best.header.unit in TIME_UNITS else None
    if options.time_unit or named:
        return scale_of(options.time_unit or named or "", TIME_UNITS, "--time-unit"), 0.0
    if SPREADSHEET_DAYS[0] < best.first < SPREADSHEET_DAYS[1] and 0 < step < 1e-4:
        return DAY_S, -SPREADSHEET_UNIX_DAY * DAY_S
    unix = best.unix_unit()
    # The time since a device was switched on can look like Unix time in a coarser unit.
    if unix and step * TIME_UNITS[unix] > HEART_STEPS_S[1] and not slow:
        unix = None
    if unix and (unix != "s" or slow or step < 2):
        return TIME_UNITS[unix], 0.0
    stamped = [typical_step(other.times) for other in found if other.column.stamps]
    low, high = HEART_STEPS_S if slow else MOTION_STEPS_S
    if stamped and stamped[0]:
        low, high = stamped[0] / 2, stamped[0] * 2
    elif re.search(r"\b(sec|second|seconds)\b", best.header.name) or not step:
        return 1.0, 0.0
    counts_rows = step == 1 and not slow and not stamped
    for unit in _DECIMAL_UNITS:
        unit_s = TIME_UNITS[unit]
        if (
            low <= step * unit_s <= high
            and best.first * unit_s < UNIX_TIMES_S[1]
            and not (counts_rows or unix)
        ):
            if not stamped and _is_doubtful(step, unit, slow):
                warn(
                    f"{name}: the time names no unit and was read as {unit}, which gives "
                    f"{1 / (step * unit_s):.4g} samples a second; see `import --time-unit`"
                )
            return unit_s, 0.0
    raise InputError(
        f"{name}: the time rises by {step:.6g} a row, which does not tell its unit; "
        "use `import` with --time-unit (s, ms, us or ns) or --rate"
    )


def _is_doubtful(step: float, unit: str, slow: bool) -> bool:
    """An odd rate may come from a clock's ticks, and a step such as 60 or 300 may well be seconds."""
    if unit == "ms" and step % 30 == 0 and step < 1000:
        return True
    rate_hz = 1 / (step * TIME_UNITS[unit])
    return not slow and (rate_hz > USUAL_MOTION_HZ[1] or (rate_hz < USUAL_MOTION_HZ[0] and unit != "s"))
