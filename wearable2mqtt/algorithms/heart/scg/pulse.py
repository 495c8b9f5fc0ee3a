"""Following a rhythm from window to window, and the gate that decides whether it is a pulse."""

import math
from dataclasses import dataclass, replace

import numpy as np

from wearable2mqtt.algorithms.dsp import local_maxima
from wearable2mqtt.algorithms.heart.scg.focus import Focus
from wearable2mqtt.algorithms.heart.scg.matching import TINY, excerpts
from wearable2mqtt.algorithms.heart.scg.rhythm import (
    PERIOD_TOLERANCE,
    Rhythm,
    completed,
    find_rhythm,
    in_time,
    learn_template,
    mean_beat,
)
from wearable2mqtt.algorithms.heart.scg.vibration import RATE_HZ, cells, envelope
from wearable2mqtt.algorithms.samples import Floats

ENVELOPE_WEIGHT = 2.0
"""The envelope is matched as a further channel: it survives aliasing and changes of shape."""
MIN_CREST = 1.25
"""Loud against quiet moments of the envelope. Steady noise and hum stay below, and cost no search."""

MAX_ANCHOR_ERROR = cells(0.06)
ANCHOR_LOYALTY = 1.3
"""Moving the template costs a beat or two, so a near tie leaves it where it is."""
SYSTOLE_WEIGHT = 0.65
GAP_AT_60_BPM_S = 0.32
MAX_GAP_SHARE = 0.47
BURST_SHARE = 0.3
GAP_SPREAD, GAP_TOLERANCE = 0.25, 0.4

MATCH_WEIGHT = 2.5
REGULARITY_WEIGHT = 7.0
DEPTH_WEIGHT = 0.3
DIASTOLE_WEIGHT = 4.0
COUNT_WEIGHT = 2.5
UNSTEADINESS_WEIGHT = 30.0
UNEVENNESS_WEIGHT = 9.0
LEAST_DIASTOLE_DEPTH = 1.0
FULL_DIASTOLE_DEPTH = 3.0
NEUTRAL_MERIT = 9.8
FULL_DEPTH = 6.0
CONVINCING_RUN = 6
"""So many intervals in time are judged alone, whatever upset came before them."""
CLEAR_MERIT = 7.0
"""A window's merit is near this on a clean chest signal, and near -5 on noise."""
LOWEST_MERIT = -3.0
PROOF = 12.0
"""The sum of merits that makes a rhythm a pulse. Noise can pass for one in a window, but not for long."""
PROVEN_CREDIT = 2.0
MAX_EVIDENCE = 14.0
PATIENCE_S = 15
IDLE_SEARCH_EVERY_S = 4
"""Learning a template is the costly part, so a signal with no trace of a pulse is searched less often."""


@dataclass(frozen=True)
class Pulse:
    rhythm: Rhythm
    diastole_gap: int | None
    """The usual number of cells from systole to diastole."""
    merit: float

    @property
    def quality(self) -> float:
        return min(max(0.5 + 0.5 * self.merit / CLEAR_MERIT, 0.0), 1.0)


