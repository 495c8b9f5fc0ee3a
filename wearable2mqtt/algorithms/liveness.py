"""Telling a stream that has stopped from one that is only slow."""

import math

SLOWEST_INTERVAL_S = 60.0
MIN_PATIENCE_S = 30.0
MISSED_SAMPLES = 3
FORGETTING = 0.8


class Cadence:
    def __init__(self) -> None:
        self.heard_s = -math.inf
        self.silent_from_s = -math.inf
        self.interval_s = SLOWEST_INTERVAL_S
        """The longest recent wait for a sample."""

    def hear(self, now_s: float) -> float:
        """Note a sample, and return how long it was waited for."""
        waited_s = now_s - self.heard_s
        self.interval_s = min(max(waited_s, FORGETTING * self.interval_s), SLOWEST_INTERVAL_S)
        self.heard_s = now_s
        self.silent_from_s = now_s + max(MIN_PATIENCE_S, MISSED_SAMPLES * self.interval_s)
        return waited_s
