"""From the times in a file to seconds."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.rows import TimeColumn
from wearable2mqtt.recordings.formats.times import DAY_S, HOUR_S
from wearable2mqtt.recordings.options import Warn
from wearable2mqtt.recordings.track import RATE_CHECK_ROWS, REORDER_S, Rows, too_dense

CLOCKS_CHANGE_AT_HOURS = (1, 2, 3, 4)


@dataclass(frozen=True, kw_only=True)
class Clock:
    """With no column the rows are timed by `rate_hz`, and with neither by the beat intervals in them."""

    column: TimeColumn | None = None
    unit_s: float = 1.0
    start_s: float = 0.0
    rate_hz: float | None = None
    spreads: bool = False
    """Most rows share their time with others, as in packets or with stamps in whole seconds."""
    to_wall_clock_s: float | None = None
    may_be_digits: bool = False
    """Nothing says that its numbers count anything: 101559 may be 10:15:59."""


def timed(blocks: Iterator[Rows], clock: Clock, name: str, warn: Warn) -> Iterator[Rows]:
    if clock.column is None:
        return _counted(blocks, clock)
    if clock.column.stamps:
        blocks = _unwrapped(blocks, clock.column.stamps.wraps_after_s, name, warn)
    if clock.unit_s != 1 or clock.start_s:
        blocks = (rows._replace(time_s=rows.time_s * clock.unit_s + clock.start_s) for rows in blocks)
    if clock.may_be_digits:
        blocks = _not_digits(blocks, name)
    return spread(blocks, name) if clock.spreads else blocks


def _counted(blocks: Iterator[Rows], clock: Clock) -> Iterator[Rows]:
    """Without a rate, the last of the values is the interval that the beat ends."""
    done = 0.0
    for rows in blocks:
        if clock.rate_hz:
            time_s = (done + np.arange(len(rows.lines))) / clock.rate_hz
            done += len(rows.lines)
        else:
            time_s = done + np.nan_to_num(rows.values[:, -1], posinf=0, neginf=0).cumsum() * clock.unit_s
            done = float(time_s[-1])
        yield rows._replace(time_s=time_s + clock.start_s)


def _unwrapped(blocks: Iterator[Rows], period_s: float, name: str, warn: Warn) -> Iterator[Rows]:
    """Carry on where a time of day passes midnight, or where summer time begins or ends."""
    last_s, added_s = np.nan, 0.0
    for rows in blocks:
        known = np.flatnonzero(np.isfinite(rows.time_s))
        steps = np.diff(rows.time_s[known], prepend=last_s)
        jumps = np.zeros(len(rows.time_s))
        jumps[known] = period_s * (steps < -period_s / 2)
        if period_s != HOUR_S:
            for at in np.flatnonzero(_summer_time_changes(rows.time_s[known], steps)):
                way, edge = ("back", "end") if steps[at] < 0 else ("forward", "start")
                warn(
                    f"{name}, line {rows.lines[known[at]]}: the clock goes {way} an hour; "
                    f"read as the {edge} of summer time"
                )
                jumps[known[at]] = -np.sign(steps[at]) * HOUR_S
        last_s = rows.time_s[known[-1]] if known.size else last_s
        yield rows._replace(time_s=rows.time_s + added_s + jumps.cumsum())
        added_s += float(jumps.sum())


def _summer_time_changes(time_s: Floats, steps_s: Floats) -> np.ndarray:
    """A step forward may be a true pause, so it must also be alone, and end on an hour of the night."""
    about_an_hour = np.abs(np.abs(steps_s) - HOUR_S) < REORDER_S
    hours, past_s = np.divmod(time_s % DAY_S, HOUR_S)
    forward = about_an_hour & (steps_s > 0)
    begins = forward & (past_s < REORDER_S) & np.isin(hours, CLOCKS_CHANGE_AT_HOURS) & (forward.sum() == 1)
    return np.asarray(begins | (about_an_hour & (steps_s < 0)))


def _not_digits(blocks: Iterator[Rows], name: str) -> Iterator[Rows]:
    """Read as a number, a time of day without its colons would pause for 40 s in every minute."""
    last_s = np.nan
    for rows in blocks:
        steps_s = np.diff(rows.time_s, prepend=last_s)
        leaps = (steps_s > 40) & (steps_s <= 41) & (rows.time_s % 100 < 1) & (rows.time_s < 240_000)
        if leaps.any():
            raise InputError(
                f"{name}, line {rows.lines[leaps.argmax()]}: the time looks like hhmmss with no colons; "
                "write it like 10:15:59.960, or use `import` with --rate or --time-unit"
            )
        last_s = rows.time_s[-1]
        yield rows


def spread(blocks: Iterator[Rows], name: str) -> Iterator[Rows]:
    """Space rows that share a time evenly up to the next time, or at their usual pace before a gap."""
    held: Rows | None = None
    pace_s = 0.0
    for rows in blocks:
        rows = held.followed_by(rows) if held else rows
        starts = np.flatnonzero(np.diff(rows.time_s, prepend=np.nan) != 0)
        held = rows.where(slice(starts[-1], None))
        if len(held.lines) > RATE_CHECK_ROWS:
            raise too_dense(f"{name}, line {held.lines[0]}")
        if len(starts) > 1:
            paces = np.diff(rows.time_s[starts]) / np.diff(starts)
            if (forward := paces[paces > 0]).size:
                pace_s = float(np.median(forward))
            paces[~((paces > 0) & (paces < 2 * pace_s))] = pace_s
            yield _paced(rows.where(slice(starts[-1])), starts, paces)
    if held:
        yield _paced(held, np.array([0, len(held.lines)]), np.array([pace_s]))


def _paced(rows: Rows, edges: np.ndarray, paces_s: Floats) -> Rows:
    counts = np.diff(edges)
    places = np.arange(len(rows.lines)) - edges[:-1].repeat(counts)
    return rows._replace(time_s=rows.time_s + places * paces_s.repeat(counts))
