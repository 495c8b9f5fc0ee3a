"""When a device last moved, and how much it moved before that."""

import math
from bisect import bisect_right

from wearable2mqtt.algorithms.stream import Second
from wearable2mqtt.algorithms.wear.thresholds import G_SQUARED

SHIFT_G = 0.05
"""About three degrees, and more than one step of an 8-bit sensor."""
SHAKE_G2 = 0.15 / G_SQUARED
BUSY_G2 = 0.3 / G_SQUARED
MEMORY_S = 300
MAX_SECONDS_PER_SAMPLE = 6


class Movement:
    def __init__(self) -> None:
        self.pose: list[float] | None = None
        self._moved_s: list[float] = []
        self._busy_s: list[float] = []

    def add(self, now_s: float, second: Second, waited_s: float) -> bool:
        """Whether the device moved in this second."""
        if self.pose is None:
            self.pose = second.mean
        if second.variance < SHAKE_G2 and math.dist(second.mean, self.pose) < SHIFT_G:
            return False
        self.pose = second.mean
        # A slow stream shows a whole movement as one changed sample.
        self._moved_s += [now_s] * (int(min(waited_s, MAX_SECONDS_PER_SAMPLE)) if second.samples == 1 else 1)
        if second.variance > BUSY_G2:
            self._busy_s.append(now_s)
        del self._moved_s[:-MEMORY_S], self._busy_s[:-MEMORY_S]
        return True

    def moving_seconds(self, since_s: float) -> int:
        return len(self._moved_s) - bisect_right(self._moved_s, since_s)

    def busy_share(self, end_s: float, duration_s: float) -> float:
        """The share of vigorous seconds up to `end_s`, which is the last movement."""
        return (len(self._busy_s) - bisect_right(self._busy_s, end_s - duration_s)) / duration_s
