"""The shapes of a night's charts. In paths, x counts epochs and y runs from 0 at the top to 100."""

import math
import re
from datetime import tzinfo
from itertools import pairwise
from typing import NamedTuple

from wearable2mqtt.daemon.storage.night_record import Night, local

TICK_STEPS_S = (60, 300, 600, 1800, 3600, 7200, 14400)
MAX_TICKS = 8
BPM_STEP = 10
BRIDGED_HEART_EPOCHS = 10


class Span(NamedTuple):
    state: str
    first: int
    epochs: int


class Tick(NamedTuple):
    percent: float
    label: str


class HeartLine(NamedTuple):
    path: str
    lowest_bpm: int
    highest_bpm: int


def spans(night: Night, staged: bool = False) -> list[Span]:
    letters = night.stages if staged and night.stages else night.states
    return [Span(run[1], run.start(), len(run[0])) for run in re.finditer(r"(.)\1*", letters)]


def ticks(night: Night, zone: tzinfo | None) -> list[Tick]:
    """At round times, evenly spaced in real time: the hour that daylight saving repeats appears twice."""
    duration_s = max(night.woke_s - night.in_bed_s, 1)
    step_s = next((step for step in TICK_STEPS_S if duration_s / step <= MAX_TICKS), TICK_STEPS_S[-1])
    offset = local(night.in_bed_s, zone).utcoffset() if night.on_wall_clock else None
    first_s = night.in_bed_s + -(night.in_bed_s + (offset.total_seconds() if offset else 0)) % step_s
    return [
        Tick(round(100 * (time_s - night.in_bed_s) / duration_s, 2), night.clock(time_s, zone))
        for time_s in range(round(first_s), round(night.woke_s) + 1, step_s)
    ]


def movement_path(night: Night) -> str:
    return "".join(f"M{x} 100v-{level}h1V100z" for x, level in enumerate(night.movement) if level)


def heart_line(night: Night) -> HeartLine | None:
    """Broken where there was no pulse for a while."""
    points = [(x, bpm) for x, bpm in enumerate(night.heart_rate_bpm) if bpm]
    if not points:
        return None
    lowest = (min(bpm for _, bpm in points) - 1) // BPM_STEP * BPM_STEP
    highest = (max(bpm for _, bpm in points) // BPM_STEP + 1) * BPM_STEP
    steps = []
    for (before, _), (x, bpm) in pairwise([(-math.inf, 0), *points]):
        place = f"{x + 0.5} {100 * (highest - bpm) / (highest - lowest):.1f}"
        steps.append(f"L{place}" if x - before <= BRIDGED_HEART_EPOCHS else f"M{place}h0")
    return HeartLine("".join(steps), lowest, highest)
