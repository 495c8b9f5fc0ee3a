"""Putting one sensor's batches back in the order in which they were taken."""

import bisect
import math
from collections import deque
from collections.abc import Callable

from wearable2mqtt.plugins.devices.mqtt.codec import Batch

WAIT_S = 1.0
"""For a batch that a later one has overtaken."""
MAX_WAITING = 200
RESET_AFTER_S = 2.0
"""When only old times have come for this long, the sender's clock was set back."""
GAP_PERIODS = 2.5
JITTER_S = 0.05
MAX_HOLES = 200


class Sorter:
    """Hands batches to `release` in order, with the samples lost before each, and whether time broke."""

    def __init__(
        self, release: Callable[[Batch, int, bool], None], fill: Callable[[Batch], None] | None = None
    ) -> None:
        """A batch that comes after it was given up for lost goes to `fill`."""
        self._release, self._fill = release, fill
        self._holes_s: deque[tuple[float, float]] = deque(maxlen=MAX_HOLES)
        self._waiting: list[Batch] = []
        self._waiting_since_s = math.inf
        self._newest_s = self._released_at_s = -math.inf
        self._span_s = 0.0
        self._broken = True

    def add(self, batch: Batch, now_s: float) -> None:
        if batch.time_s[-1] <= self._newest_s:
            if self._fill and any(start_s < batch.time_s[-1] < end_s for start_s, end_s in self._holes_s):
                self._fill(batch)
                return
            if now_s - self._released_at_s < RESET_AFTER_S + self._span_s:
                return
            self._waiting.clear()
            self._holes_s.clear()
            self._newest_s, self._broken = -math.inf, True
        if not self._waiting and not self._missing_before(batch):
            self._waiting_since_s = math.inf
            self._hand_on(batch, now_s)
            return
        bisect.insort(self._waiting, batch, key=lambda each: each.time_s[0])
        self._waiting_since_s = min(self._waiting_since_s, now_s)
        self.poll(now_s)

    @property
    def waiting(self) -> bool:
        return bool(self._waiting)

    def poll(self, now_s: float) -> None:
        """Release what is next in turn, and what has waited long enough."""
        overdue = now_s - self._waiting_since_s >= WAIT_S or len(self._waiting) > MAX_WAITING
        while self._waiting and (overdue or not self._missing_before(self._waiting[0])):
            self._hand_on(self._waiting.pop(0), now_s)
        if not self._waiting:
            self._waiting_since_s = math.inf

    def _missing_before(self, batch: Batch) -> int:
        gap_s = float(batch.time_s[0]) - self._newest_s
        # A sender that stamps a batch as it sends it jitters, but by less than a whole batch.
        slack_s = max(GAP_PERIODS * batch.period_s, min(JITTER_S, len(batch.time_s) * batch.period_s))
        if self._broken or not batch.period_s or gap_s <= slack_s:
            return 0
        return round(gap_s / batch.period_s) - 1

    def _hand_on(self, batch: Batch, now_s: float) -> None:
        time_s, missing = batch.time_s, self._missing_before(batch)
        if time_s[-1] <= self._newest_s:
            return
        if missing * batch.period_s > now_s - self._released_at_s + RESET_AFTER_S:
            missing = 0
        elif missing:
            self._holes_s.append((self._newest_s, float(time_s[0])))
        if self._newest_s - time_s[0] > JITTER_S:
            new = int(time_s.searchsorted(self._newest_s + batch.period_s / 2, "right"))
            batch = batch._replace(time_s=time_s[new:], values=batch.values[new:])
        broken, self._broken = self._broken, False
        self._newest_s, self._released_at_s = float(time_s[-1]), now_s
        self._span_s = float(time_s[-1] - time_s[0])
        if len(batch.time_s):
            self._release(batch, missing, broken)
