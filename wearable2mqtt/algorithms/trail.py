"""The acceleration that the fall detector has not finished with, or may have to look at again."""

import bisect
import math

import numpy as np

from wearable2mqtt.algorithms.falls.impacts import JUDGED_AFTER_S, TRIGGER_G
from wearable2mqtt.algorithms.falls.sentry import LOOK_BACK_S
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.samples import Samples

JUDGED_WITHIN_S = JUDGED_AFTER_S + 2.0
CONTEXT_S = JUDGED_WITHIN_S + LOOK_BACK_S
"""Before a stretch of samples: a jolt that needed them, and what led up to it."""
HOLE_S = 1.0
FILLED_WITHIN_S = 660.0
"""What lies around a hole is kept for so long, in case the samples in it still come."""
MAX_BLOCKS = 100_000


def _end_s(block: Samples) -> float:
    return float(block.time_s[-1])


class Trail:
    def __init__(self) -> None:
        self.blocks: list[Samples] = []
        """By their last sample's time."""
        self.jolts_s: list[float] = []
        """The ends of the blocks that hold a jolt."""
        self.missed_s: tuple[float, float] | None = None
        """The span of the samples that the pipeline has passed by."""
        self._heads_s: dict[Placement, float] = {}
        self._holes_s: list[tuple[float, float]] = []

    def add(self, block: Samples, stepped_to_s: float) -> bool:
        """Tells whether it holds a jolt."""
        first_s, last_s = float(block.time_s[0]), _end_s(block)
        if not first_s <= last_s:
            return False
        head_s = self._heads_s.get(block.placement, first_s)
        self._heads_s[block.placement] = max(head_s, last_s)
        if first_s - head_s > HOLE_S:
            self._holes_s.append((head_s, first_s))
        bisect.insort(self.blocks, block, key=_end_s)
        if first_s < stepped_to_s:
            self.miss(first_s, min(last_s, stepped_to_s))
        with np.errstate(over="ignore"):
            jolted = bool((np.square(block.values).sum(axis=1) >= TRIGGER_G**2).any())
        if jolted:
            bisect.insort(self.jolts_s, last_s)
        return jolted

    def miss(self, start_s: float, end_s: float) -> None:
        known_s = self.missed_s or (start_s, end_s)
        self.missed_s = min(known_s[0], start_s), max(known_s[1], end_s)

    def unjudged_s(self, stepped_to_s: float) -> float | None:
        """The first jolt that has yet to be judged."""
        from_s = min(stepped_to_s, self.missed_s[0] if self.missed_s else math.inf) - JUDGED_WITHIN_S
        index = bisect.bisect_left(self.jolts_s, from_s)
        return self.jolts_s[index] if index < len(self.jolts_s) else None

    def since(self, start_s: float) -> list[Samples]:
        return self.blocks[bisect.bisect_left(self.blocks, start_s, key=_end_s) :]

    def trim(self, stepped_to_s: float) -> None:
        # Across the newest samples too: after a stall, they are what leads up to the next.
        self._holes_s = [hole for hole in self._holes_s if hole[1] > stepped_to_s - FILLED_WITHIN_S]
        heads_s = [each for each in self._heads_s.values() if each > stepped_to_s - FILLED_WITHIN_S]
        newest_s = [_end_s(block) for block in self.blocks[-1:]]
        needed_s = [
            stepped_to_s,
            *heads_s,
            *newest_s,
            *(self.missed_s or ()),
            *(hole[0] for hole in self._holes_s),
        ]
        from_s = min(needed_s) - CONTEXT_S
        del self.blocks[
            : max(bisect.bisect_left(self.blocks, from_s, key=_end_s), len(self.blocks) - MAX_BLOCKS)
        ]
        del self.jolts_s[: bisect.bisect_left(self.jolts_s, from_s)]
