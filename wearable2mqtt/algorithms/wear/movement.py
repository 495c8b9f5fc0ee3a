"""When a device last moved, and how much it moved before that."""

import math
from bisect import bisect_right

from wearable2mqtt.algorithms.liveness import SLOWEST_INTERVAL_S
from wearable2mqtt.algorithms.stream import Second
from wearable2mqtt.algorithms.wear.thresholds import G_SQUARED

SHIFT_G = 0.05
"""About three degrees, and more than one step of an 8-bit sensor."""
LONE_SHIFT_G = 0.1
LONE_BUSY_G = 0.25
"""For a second with one sample, whose noise is not averaged away and which has no variance."""
SHAKE_G2 = 0.15 / G_SQUARED
BUSY_G2 = 0.3 / G_SQUARED
VIBRATION_G2 = 1.0 / G_SQUARED
TURN_STANDARD_ERRORS = 2
MEMORY_S = 300
TURN_LASTS_S = 60
MAX_SECONDS_PER_SAMPLE = 6


def has_shifted(pose: list[float], second: Second) -> bool:
    return math.dist(second.mean, pose) >= (LONE_SHIFT_G if second.samples == 1 else SHIFT_G)


class Movement:
    def __init__(self) -> None:
        self.pose: list[float] | None = None
        self.sparse = False
        """The last movement was one changed sample, long after the sample before."""
        self._moved_s: list[float] = []
        self._busy_s: list[float] = []
        self._turned_s = -math.inf

    def add(self, now_s: float, second: Second, waited_s: float, worn: bool | None) -> bool:
        """Whether the device moved in this second."""
        if self.pose is None:
            self.pose = second.mean
        if second.variance < SHAKE_G2 and not has_shifted(self.pose, second):
            return False
        lone, shift_g = second.samples == 1, math.dist(second.mean, self.pose)
        if shift_g >= SHIFT_G + TURN_STANDARD_ERRORS * math.sqrt(second.variance / second.samples):
            self._turned_s = now_s
        if self._only_vibrates(now_s, second, worn):
            return False
        if shift_g > LONE_BUSY_G if lone else second.variance > BUSY_G2:
            self._note_busy(now_s, waited_s)
        self.pose, self.sparse = second.mean, lone and waited_s > MAX_SECONDS_PER_SAMPLE
        # A slow stream shows a whole movement as one changed sample.
        self._moved_s += [now_s] * (int(min(waited_s, MAX_SECONDS_PER_SAMPLE)) if lone else 1)
        del self._moved_s[:-MEMORY_S], self._busy_s[:-MEMORY_S]
        return True

    def moving_seconds(self, since_s: float) -> int:
        return len(self._moved_s) - bisect_right(self._moved_s, since_s)

    def busy_share(self, end_s: float, duration_s: float) -> float:
        """The share of vigorous seconds up to `end_s`, which is the last movement."""
        return (len(self._busy_s) - bisect_right(self._busy_s, end_s - duration_s)) / duration_s

    def _only_vibrates(self, now_s: float, second: Second, worn: bool | None) -> bool:
        """Nobody puts a band on without turning it, but a phone that rings beside it shakes it."""
        in_place = now_s - self._turned_s > TURN_LASTS_S
        return in_place and (worn is False or (worn is None and second.variance < VIBRATION_G2))

    def _note_busy(self, now_s: float, waited_s: float) -> None:
        """Between two moving seconds, those without samples count too: the stream is slow or bunched."""
        bridged = self._moved_s[-1:] == [now_s - waited_s] and waited_s < 2 * SLOWEST_INTERVAL_S
        self._busy_s += [now_s - ago_s for ago_s in reversed(range(int(waited_s) if bridged else 1))]
