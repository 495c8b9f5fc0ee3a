"""The gate that tells walking from driving, typing and eating.

Hands and vehicles make bumps too, but seldom several in an even rhythm at a steady tilt. Such a run proves
a walk. The odd steps just before and after it, as in turning or stopping at a door, then count as well.
"""

import math
from collections.abc import Callable, Sequence
from statistics import median_high
from typing import NamedTuple

from wearable2mqtt.algorithms.steps.tilt import Direction, within

RUN_STEPS = 6
RUN_STRENGTH = 2.1
BRISK_RUN_STEPS = 5
BRISK_RUN_STRENGTH = 3.4
STRIDING_STRENGTH = 6.0
"""A proven walk that goes on so firmly is spared the costlier look at the arm."""
SURE_STRENGTH = 4.0
WARY_RUN_STEPS = 8
TYPICAL_INTERVAL_S = 0.55
MAX_INTERVAL_S = 1.25
STEP_RATIO = 1.35
STRIDE_RATIO = 1.2
RUN_TILT_DEG = 21.0
WALK_TILT_DEG = 60.0
BEFORE_RUN_S = 7.0
AFTER_RUN_S = 6.0
RHYTHM_MEMORY_S = 5.0
RHYTHM_GAIN = 0.2
MISSED_STEP_INTERVALS = (1.6, 2.4)
MAX_STRIDE_S = 1.7


class Bump(NamedTuple):
    """What may be a step."""

    time_s: float
    strength: float
    up: Direction


def pace_of(run: Sequence[Bump]) -> tuple[float, float]:
    """The typical strength of several bumps, and the mean time between them."""
    return median_high(bump.strength for bump in run), (run[-1].time_s - run[0].time_s) / (len(run) - 1)


def _alike(first_s: float, second_s: float, ratio: float) -> bool:
    return first_s < ratio * second_s and second_s < ratio * first_s


class Gait:
    """Takes one device's bumps in order, and gives back the times of those that prove to be steps."""

    def __init__(
        self, wary: bool = False, is_arm_work: Callable[[Sequence[Bump]], bool] | None = None
    ) -> None:
        self.wary = wary
        """Count only long runs and nothing around them, as when an arm may be moving on the floor."""
        self._is_arm_work = is_arm_work
        self._run: list[Bump] = []
        self._waiting: list[Bump] = []
        self._intervals_s = math.inf, math.inf
        self._rhythm_s = TYPICAL_INTERVAL_S
        self._proven_s = -math.inf
        self._tentative = False
        self._walking_up: Direction = (0.0, 0.0, 0.0)

    def take(self, bump: Bump) -> list[float]:
        previous = self._run[-1] if self._run else None
        interval_s = bump.time_s - previous.time_s if previous else math.inf
        in_rhythm = bump.time_s - self._proven_s < RHYTHM_MEMORY_S
        missed_one = in_rhythm and self._spans_two_steps(interval_s)
        if missed_one:
            interval_s /= 2
            self._waiting.append(bump._replace(time_s=bump.time_s - interval_s))
        self._waiting.append(bump)
        self._extend_run(bump, interval_s)
        if self._run_is_a_walk():
            self._tentative = self._is_tentative()
            if not missed_one:
                self._rhythm_s += (RHYTHM_GAIN if in_rhythm else 1.0) * (interval_s - self._rhythm_s)
            self._proven_s, self._walking_up = bump.time_s, bump.up
        elif in_rhythm and previous and within(bump.up, previous.up, WALK_TILT_DEG):
            # The walk goes on while the arm moves to another position.
            self._walking_up = bump.up
        return self._release(bump.time_s)

    def _spans_two_steps(self, interval_s: float) -> bool:
        """A swinging arm can hide every second step."""
        least, most = MISSED_STEP_INTERVALS
        return interval_s < MAX_STRIDE_S and least < interval_s / self._rhythm_s < most

    def _extend_run(self, bump: Bump, interval_s: float) -> None:
        before_last_s, last_s = self._intervals_s
        # A limp, or a phone in one pocket, makes left and right unequal, but each stride like the last.
        even = _alike(interval_s, last_s, STEP_RATIO) or _alike(interval_s, before_last_s, STRIDE_RATIO)
        if interval_s >= MAX_INTERVAL_S:
            self._run = []
        elif not even:
            self._run = self._run[-1:]
        self._intervals_s = last_s, interval_s
        self._run = [*self._run, bump][-(WARY_RUN_STEPS if self.wary else RUN_STEPS) :]
        while len(self._run) > 1 and not within(bump.up, self._run[0].up, RUN_TILT_DEG):
            del self._run[0]

    def _run_is_a_walk(self) -> bool:
        steps = len(self._run)
        if steps < (WARY_RUN_STEPS if self.wary else BRISK_RUN_STEPS):
            return False
        strength, interval_s = pace_of(self._run)
        # Slow steps are gentler.
        paced_strength = strength * interval_s / TYPICAL_INTERVAL_S
        if strength <= BRISK_RUN_STRENGTH and (steps < RUN_STEPS or paced_strength <= RUN_STRENGTH):
            return False
        striding_on = strength > STRIDING_STRENGTH and self._proven_s == self._run[-2].time_s
        return striding_on or not (self._is_arm_work and self._is_arm_work(self._run))

    def _is_tentative(self) -> bool:
        """Of a run that has just been proven. One gentle run of an arm counts only if another follows."""
        alone = self._run[-1].time_s - self._proven_s > BEFORE_RUN_S + AFTER_RUN_S
        return bool(alone and self._is_arm_work and not self.wary) and pace_of(self._run)[0] < SURE_STRENGTH

    def _release(self, now_s: float) -> list[float]:
        earliest_s = self._run[0].time_s if self.wary else now_s - BEFORE_RUN_S
        self._waiting = [bump for bump in self._waiting if bump.time_s >= earliest_s]
        if self._tentative or now_s - self._proven_s > (0 if self.wary else AFTER_RUN_S):
            return []
        released, self._waiting = self._waiting, []
        return [bump.time_s for bump in released if within(bump.up, self._walking_up, WALK_TILT_DEG)]
