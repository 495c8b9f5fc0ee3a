"""Timed sensor readings, as they enter the pipeline and as detectors read them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.names import Placement, Sensor

Floats = NDArray[np.float64]

GRAVITY_M_S2 = 9.80665


class Series(NamedTuple):
    """Rows of `values`, one column a channel, at the rising times `time_s`."""

    time_s: Floats
    values: Floats

    @property
    def size(self) -> int:
        return len(self.time_s)

    def rows(self, first: int, stop: int | None = None) -> "Series":
        return Series(self.time_s[first:stop], self.values[first:stop])

    def between(self, start_s: float, end_s: float) -> "Series":
        """The rows from `start_s` to `end_s`, both included."""
        return self.rows(
            int(self.time_s.searchsorted(start_s)), int(self.time_s.searchsorted(end_s, "right"))
        )

    def followed_by(self, later: "Series") -> "Series":
        if not self.size:
            return later
        return Series(
            np.concatenate((self.time_s, later.time_s)), np.concatenate((self.values, later.values))
        )


@dataclass(frozen=True, slots=True)
class Samples:
    """A block of any length from one sensor; `values` has a row for each time.

    Units: `acc` g with gravity, `gyro` degrees a second, `ppg` raw, `hr` bpm, `rr` milliseconds.
    """

    placement: Placement
    sensor: Sensor
    time_s: Floats
    values: Floats
