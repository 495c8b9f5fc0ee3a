"""The nine cardiac events of a beat.

They are named on the mean of the window's beats, where noise adds no false peaks, and then timed
in each beat at its own nearest peak or trough.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from wearable2mqtt.algorithms.dsp import local_maxima
from wearable2mqtt.algorithms.heart.scg.matching import Indices, excerpts, vertex
from wearable2mqtt.algorithms.heart.scg.pulse import Pulse
from wearable2mqtt.algorithms.heart.scg.vibration import RATE_HZ, cells
from wearable2mqtt.algorithms.samples import Floats

POINT_NAMES = ("AS", "MC", "IM", "AO", "IC", "RE", "AC", "MO", "RF")
MIN_POINTS_RATE_HZ = 90.0
"""Neighbouring events lie 20 ms apart, which a slower sensor cannot resolve."""
MIN_POINTS_PERIOD = cells(60 / 150)

SYSTOLIC_REACH, DIASTOLIC_REACH = cells(0.26 / 2), cells(0.22 / 2)
SYSTOLIC_TURNS = {"AS": -3, "MC": -1, "IM": 0, "AO": 1, "IC": 2, "RE": 3}
DIASTOLIC_TURNS = {"AC": -3, "late AC": -1, "MO": 0, "RF": 3}
"""Counted in peaks and troughs from the foot of the steepest rise; the odd ones are peaks."""
MAX_DIASTOLE_SHIFT = cells(0.03)
MAX_POINT_SHIFT = cells(0.01)
MIN_SWING_SHARE = 0.1
MIN_SWING_ERRORS = 3.0
"""A turn must stand out from the largest swing, and from the standard error of the mean beat."""
LYING_COSINE = 0.7
EJECTION_AT_60_BPM_S = 0.29
MAX_EJECTION_SHARE = 0.4
EJECTION_TOLERANCE = 0.2


def outward_wave(vibration: Floats, systoles: Indices, up: Floats) -> Floats:
    """The vibration along its strongest direction, signed so that away from the chest is positive.

    For a wearer on their back that is up. Otherwise it is the side on which the steepest slope rises.
    """
    beat = excerpts(vibration.T, systoles, SYSTOLIC_REACH, SYSTOLIC_REACH).mean(axis=1)
    axis = np.linalg.eigh(beat @ beat.T)[1][:, -1]
    slopes, upward = np.diff(axis @ beat), float(axis @ up)
    outward = upward if abs(upward) > LYING_COSINE else slopes.max() + slopes.min()
    wave: Floats = vibration @ (axis if outward >= 0 else -axis)
    return wave


def find_diastoles(wave: Floats, pulse: Pulse) -> Indices | None:
    """The cell of each beat's diastole: the usual gap, moved to where the usual shape fits best."""
    if pulse.diastole_gap is None:
        return None
    reach = min(DIASTOLIC_REACH, pulse.diastole_gap // 2)
    usual = pulse.rhythm.systoles + pulse.diastole_gap
    shape = excerpts(wave, pulse.rhythm.strong + pulse.diastole_gap, reach, reach).mean(axis=0)
    around = excerpts(wave, usual, reach + MAX_DIASTOLE_SHIFT, reach + MAX_DIASTOLE_SHIFT)
    fits = sliding_window_view(around, len(shape), axis=1) @ shape
    diastoles: Indices = usual + fits.argmax(axis=1) - MAX_DIASTOLE_SHIFT
    return diastoles


class Turn(NamedTuple):
    offset: int
    sign: int
    """1 for a peak, -1 for a trough."""


class Landmarks:
    """Where the events of one phase lie in the mean of the excerpts around the `clean` of `centres`."""

    def __init__(
        self,
        wave: Floats,
        centres: Indices,
        clean: NDArray[np.bool_],
        reach: int,
        turns_by_name: dict[str, int],
    ) -> None:
        self._wave, self._centres = wave, centres.tolist()
        beats = excerpts(wave, centres[clean], reach, reach + 1)
        mean = beats.mean(axis=0)
        error = float(np.sqrt(np.square(beats - mean).mean() / max(len(beats) - 1, 1)))
        turns = _turns(mean, max(MIN_SWING_SHARE * float(np.ptp(mean)), MIN_SWING_ERRORS * error))
        self.turns: dict[str, Turn] = {}
        slopes = np.diff(mean[turns]) / np.diff(turns)
        if len(slopes) and slopes.max() > 0:
            foot = int(slopes.argmax())
            for name, count in turns_by_name.items():
                if 0 <= foot + count < len(turns):
                    self.turns[name] = Turn(int(turns[foot + count]) - reach, 1 if count % 2 else -1)

    def in_beat(self, index: int) -> dict[str, float]:
        """The position, in cells, of each event that this one of the beats shows."""
        found = {}
        for name, (offset, sign) in self.turns.items():
            first = self._centres[index] + offset - MAX_POINT_SHIFT
            around = sign * self._wave[max(first, 0) : max(first + 2 * MAX_POINT_SHIFT + 1, 0)]
            if len(around) > 2 * MAX_POINT_SHIFT and 0 < (top := int(around.argmax())) < len(around) - 1:
                found[name] = first + vertex(around, top)
        return found


def landmarks(
    wave: Floats, pulse: Pulse, diastoles: Indices | None, clean: NDArray[np.bool_]
) -> list[Landmarks]:
    """Those of the systole and of the diastole, unless the heart is so fast that the two run together."""
    if pulse.rhythm.period < MIN_POINTS_PERIOD:
        return []
    systolic = Landmarks(wave, pulse.rhythm.systoles, clean, SYSTOLIC_REACH, SYSTOLIC_TURNS)
    if diastoles is None:
        return [systolic]
    diastolic = Landmarks(wave, diastoles, clean, DIASTOLIC_REACH, DIASTOLIC_TURNS)
    _settle_closing(
        systolic, diastolic, float((diastoles - pulse.rhythm.systoles).mean()), pulse.rhythm.period
    )
    return [systolic, diastolic]


def _settle_closing(systolic: Landmarks, diastolic: Landmarks, gap: float, period: float) -> None:
    """Keep AC only where it gives an ejection time that a heart can have at this rate.

    A short diastolic burst has just one peak before its steepest rise, and then that one is AC.
    """
    usual = min(EJECTION_AT_60_BPM_S * math.sqrt(period * RATE_HZ), MAX_EJECTION_SHARE * period)
    candidates = [diastolic.turns.pop(name, None) for name in ("AC", "late AC")]
    if opening := systolic.turns.get("AO"):
        for closing in candidates:
            if closing and abs((gap + closing.offset - opening.offset) / usual - 1) <= EJECTION_TOLERANCE:
                diastolic.turns["AC"] = closing
                return


def _turns(wave: Floats, least_swing: float) -> Indices:
    """Peaks and troughs by turns, without the ripples smaller than `least_swing`."""
    turns: list[int] = sorted([*local_maxima(wave).tolist(), *local_maxima(-wave).tolist()])
    while len(turns) > 1:
        swings = np.abs(np.diff(wave[turns]))
        smallest = int(swings.argmin())
        if swings[smallest] >= least_swing:
            break
        if smallest in (0, len(swings) - 1):
            del turns[-1 if smallest else 0]
        else:
            del turns[smallest : smallest + 2]
    return np.array(turns, dtype=np.intp)
