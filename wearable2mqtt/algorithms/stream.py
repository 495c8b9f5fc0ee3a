"""One sensor's recent past, as detectors may see it.

A stream may already hold samples from after the pipeline's clock, because blocks come in any size.
No reading method shows them, so a detector cannot look ahead or depend on the block size.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.algorithms.resampling import CELL_REACH_S, GRID_HZ, MAX_GAP_S, on_grid
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stuck import StuckGuard
from wearable2mqtt.algorithms.tape import EMPTY, Tape

HISTORY_S = 64.0
MAX_SAMPLES_AT_ONE_TIME = 64
MAX_MAGNITUDE = 1e12
"""Beyond any sensor, and small enough that squares and sums stay finite."""


def in_range(values: Floats) -> bool:
    """Whether every value is finite and below `MAX_MAGNITUDE`. One product usually settles it."""
    return bool(np.vdot(values, values) < MAX_MAGNITUDE**2 or np.abs(values).max() < MAX_MAGNITUDE)


@dataclass(slots=True)
class SampleClock:
    """The moment that detectors are deciding at, in the samples' seconds."""

    now_s: float = -math.inf


class Second(NamedTuple):
    """The raw samples of one whole second in a few numbers: enough to see that nothing happened."""

    samples: int
    mean: list[float]
    variance: float
    """Of each channel, averaged over the channels."""
    lowest_norm: float
    highest_norm: float


