"""The two published phase detectors, which read the maxima of the 20 to 50 Hz energy.

They depart from the paper in that the band narrows for slow sensors and the systolic interval
follows the heart rate, where the paper fixes the 436 ms of 75 bpm.
"""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from wearable2mqtt.algorithms.dsp import filtered, fir_taps, local_maxima, moving_mean
from wearable2mqtt.algorithms.heart.scg.beats import Beat
from wearable2mqtt.algorithms.heart.scg.matching import Indices
from wearable2mqtt.algorithms.heart.scg.options import PhaseDetectorName
from wearable2mqtt.algorithms.heart.scg.vibration import RATE_HZ, Band, cells
from wearable2mqtt.algorithms.samples import Floats, Series

ENERGY_BAND = Band(20.0, 50.0)
ENERGY_LOW_PASS_HZ = 6.7
ENERGY_FILTER_S = 0.33
AVERAGED_MAXIMA = 3
THRESHOLD_FACTOR = 1.1
LONGEST_SYSTOLE_SHARE = 1.2 / 2.2
"""Of the period: a systole lasts at most 1.2 diastoles, so 149 ms at 220 bpm and 1091 ms at 30."""
SETTLING_S = 0.45
SAME_BEAT_S = 0.12

Phases = list[tuple[int, int | None]]
"""The cells of each systole and its diastole."""
EnergyDetector = Callable[[Floats, float], Phases]


def energy_beats(detector: EnergyDetector, wave: Series, period: float, marked: Iterable[Beat]) -> list[Beat]:
    """The beats whose diastole has had time to come, with the points of any `marked` beat that they hit."""
    if not wave.size:
        return []
    energy = filtered(np.abs(wave.values), fir_taps(0, ENERGY_LOW_PASS_HZ, RATE_HZ, ENERGY_FILTER_S))
    settled = wave.size - cells(SETTLING_S) - LONGEST_SYSTOLE_SHARE * period
    beats = []
    for systole, diastole in detector(energy, period):
        if systole < settled:
            systole_s = float(wave.time_s[systole])
            hit = (beat.points_s for beat in marked if abs(beat.systole_s - systole_s) < SAME_BEAT_S)
            diastole_s = None if diastole is None else float(wave.time_s[diastole])
            beats.append(Beat(systole_s, diastole_s, next(hit, {}), None))
    return beats


def by_moving_average(energy: Floats, period: float) -> Phases:
    """A systole stands out from its neighbouring maxima, and is not too soon after the last."""
    maxima, reach = local_maxima(energy), LONGEST_SYSTOLE_SHARE * period
    if len(maxima) < AVERAGED_MAXIMA:
        return []
    heights = energy[maxima]
    systoles: list[int] = []
    for candidate in maxima[heights > THRESHOLD_FACTOR * moving_mean(heights, AVERAGED_MAXIMA)].tolist():
        if not systoles or candidate - systoles[-1] >= reach:
            systoles.append(candidate)
    return [(systole, _diastole(energy, maxima, systole, reach)) for systole in systoles]


def by_interpolation(energy: Floats, period: float) -> Phases:
    """A spline through the maxima dips once a beat; the highest maximum between dips is the systole."""
    from scipy.interpolate import CubicSpline

    maxima, reach = local_maxima(energy), LONGEST_SYSTOLE_SHARE * period
    if len(maxima) < AVERAGED_MAXIMA:
        return []
    dips = maxima[0] + local_maxima(-CubicSpline(maxima, energy[maxima])(np.arange(maxima[0], maxima[-1])))
    groups = (maxima[first:stop] for first, stop in pairwise(maxima.searchsorted(dips).tolist()))
    systoles = [int(group[energy[group].argmax()]) for group in groups if len(group)]
    return [(systole, _diastole(energy, maxima, systole, reach)) for systole in systoles]


def _diastole(energy: Floats, maxima: Indices, systole: int, reach: float) -> int | None:
    smaller = maxima[(maxima > systole) & (maxima <= systole + reach) & (energy[maxima] < energy[systole])]
    return int(smaller[energy[smaller].argmax()]) if len(smaller) else None


ENERGY_DETECTORS: dict[PhaseDetectorName, EnergyDetector] = {
    "moving_average": by_moving_average,
    "interpolation": by_interpolation,
}
