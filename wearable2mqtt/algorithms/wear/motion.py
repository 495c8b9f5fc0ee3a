"""Low or high amplitude, from the variance of the last ten seconds."""

import math
from collections import deque

from wearable2mqtt.algorithms.stream import Second
from wearable2mqtt.algorithms.wear.thresholds import G_SQUARED, WINDOW_S, Thresholds

CLIPPING_G = 1.95
"""No sensor clips below this, and no body at rest reaches it."""
CALMING_SHARE = 0.7
FIRST_SECONDS = 2


class MotionMeter:
    def __init__(self) -> None:
        self.high: bool | None = None
        self.variance = 0.0
        self._window: deque[tuple[float, Second]] = deque(maxlen=round(WINDOW_S))
        self._centre = [0.0, 0.0, 0.0]

    def add(self, now_s: float, second: Second, thresholds: Thresholds) -> None:
        self._window.append((now_s, second))
        spread = (second.variance + math.dist(second.mean, self._centre) ** 2 / 3) * G_SQUARED
        clipped = second.highest_norm >= CLIPPING_G
        # A second this close to a calm window cannot lift it over the threshold.
        if self.high is False and spread < thresholds.low and not clipped:
            return
        if len(self._window) >= FIRST_SECONDS:
            limit = thresholds.low * (CALMING_SHARE if self.high else 1.0)
            self.high = self.measure() > limit or any(s.highest_norm >= CLIPPING_G for _, s in self._window)

    def measure(self) -> float:
        """The variance of the window; of the last two samples where the stream is slower than that."""
        window = self._window
        while len(window) > FIRST_SECONDS and window[-1][0] - window[0][0] > WINDOW_S:
            window.popleft()
        if window:
            means = [second.mean for _, second in window]
            self._centre = centre = [sum(axis) / len(means) for axis in zip(*means, strict=True)]
            total = sum(s.variance + math.dist(s.mean, centre) ** 2 / 3 for _, s in window)
            self.variance = total / len(means) * G_SQUARED
        return self.variance
