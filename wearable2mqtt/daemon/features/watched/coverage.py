"""The stretches of time for which there is acceleration good enough to show a fall."""

import bisect
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.samples import Samples

LEAST_RATE_HZ = 8.0
BREAK_S = 1.0
"""An impact can hide in a longer hole."""
LEAD_IN_S = 2.0
"""A fall in the first seconds of a run lacks what led up to it."""
PLAUSIBLE_G = (0.4, 4.0)
SCALE_MEMORY_S = 10.0
POSES_KEPT = 10
"""Back to before a fall whose verdict needed the samples in the hole."""

Pose = tuple[Placement, list[float]]


@dataclass
class Run:
    start_s: float
    end_s: float
    poses: list[Pose] = field(default_factory=list)
    """One for each of its last seconds."""
    asleep: bool = False
    """At its end."""


@dataclass
class Source:
    """One accelerometer's latest showing."""

    head_s: float = -math.inf
    rate_hz: float = 0.0
    size_g: float = 1.0
    plausible_share: float = 1.0

    @property
    def wrongly_scaled(self) -> bool:
        return self.plausible_share < 0.25


class Coverage:
    """It goes by the samples' own times, so those that come late still count."""

    def __init__(self) -> None:
        self.runs: list[Run] = []
        self.sources: dict[Placement, Source] = {}

    def add(self, block: Samples, asleep: bool) -> None:
        source = self.sources.get(block.placement) or self.sources.setdefault(block.placement, Source())
        first_s, last_s, count = float(block.time_s[0]), float(block.time_s[-1]), len(block.time_s)
        pose, step_s = block.values[-1].tolist(), last_s - source.head_s
        if not (first_s <= last_s and math.isfinite(size_g := math.hypot(*pose))):
            return
        if 0 < step_s <= max(BREAK_S, last_s - first_s + BREAK_S) and count >= LEAST_RATE_HZ * step_s:
            first_s, rate_hz = source.head_s, count / step_s
        elif last_s > first_s:
            rate_hz = (count - 1) / (last_s - first_s)
        else:
            rate_hz = 1 / step_s if step_s > 0 else 0.0
        if step_s > 0:
            plausible = PLAUSIBLE_G[0] < size_g < PLAUSIBLE_G[1]
            source.plausible_share += min(step_s / SCALE_MEMORY_S, 0.2) * (plausible - source.plausible_share)
            source.head_s, source.rate_hz, source.size_g = last_s, rate_hz, size_g
        if rate_hz >= LEAST_RATE_HZ and last_s > first_s and not source.wrongly_scaled:
            self._cover(first_s, last_s, (block.placement, pose), asleep)

    def covered_s(self, start_s: float, end_s: float) -> float:
        return sum(
            max(min(run.end_s, end_s) - max(run.start_s + LEAD_IN_S, start_s), 0.0) for run in self.runs
        )

    def holes(self) -> Iterator[tuple[Run, Run]]:
        """The runs on either side of each. A run too short to show a fall is part of the hole."""
        return pairwise(run for run in self.runs if run.end_s - run.start_s > 2 * LEAD_IN_S)

    def forget(self, before_s: float) -> None:
        """But for the last long run before then, from which a hole may still be open."""
        long = (
            n
            for n, run in enumerate(self.runs)
            if run.end_s < before_s and run.end_s - run.start_s > 2 * LEAD_IN_S
        )
        kept = max(long, default=None)
        self.runs = [run for n, run in enumerate(self.runs) if n == kept or run.end_s >= before_s]

    def _cover(self, start_s: float, end_s: float, pose: Pose, asleep: bool) -> None:
        runs = self.runs
        if not (runs and runs[-1].start_s <= start_s <= runs[-1].end_s + BREAK_S):
            first = bisect.bisect_left(runs, start_s - BREAK_S, key=lambda run: run.end_s)
            stop = bisect.bisect_right(runs, end_s + BREAK_S, key=lambda run: run.start_s)
            touched = runs[first:stop] or [Run(start_s, start_s)]
            run = touched[-1]
            run.start_s, runs[first:stop] = min(start_s, touched[0].start_s), [run]
        else:
            run = runs[-1]
        if end_s > run.end_s:
            if math.floor(end_s) > math.floor(run.end_s) or not run.poses:
                run.poses = [*run.poses[1 - POSES_KEPT :], pose]
            run.end_s, run.asleep = end_s, asleep
