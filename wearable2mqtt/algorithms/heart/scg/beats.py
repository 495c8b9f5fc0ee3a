"""From the cells of one window to beats in seconds."""

from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.heart.scg import points
from wearable2mqtt.algorithms.heart.scg.matching import vertex
from wearable2mqtt.algorithms.heart.scg.pulse import Pulse
from wearable2mqtt.algorithms.heart.scg.rhythm import in_time
from wearable2mqtt.algorithms.heart.scg.vibration import RATE_HZ
from wearable2mqtt.algorithms.samples import Floats, Series


class Beat(NamedTuple):
    systole_s: float
    diastole_s: float | None
    points_s: dict[str, float]
    interval_s: float | None
    """Since the beat before, if both are clean and in time."""


def systole_times_s(window: Series, pulse: Pulse) -> Floats:
    """Finer than the grid, whose 5 ms would show in the heart rate's variability."""
    positions = [vertex(pulse.rhythm.score, systole) for systole in pulse.rhythm.systoles.tolist()]
    times_s: Floats = window.time_s[0] + np.array(positions) / RATE_HZ
    return times_s


def beats_after(after_s: float, window: Series, pulse: Pulse, up: Floats, with_points: bool) -> list[Beat]:
    """Only beats that match well get points and intervals."""
    rhythm, times_s, start_s = pulse.rhythm, systole_times_s(window, pulse), float(window.time_s[0])
    wanted = range(int(times_s.searchsorted(after_s)), len(times_s))
    if not wanted:
        return []
    strong = rhythm.score[rhythm.systoles] >= rhythm.score[rhythm.strong].min()
    wave = points.outward_wave(window.values, rhythm.strong, up)
    diastoles = points.find_diastoles(wave, pulse)
    phases = points.landmarks(wave, pulse, diastoles, strong) if with_points else []
    intervals_s = times_s[1:] - times_s[:-1]
    clean = strong[1:] & strong[:-1] & in_time(intervals_s * RATE_HZ, rhythm.period)
    beats = []
    for index in wanted:
        found = [item for phase in phases if strong[index] for item in phase.in_beat(index).items()]
        beats.append(
            Beat(
                float(times_s[index]),
                None if diastoles is None else start_s + int(diastoles[index]) / RATE_HZ,
                {name: start_s + position / RATE_HZ for name, position in found},
                float(intervals_s[index - 1]) if index and clean[index - 1] else None,
            )
        )
    return beats
