"""Finding the beats of a window by their likeness to one template, and learning that template."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.heart.scg.matching import (
    Indices,
    excerpts,
    middle,
    similarity,
    spaced_peaks,
)
from wearable2mqtt.algorithms.heart.scg.vibration import cells
from wearable2mqtt.algorithms.samples import Floats

SHORTEST_PERIOD = cells(60 / 240)
LONGEST_PERIOD = cells(60 / 27)
BEFORE, AFTER = cells(0.1), cells(0.42)
"""The template's reach around the systole. It takes in the diastole, which tells the two apart."""

SIDE_LOBE_REACH = cells(0.1)
SEEDS = 5
MIN_SCORE = 0.15
STRONG_SHARE = 0.72
WEAK_SHARE = 0.3
"""Of the best beats' match. A strong beat counts anywhere, a weak one only where the rhythm expects it."""
PERIOD_TOLERANCE = 0.3
CLOSE_TOLERANCE = 0.12
MIN_INTERVALS = 3
FAINT_SHARE = 0.06
LONGEST_FILLED_PERIODS = 5
FILL_TOLERANCE = 0.2

SLOW_PERIOD = cells(0.95)
"""Beyond it, a burst halfway between two beats is too late to be a diastole."""
SKIPPED_SHARE = 0.55
LONGEST_GAP = cells(0.55)
"""From a systole to its diastole."""
MAX_LIMP = 0.12
"""Of the period. Intervals that are long and short by turns run from systole to diastole and back."""


@dataclass(frozen=True)
class Rhythm:
    """The beats of one window. Positions and durations are in cells."""

    systoles: Indices
    strong: Indices
    """The systoles that match well."""
    score: Floats
    """The match of a beat whose systole is at each cell."""
    period: float
    regularity: float
    """The share of the window, blanks apart, that intervals near the period fill."""

    @property
    def match(self) -> float:
        return middle(self.score[self.systoles])


def in_time(intervals: Floats | Indices, period: float) -> NDArray[np.bool_]:
    return np.abs(intervals / period - 1) < PERIOD_TOLERANCE


def mean_beat(signal: Floats, systoles: Indices) -> Floats:
    beat: Floats = excerpts(signal, systoles, BEFORE, AFTER).mean(axis=1)
    return beat


def learn_template(signal: Floats, strength: Floats) -> Floats | None:
    """Try the loudest burst of each part of the window as a template; the one that recurs best wins."""
    best, best_merit = None, 0.0
    for first, stop in pairwise(np.linspace(BEFORE, len(strength) - AFTER, SEEDS + 1).astype(int).tolist()):
        seed = first + int(strength[first:stop].argmax())
        rhythm = find_rhythm(signal, signal[:, seed - BEFORE : seed + AFTER], seed)
        if rhythm and (merit := rhythm.match * rhythm.regularity) > best_merit:
            best, best_merit = rhythm, merit
    return mean_beat(signal, best.strong) if best else None


def find_rhythm(signal: Floats, template: Floats, seed: int = -1) -> Rhythm | None:
    """`seed` is where the template was cut from, whose perfect match sets no standard."""
    score = np.concatenate((np.zeros(BEFORE), similarity(signal, template)))
    peaks = _settled(spaced_peaks(score, SHORTEST_PERIOD, MIN_SCORE), score)
    if len(peaks) <= MIN_INTERVALS:
        return None
    best = float(np.sort(score[peaks[peaks != seed]])[-max(len(score) // LONGEST_PERIOD, 2) :].mean())
    strong = peaks[score[peaks] > STRONG_SHARE * best]
    if len(strong) < MIN_INTERVALS or (period := _period(score, strong, best)) > LONGEST_PERIOD:
        return None
    systoles = _fitting(score, period, best)
    intervals = systoles[1:] - systoles[:-1]
    regular = intervals[in_time(intervals, period)]
    strong = systoles[score[systoles] > STRONG_SHARE * best]
    if len(regular) < MIN_INTERVALS or not len(strong):
        return None
    regularity = min(float(regular.sum()) / max(np.count_nonzero(score) - period, period), 1.0)
    return Rhythm(systoles, strong, score, float(regular.mean()), float(regularity))


def completed(rhythm: Rhythm) -> Rhythm:
    """With the faint beats that a short gap must hold, each where the signal is most like one."""
    score, beats = rhythm.score, rhythm.systoles.tolist()
    found, lowest = [], FAINT_SHARE * rhythm.match
    for index, (before, after) in enumerate(pairwise(beats)):
        near = [
            b - a for a, b in pairwise(beats[max(index - 3, 0) : index + 5]) if b - a < 1.4 * rhythm.period
        ]
        period = sum(near) / len(near) if near else rhythm.period
        count = round((after - before) / period)
        if (
            1 < count <= LONGEST_FILLED_PERIODS
            and abs((after - before) / count / period - 1) < FILL_TOLERANCE
        ):
            reach = round(CLOSE_TOLERANCE * period)
            for due in np.linspace(before, after, count + 1)[1:-1].astype(int).tolist():
                best = due - reach + int(score[due - reach : due + reach + 1].argmax())
                found += [best] * bool(score[best] > lowest)
    return replace(rhythm, systoles=np.array(sorted(beats + found))) if found else rhythm


def _settled(peaks: Indices, score: Floats) -> Indices:
    """A peak at either end may be a side lobe of a beat that lies just outside."""
    return peaks[(peaks >= BEFORE + SIDE_LOBE_REACH) & (peaks < len(score) - SIDE_LOBE_REACH)]


def _period(score: Floats, strong: Indices, best: float) -> float:
    """The usual interval, unless it skips every other beat or counts the diastoles."""
    intervals = strong[1:] - strong[:-1]
    period = middle(intervals)
    if len(intervals) > MIN_INTERVALS + 1 and middle(np.minimum(intervals[1:], intervals[:-1])) < LONGEST_GAP:
        limp = middle(np.abs(intervals[1:] - intervals[:-1])) - middle(np.abs(intervals[2:] - intervals[:-2]))
        if limp > MAX_LIMP * period:
            return middle(strong[2:] - strong[:-2])
    if period > SLOW_PERIOD:
        strong = spaced_peaks(score, LONGEST_GAP, STRONG_SHARE * best)
        period = middle(strong[1:] - strong[:-1]) if len(strong) > 1 else period
        reach = round(0.1 * period)
        between = excerpts(score, strong[:-1] + round(period / 2), reach, reach).max(axis=1)
        return period / 2 if middle(between) > SKIPPED_SHARE * best else period
    return period


def _fitting(score: Floats, period: float, best: float) -> Indices:
    """The strong beats, and their weak neighbours that keep time on both sides, or closely on one."""
    beats = _settled(spaced_peaks(score, max(0.6 * period, SHORTEST_PERIOD), WEAK_SHARE * best), score)
    strong = score[beats] > STRONG_SHARE * best
    errors = np.abs((beats[1:] - beats[:-1]) / period - 1)
    fitting = strong.copy()
    fitting[1:-1] |= (strong[2:] | strong[:-2]) & (np.maximum(errors[1:], errors[:-1]) < PERIOD_TOLERANCE)
    fitting[1:] |= strong[:-1] & (errors < CLOSE_TOLERANCE)
    fitting[:-1] |= strong[1:] & (errors < CLOSE_TOLERANCE)
    if len(errors) and beats[0] < BEFORE + period / 2 and errors[0] > CLOSE_TOLERANCE:
        fitting[0] = False  # It may be the diastole of a beat from before the window.
    return beats[fitting]
