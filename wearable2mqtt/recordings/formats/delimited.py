"""The tracks in a delimited text file."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import cast

import numpy as np

from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats import clocks, layout, scaling
from wearable2mqtt.recordings.formats.headers import Column, hint_in
from wearable2mqtt.recordings.formats.layout import Group
from wearable2mqtt.recordings.formats.preamble import Preamble, read_preamble
from wearable2mqtt.recordings.formats.rows import RowReader
from wearable2mqtt.recordings.formats.table import Table, read_table
from wearable2mqtt.recordings.formats.timing import Clock, timed
from wearable2mqtt.recordings.formats.units import FASTEST_TURN_RAD_S, typical_step
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.track import EmptyFileError, Kind, NoSamplesError, Rows, Track

SLOWEST_MOTION_STEP_S = 2.0
EPOCH_STEPS_S = (30, 60)


class DelimitedFile:
    """`native` is a recording's own stream file, where what names no unit is in the recording's units."""

    def __init__(self, path: Path, options: ImportOptions, warn: Warn, native: bool = False) -> None:
        self._path, self._options, self._warn, self._native = path, options, warn, native
        self._table, self._preamble = self._shape()
        self._columns = layout.read_columns(self._table)
        self._times = clocks.candidates(self._table, self._columns, self._preamble.date_order)
        self._first_acc: Rows | None = None

    def _shape(self) -> tuple[Table, Preamble]:
        table, preamble = read_preamble(read_table(Source(self._path)), self._options.date_order)
        if self._options.only:
            table = layout.only_rows_of(table, self._options.only)
        if names := self._options.columns:
            table = replace(
                table, header=[*names, *["-"] * (max(table.width, len(table.header)) - len(names))]
            )
        return table, preamble

    def tracks(self) -> list[Track]:
        if not self._options.only:
            layout.refuse_interleaved(self._table, self._columns)
        hint = hint_in(self._path.name)
        groups = layout.find_groups(self._table, self._columns, self._options.sensor, hint, self._warn)
        tracks, refusals = [], []
        for group in sorted(groups, key=lambda group: group.quantity == "gyro"):
            try:
                tracks.append(self._track(group, groups))
            except NoSamplesError as error:
                refusals.append(error)
        if not tracks:
            raise refusals[0]
        for refusal in refusals:
            self._warn(f"left out: {refusal}")
        return tracks

    def _track(self, group: Group, groups: list[Group]) -> Track:
        kind = cast(Kind, group.quantity or "acc")
        clock, indices = self._clock(group, groups)

        def rows(source: Source, warn: Warn) -> Iterator[Rows]:
            blocks = RowReader(self._table, clock.column, indices, self._options).read(source, warn)
            for block in timed(blocks, clock, source.name, warn):
                yield block._replace(values=block.values[:, : len(group.columns)])

        beside_others = kind in ("hr", "rr") and group.indices[0] > min(other.indices[0] for other in groups)
        track = Track(
            kind=kind,
            source=Source(self._path),
            rows=rows,
            first_s=0.0,
            to_wall_clock_s=clock.to_wall_clock_s,
            incidental=beside_others or "uncalibrated" in self._path.name.lower(),
            skip_bad_rows=self._options.skip_bad_rows,
        )
        if (first := next(scaling.opening_rows(track), None)) is None:
            raise EmptyFileError(f"{self._path}: no row has a time and all its {kind} values")
        self._check_pace(kind, first)
        return self._scaled(
            replace(track, first_s=float(first.time_s.min()), unit=self._unit(group, first)), first
        )

    def _scaled(self, track: Track, first: Rows) -> Track:
        if track.kind == "ppg":
            return replace(track, unit="")
        if track.kind in ("hr", "rr"):
            return scaling.scaled_heart(track, first)
        if track.kind == "gyro":
            return scaling.scaled_gyroscope(track, first, self._first_acc, self._options, self._warn)
        guessed = not (track.unit or self._options.acc_unit)
        track = scaling.scaled_acceleration(track, first, self._options, self._warn if self._native else None)
        if guessed and scaling.may_be_offset(track, first):
            self._warn(
                f"{self._path}: read as {track.unit}, but every axis stays well above zero; if these are a "
                "converter's counts, subtract their zero level first"
            )
        if track.kind != "linear":
            self._first_acc = first
        return track

    def _unit(self, group: Group, first: Rows) -> str:
        column = group.columns[0]
        if column.unit:
            return column.unit
        if self._native:
            return "deg/s" if group.quantity == "gyro" else "g"
        # Sensor Logger and Physics Toolbox pass on what the phone gives, and name no units.
        from_phone = column.name == "w" or any(other.name == "seconds elapsed" for other in self._columns)
        in_radians = (
            group.quantity == "gyro" and from_phone and np.abs(first.values).max() <= FASTEST_TURN_RAD_S
        )
        return "rad/s" if in_radians else ""

    def _clock(self, group: Group, groups: list[Group]) -> tuple[Clock, list[int]]:
        """How to time a group's rows, and the columns to read for it."""
        options, preamble = self._options, self._preamble
        if self._times and not options.rate_hz:
            if self._native and not any(time.header.unit or time.unix_unit() for time in self._times):
                options = replace(options, time_unit=options.time_unit or "s")
            slow = all(other.quantity in ("hr", "rr") for other in groups)
            clock = clocks.choose_clock(self._times, group, slow, options, self._table.name, self._warn)
            start_s = preamble.start_s if preamble.times_count_from_start else clock.start_s
            return replace(clock, start_s=start_s, spreads=clock.spreads and not self._native), group.indices
        named = [column for column in self._columns if column.quantity == "time"]
        if named and not options.rate_hz and (cell := self._table.example(named[0].index)):
            raise InputError(
                f"{self._path}, line {self._table.body[0].line_number}: {cell[:40]!r} is not a time; "
                "write times "
                "as seconds or like 2024-03-01 12:00:00.040, or use `import --rate`"
            )
        if rate_hz := options.rate_hz or preamble.rate_hz:
            return Clock(rate_hz=rate_hz, start_s=preamble.start_s), group.indices
        beats = next((other.columns[0] for other in groups if other.quantity == "rr"), None)
        if beats and group.quantity in ("hr", "rr"):
            clock = Clock(unit_s=self._interval_unit_s(beats), start_s=preamble.start_s)
            return clock, list(dict.fromkeys([*group.indices, beats.index]))
        raise InputError(
            f"{self._path}: found no time column; give the samples a second with `import --rate`, "
            f"or {layout.NAME_THE_COLUMNS}"
        )

    def _interval_unit_s(self, beats: Column) -> float:
        blocks = RowReader(self._table, None, [beats.index], self._options).read(
            Source(self._path), lambda _: None
        )
        return scaling.interval_scale(next((rows.values for rows in blocks), np.empty(0))) / 1000

    def _check_pace(self, kind: Kind, first: Rows) -> None:
        if len(first.time_s) > 2 and first.time_s.min() == first.time_s.max():
            raise InputError(
                f"{self._path}: the time stands still; give the samples a second with `import --rate`"
            )
        step_s = typical_step(first.time_s)
        if kind not in ("hr", "rr") and step_s > SLOWEST_MOTION_STEP_S and round(step_s) not in EPOCH_STEPS_S:
            self._warn(
                f"{self._path}: one sample every {step_s:.6g} s; if the times are not seconds, "
                "use `import --time-unit`"
            )
