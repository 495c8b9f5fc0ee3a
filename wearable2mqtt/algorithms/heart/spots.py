"""When a PPG is lit for spot readings: briefly every few minutes, and all the time when it matters."""

import math

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.readings import Source

READING_S = 6.0
"""Of steady readings, by which time the window is full."""
LINGER_S = 25.0
LONGEST_LOOK_S = 40.0
STILLNESS_WAIT_S = 60.0
"""A reading in movement takes longer and is worse, so one that is due waits this long for a pause."""
FIRST_RETRY_S = 60.0
NEAR_SHARE = 0.1
NEAR_LASTS_S = 120.0


class LimitWatch:
    """Whether the rate is near one of the wearer's limits, or past it."""

    def __init__(self, body: Body) -> None:
        self.body = body
        self.below_bpm: float | None = None
        self.above_bpm: float | None = None
        self._near_until_s = -math.inf

    @property
    def near(self) -> bool:
        return self.body.now_s < self._near_until_s

    def hear(self, bpm: float) -> None:
        low, high = (
            (self.below_bpm or 0.0) * (1 + NEAR_SHARE),
            (self.above_bpm or math.inf) * (1 - NEAR_SHARE),
        )
        if not low < bpm < high:
            self._near_until_s = self.body.now_s + NEAR_LASTS_S


class SpotSchedule:
    def __init__(self, body: Body, every_s: float) -> None:
        self.body, self.every_s = body, every_s
        self.lit = False
        self._due_s = self._lit_s = -math.inf
        self._retry_s = FIRST_RETRY_S

    @property
    def reading_lasts_s(self) -> float:
        """Until the next one is overdue."""
        return self.every_s + STILLNESS_WAIT_S + LONGEST_LOOK_S

    def step(self, leader: Source | None, moving: bool, worth_lingering: bool) -> None:
        now_s = self.body.now_s
        looked_s = now_s - self._lit_s if self.lit else 0.0
        read = leader is not None and (leader.steady_s >= READING_S or not self.lit)
        if read and not (self.lit and worth_lingering and looked_s < LINGER_S):
            self.lit, self._due_s, self._retry_s = False, now_s + self.every_s, FIRST_RETRY_S
        elif looked_s >= LONGEST_LOOK_S:
            self.lit, self._due_s = False, now_s + min(self._retry_s, self.every_s)
            self._retry_s = min(2 * self._retry_s, self.every_s)
        elif not self.lit and now_s >= self._due_s + STILLNESS_WAIT_S * moving:
            self.lit, self._lit_s = True, now_s

    def restart(self) -> None:
        """The next chance gets a reading at once."""
        self.lit, self._due_s = False, -math.inf
