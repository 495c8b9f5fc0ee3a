"""How well one device is heard."""

import math
from collections import deque

from wearable2mqtt.algorithms.samples import Samples

SILENT_AFTER_S = 75.0
"""Longer than the slowest stream's step of a minute."""
SHORTEST_GAP_S = 2.0
MISSED_SAMPLES = 4
MAX_GAPS = 1000


class Reception:
    """In the samples' own time, so that those which merely come late leave no gap."""

    def __init__(self) -> None:
        self.first_s, self.heard_to_s = math.inf, -math.inf
        self.gaps_s: deque[tuple[float, float]] = deque(maxlen=MAX_GAPS)
        self.patience_s = SILENT_AFTER_S
        """A longer wait for a sample is a gap. A steady slow stream has none; a fast one in bursts does."""

    def add(self, samples: Samples) -> None:
        first_s, last_s, count = float(samples.time_s[0]), float(samples.time_s[-1]), len(samples.time_s)
        if not self.heard_to_s < last_s < math.inf:
            return
        if self.heard_to_s == -math.inf:
            self.first_s = first_s
        elif first_s - self.heard_to_s > self.patience_s:
            self.gaps_s.append((self.heard_to_s, first_s))
        if samples.sensor == "acc":
            step_s = (
                (last_s - first_s) / (count - 1)
                if count > 1
                else min(last_s - self.heard_to_s, self.patience_s)
            )
            self.patience_s = min(max(MISSED_SAMPLES * step_s, SHORTEST_GAP_S), SILENT_AFTER_S)
        self.heard_to_s = last_s