class PulseFinder:
    """Learns the wearer's own beat from the signal, and follows it as it changes."""

    def __init__(self) -> None:
        self._template: Floats | None = None
        self._focus = Focus()
        self._period = math.inf
        self._evidence = 0.0
        self._proven = False
        self._fruitless_s = 0

    def find(self, vibration: Floats) -> Pulse | None:
        """Judge the newest window. Call it once a second."""
        self._fruitless_s = 0 if self._evidence else self._fruitless_s + 1
        if self._fruitless_s > PATIENCE_S and self._fruitless_s % IDLE_SEARCH_EVERY_S:
            return None
        pulse = self._best(self._focus.applied(vibration))
        if pulse is None:
            self._weigh(LOWEST_MERIT)
            return None
        if abs(pulse.rhythm.period / self._period - 1) > PERIOD_TOLERANCE:
            self._evidence, self._proven = 0.0, False
        self._period = pulse.rhythm.period
        self._weigh(pulse.merit + PROVEN_CREDIT * self._proven)
        return replace(pulse, rhythm=completed(pulse.rhythm)) if self._proven else None

    def _weigh(self, merit: float) -> None:
        self._evidence = min(max(self._evidence + merit, 0.0), MAX_EVIDENCE)
        self._proven = self._evidence > (0.0 if self._proven else PROOF)

    def _best(self, vibration: Floats) -> Pulse | None:
        strength = envelope(vibration)
        ranked = np.sort(strength[::4])
        ranked = ranked[ranked.searchsorted(TINY) :]
        if not len(ranked) or ranked[int(0.95 * len(ranked))] < MIN_CREST * ranked[len(ranked) // 4]:
            return None
        swell = (strength - ranked[len(ranked) // 2]) * (strength > TINY)
        signal = np.vstack((vibration.T, ENVELOPE_WEIGHT * swell))
        pulse = _pulse(signal, strength, self._template)
        if pulse is None or pulse.merit < 0:
            fresh = _pulse(signal, strength, learn_template(signal, strength))
            if fresh and (pulse is None or fresh.merit > pulse.merit + 1):
                pulse = fresh
        if pulse is None or pulse.merit < LOWEST_MERIT:
            return None
        self._template = mean_beat(signal, pulse.rhythm.strong)
        return pulse


def _pulse(signal: Floats, strength: Floats, template: Floats | None) -> Pulse | None:
    if template is None or not (rhythm := find_rhythm(signal, template)):
        return None
    profile = _profile(strength, rhythm)
    shift, gap = _phases(profile, rhythm.period)
    relief = _relief_merit(profile, gap and shift + gap)
    if abs(shift) <= MAX_ANCHOR_ERROR:
        return Pulse(rhythm, gap and shift + gap, relief + _rhythm_merit(rhythm, strength))
    moved = find_rhythm(signal, mean_beat(signal, rhythm.strong + shift))
    return Pulse(moved, gap, relief + _rhythm_merit(moved, strength)) if moved else None


def _profile(strength: Floats, rhythm: Rhythm) -> Floats:
    """The median envelope from one period before a beat to one after it."""
    reach = round(rhythm.period)
    ranked = np.sort(excerpts(strength, rhythm.strong, reach, reach), axis=0)
    profile: Floats = ranked[len(ranked) // 2]
    return profile


def _phases(profile: Floats, period: float) -> tuple[int, int | None]:
    """How far the systole lies from the profile's centre, and the diastole from the systole.

    The diastole can be the louder, so the pair is told by its spacing more than by its size.
    That spacing shortens with the root of the period, as the QT interval does.
    """
    centre, peaks = len(profile) // 2, local_maxima(profile)
    if not len(peaks):
        return 0, None
    usual_gap = min(GAP_AT_60_BPM_S * math.sqrt(period * RATE_HZ), MAX_GAP_SHARE * period)
    heights, gaps = profile[peaks] - profile.min(), peaks - peaks[:, None]
    error = np.abs(gaps / usual_gap - 1)
    fit = np.exp(-0.5 * np.square(error / GAP_SPREAD)) * (error < GAP_TOLERANCE)
    merit = SYSTOLE_WEIGHT * heights[:, None] + np.sqrt(heights[:, None] * heights) * fit
    merit[np.abs(peaks - centre) > 0.7 * period] = -1
    merit[np.abs(peaks - centre) <= MAX_ANCHOR_ERROR] *= ANCHOR_LOYALTY
    systole, diastole = divmod(int(merit.argmax()), len(peaks))
    gap = _burst_centre(profile, int(peaks[diastole]), usual_gap) - int(peaks[systole])
    return int(peaks[systole]) - centre, gap if fit[systole, diastole] else None


def _burst_centre(profile: Floats, peak: int, usual_gap: float) -> int:
    """Steadier than the peak itself, when a burst has two of much the same height."""
    reach = round(BURST_SHARE * usual_gap)
    first = max(peak - reach, 0)
    weights = profile[first : peak + reach + 1] - profile.min() + TINY
    return first + round(float(weights @ np.arange(len(weights)) / weights.sum()))


def _relief_merit(profile: Floats, diastole_offset: int | None) -> float:
    """A hum has no bursts, and a knock has no second one at a fixed distance."""
    depths = profile / (np.sort(np.abs(profile))[len(profile) // 5] + TINY)
    merit = DEPTH_WEIGHT * math.log(min(max(float(depths.max()), 1.0), FULL_DEPTH))
    if diastole_offset is None:
        return merit
    depth = float(depths[len(profile) // 2 + diastole_offset])
    return merit + DIASTOLE_WEIGHT * math.log(min(max(depth, LEAST_DIASTOLE_DEPTH), FULL_DIASTOLE_DEPTH))


def _rhythm_merit(rhythm: Rhythm, strength: Floats) -> float:
    """Noise has no match, and chance knocks keep neither steady time nor an even strength."""
    intervals = rhythm.systoles[1:] - rhythm.systoles[:-1]
    regularity = rhythm.regularity
    breaks = np.flatnonzero(~in_time(intervals, rhythm.period))
    if len(breaks) and len(intervals) - breaks[-1] > CONVINCING_RUN:
        intervals, regularity = intervals[breaks[-1] + 1 :], 1.0
    changes = np.minimum(np.abs(intervals[1:] - intervals[:-1]) / rhythm.period, PERIOD_TOLERANCE)
    return (
        MATCH_WEIGHT * rhythm.match
        + REGULARITY_WEIGHT * regularity
        + COUNT_WEIGHT * math.log(len(intervals) + 1)
        - UNSTEADINESS_WEIGHT * float(changes.mean())
        - UNEVENNESS_WEIGHT * min(float(np.log(np.abs(strength[rhythm.systoles]) + TINY).std()), 0.6)
        - NEUTRAL_MERIT
    )