class Stream:
    def __init__(self, placement: Placement, sensor: Sensor, clock: SampleClock) -> None:
        self.placement, self.sensor = placement, sensor
        self.usable_from_s = -math.inf
        """Earlier samples are hidden. Infinite while a PPG is switched off."""
        self.first_s = math.inf
        self.head_s = -math.inf
        """Time of the newest sample received. It may lie ahead of the clock, so it is not for detectors."""
        self.rejected_samples = 0
        self._clock = clock
        self._guard = StuckGuard() if sensor == "acc" else None
        self._raw, self._grid = Tape(), Tape()
        self._gridded_to_s = -math.inf
        self._seconds: dict[int, Second] = {}
        self._summarised = range(0)

    def append(self, time_s: Floats, values: Floats) -> None:
        """Take a block. Rows that are not finite, go back in time, or are stuck are counted and dropped."""
        block = self._sound_rows(time_s, values)
        if self._guard and block.size and (live := self._guard.live_rows(block, self._raw)) is not None:
            block = Series(block.time_s[live], block.values[live])
        self.rejected_samples += len(time_s) - block.size
        if not block.size:
            return
        if block.values.shape[1] != self._raw.channels:
            self._raw, self._grid = Tape(), Tape()
        self._raw.append(block, self._needed_from_s())
        if self.first_s == math.inf:
            self.first_s = float(block.time_s[0])
        self.head_s = float(block.time_s[-1])

    @property
    def stuck(self) -> bool:
        """The newest rows were dropped for that. Like `head_s`, it is not for detectors."""
        return bool(self._guard and self._guard.stuck)

    @property
    def latest_s(self) -> float:
        """Time of the newest sample up to the clock, usable or not; minus infinity if there is none."""
        if self.head_s <= self._clock.now_s:
            return self.head_s
        known = self._raw.time_s.searchsorted(self._clock.now_s, "right")
        return float(self._raw.time_s[known - 1]) if known else -math.inf

    @property
    def age_s(self) -> float:
        return self._clock.now_s - self.latest_s

    def next_after(self, time_s: float) -> float:
        """Time of the first sample received that is later than `time_s`. For the pipeline's scheduling."""
        index = self._raw.time_s.searchsorted(time_s, "right")
        return float(self._raw.time_s[index]) if index < self._raw.size else math.inf

    def raw(self, start_s: float, end_s: float = math.inf) -> Series:
        """Samples as the device sent them, at their own rate."""
        return self._raw.between(self._earliest(start_s), min(end_s, self._clock.now_s))

    def grid(self, start_s: float, end_s: float = math.inf) -> Series:
        """Samples resampled to `GRID_HZ`. Gaps are left out, so check the times if that matters."""
        if self._gridded_to_s < min(self.head_s, self._clock.now_s + MAX_GAP_S):
            self._extend_grid()
        return self._grid.between(self._earliest(start_s), min(end_s, self.latest_s - CELL_REACH_S))

    def recent(self, duration_s: float) -> Series:
        """The newest `duration_s` of the grid; less after a gap, and nothing once the stream is silent."""
        wanted = round(duration_s * GRID_HZ)
        window = self.grid(self._clock.now_s - duration_s - MAX_GAP_S - 2 / GRID_HZ).rows(-wanted)
        times = window.time_s
        if not window.size or self._clock.now_s - times[-1] > MAX_GAP_S + 2 / GRID_HZ:
            return window.rows(0, 0)
        if (times[-1] - times[0]) * GRID_HZ > window.size - 0.5:
            return window.rows(int(np.flatnonzero(np.diff(times) > 1.5 / GRID_HZ)[-1]) + 1)
        return window

    def rate_hz(self, over_s: float = 8.0) -> float:
        """The device's own recent rate; 0 with fewer than two samples."""
        times = self.raw(self._clock.now_s - over_s).time_s
        span_s = float(times[-1] - times[0]) if len(times) else 0.0
        return (len(times) - 1) / span_s if span_s else 0.0

    def last_second(self) -> Second | None:
        """The last whole second before the clock, or None if it had no sample. Very cheap."""
        index = math.floor(self._clock.now_s) - 1
        if index < self.usable_from_s or index > self.head_s:
            return None
        if index not in self._summarised:
            self._summarise(index)
        return self._seconds.get(index)

    def _earliest(self, start_s: float) -> float:
        return max(start_s, self.usable_from_s, self._clock.now_s - HISTORY_S)

    def _needed_from_s(self) -> float:
        return self._clock.now_s - HISTORY_S - 2 * MAX_GAP_S

    def _sound_rows(self, time_s: Floats, values: Floats) -> Series:
        if not len(time_s):
            return EMPTY
        rising = np.count_nonzero(time_s[1:] > time_s[:-1]) == len(time_s) - 1
        new = float(time_s[0]) > max(self.head_s, -MAX_MAGNITUDE) and float(time_s[-1]) < MAX_MAGNITUDE
        if rising and new and in_range(values):
            return Series(time_s, values)
        finite = (np.abs(values) < MAX_MAGNITUDE).all(axis=1) & (np.abs(time_s) < MAX_MAGNITUDE)
        time_s, values = time_s[finite], values[finite]
        forward = time_s >= np.maximum(np.maximum.accumulate(time_s), self.head_s)
        time_s, values = time_s[forward], values[forward]
        # Bunched samples may share a time, but a frozen clock must not fill the memory.
        sharing = np.arange(len(time_s)) - time_s.searchsorted(time_s)
        sharing += self._raw.size - self._raw.time_s.searchsorted(time_s)
        kept = sharing < MAX_SAMPLES_AT_ONE_TIME
        return Series(time_s[kept], values[kept])

    def _extend_grid(self) -> None:
        last_s = float(self._grid.time_s[-1]) if self._grid.size else -math.inf
        first_cell = round(last_s * GRID_HZ) + 1 if self._grid.size else None
        start_s = max(last_s, self._needed_from_s())
        source = self._raw.rows(max(int(self._raw.time_s.searchsorted(start_s)) - 1, 0))
        self._grid.append(on_grid(source, first_cell=first_cell), self._needed_from_s())
        self._gridded_to_s = self.head_s

    def _summarise(self, first: int) -> None:
        """Summarise every complete second from `first` on at once, which is far cheaper than one by one."""
        self._summarised = range(first, max(math.floor(self.head_s), first + 1))
        time_s, values = self._raw.rows(
            *self._raw.time_s.searchsorted((first, self._summarised.stop)).tolist()
        )
        if not len(time_s):
            self._seconds = {}
            return
        whole_s = np.floor(time_s)
        edges = np.concatenate(([0], np.flatnonzero(whole_s[1:] != whole_s[:-1]) + 1, [len(time_s)]))
        starts, counts = edges[:-1], edges[1:] - edges[:-1]
        means = np.add.reduceat(values, starts) / counts[:, None]
        spread = np.square(values - means.repeat(counts, axis=0)).sum(axis=1)
        norms = np.sqrt(np.square(values).sum(axis=1))
        columns = (
            counts,
            means,
            np.add.reduceat(spread, starts) / (counts * values.shape[1]),
            np.minimum.reduceat(norms, starts),
            np.maximum.reduceat(norms, starts),
        )
        summaries = map(Second._make, zip(*(column.tolist() for column in columns), strict=True))
        self._seconds = dict(zip(whole_s[starts].astype(np.int64).tolist(), summaries, strict=True))
