"""A series that grows at its end, without being copied for every packet."""

import numpy as np

from wearable2mqtt.algorithms.samples import Series

SPARE_SHARE = 0.25

EMPTY = Series(np.empty(0), np.empty((0, 0)))


class Tape:
    """Rows are written once, so whatever has been read from it stays as it was."""

    def __init__(self) -> None:
        self.size = self.channels = 0
        self._time_s, self._values = EMPTY
        self.time_s = self._time_s

    def append(self, block: Series, needed_from_s: float) -> None:
        """Rows before `needed_from_s` may be let go."""
        if not (count := len(block.time_s)):
            return
        if self.size + count > len(self._time_s):
            self._make_room(count, block.values.shape[1], needed_from_s)
        first, self.size = self.size, self.size + count
        self._time_s[first : self.size], self._values[first : self.size] = block
        self.time_s = self._time_s[: self.size]

    def rows(self, first: int, stop: int | None = None) -> Series:
        stop = self.size if stop is None else stop
        return Series(self._time_s[first:stop], self._values[first:stop])

    def between(self, start_s: float, end_s: float) -> Series:
        """The rows from `start_s` to `end_s`, both included."""
        first, stop = self.time_s.searchsorted(start_s), self.time_s.searchsorted(end_s, "right")
        return Series(self._time_s[first:stop], self._values[first:stop])

    def _make_room(self, count: int, channels: int, needed_from_s: float) -> None:
        # One earlier row stays, to tell how long a slow stream has been silent.
        kept = self.rows(max(int(self.time_s.searchsorted(needed_from_s)) - 1, 0))
        capacity = round((kept.size + count) * (1 + SPARE_SHARE))
        self._time_s, self._values = np.empty(capacity), np.empty((capacity, channels))
        self.size, self.channels = kept.size, channels
        if kept.size:
            self._time_s[: kept.size], self._values[: kept.size] = kept
