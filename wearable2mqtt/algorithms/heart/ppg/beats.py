"""Counting the beats of a resting PPG one by one, for a rhythm that has no line in the spectrum."""

import numpy as np

from wearable2mqtt.algorithms.dsp import filtered, fir_taps
from wearable2mqtt.algorithms.heart.intervals import Pace, pace_of
from wearable2mqtt.algorithms.heart.scg.matching import Indices, excerpts, spaced_peaks, vertex
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats, Series

SPAN_S = 16.0
SHORTEST_S = 9.0
MIN_SKEWNESS = 0.45
"""Of the slopes. Each beat has a steep upstroke and a slow fall; noise and swaying have neither."""
REFRACTORY_CELLS = 5
MAX_SKEWNESS = 4.5
MAX_DRIFT_SHARE = 0.2
WEAKEST_SHARE, CLEAR_SHARE, STRONG_SHARE, STRONGEST_SHARE = 0.2, 0.3, 0.55, 1.9
"""Of the usual upstroke. A beat that comes early is weak."""
DOUBTFUL_SHARES = (0.13, 0.27)
ECHO_CELLS = round(0.44 * GRID_HZ)
ECHOED_SHARE = 0.6
"""A weak wave so soon after so many of the beats is their reflection."""
MAX_DOUBTFUL_SHARE = 0.25
MIN_BEATS = 5
MIN_LIKENESS = 0.9
LONGEST_PAUSE_S = 3.5


def counted(light: Series) -> Pace | None:
    """None unless the beats of the clearest channel are alike and leave no doubt about their number."""
    if light.size < SHORTEST_S * GRID_HZ or (light.time_s[-1] - light.time_s[0]) * GRID_HZ > light.size:
        return None
    slopes = _upright_slopes(light.values)
    if slopes is None:
        return None
    peaks = spaced_peaks(slopes, REFRACTORY_CELLS, 0.0)
    if len(peaks) < MIN_BEATS:
        return None
    # Weighted by their energy, the many ripples between slow beats do not set the standard.
    ranked = np.sort(slopes[peaks])
    energy = np.square(ranked).cumsum()
    heights = slopes[peaks] / ranked[energy.searchsorted(energy[-1] / 2)]
    strong = peaks[heights > STRONG_SHARE]
    if len(strong) < MIN_BEATS or heights.max() > STRONGEST_SHARE or not _are_alike(slopes, strong):
        return None
    echo = (heights <= STRONG_SHARE) & (np.diff(peaks, prepend=-len(slopes)) <= ECHO_CELLS)
    if np.count_nonzero(echo & (heights > DOUBTFUL_SHARES[0])) > ECHOED_SHARE * len(strong):
        heights[echo] = 0
    if np.diff(strong, prepend=0, append=len(slopes)).max() > LONGEST_PAUSE_S * GRID_HZ:
        return None
    return _pace(np.array([vertex(slopes, peak) for peak in peaks.tolist()]) / GRID_HZ, heights)


def _pace(times_s: Floats, heights: Floats) -> Pace | None:
    """A rhythm is irregular only if it is so however many of the weak peaks are counted."""
    for least in (CLEAR_SHARE, WEAKEST_SHARE):
        if _alternates(intervals_s := np.diff(times_s[heights > least])):
            return pace_of(intervals_s)
    for least in (STRONG_SHARE, CLEAR_SHARE, WEAKEST_SHARE):
        pace = pace_of(np.diff(times_s[heights > least]))
        if pace and not pace.irregular:
            return pace
    doubtful = np.count_nonzero((heights > DOUBTFUL_SHARES[0]) & (heights < DOUBTFUL_SHARES[1]))
    return pace if doubtful <= MAX_DOUBTFUL_SHARE * np.count_nonzero(heights > WEAKEST_SHARE) else None


def _alternates(intervals_s: Floats) -> bool:
    """Every other beat comes early."""
    short_s, long_s = sorted((intervals_s[::2], intervals_s[1::2]), key=np.mean)
    return bool(short_s.min() > ECHO_CELLS / GRID_HZ / 1.2 and short_s.max() < 0.8 * long_s.min())


def _are_alike(slopes: Floats, beats: Indices) -> bool:
    shapes = excerpts(slopes, beats, 4, 6)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
    return bool(np.linalg.norm(shapes.mean(axis=0)) >= MIN_LIKENESS)


def _upright_slopes(values: Floats) -> Floats | None:
    best, best_skewness = None, MIN_SKEWNESS
    for channel in values.T:
        steps = np.diff(channel)
        slopes = filtered(steps, fir_taps(0.4, 8.0, GRID_HZ, 2.4))[5:-3]
        slopes -= slopes.mean()
        slopes /= slopes.std() + 1e-30
        skewness = float(np.square(slopes) @ slopes) / len(slopes)
        # A pulse falls back after each rise. Steps in LED gain do not.
        falls_back = abs(steps.sum()) < MAX_DRIFT_SHARE * np.abs(steps).sum() and abs(skewness) < MAX_SKEWNESS
        if abs(skewness) > best_skewness and falls_back:
            best, best_skewness = slopes * np.sign(skewness), abs(skewness)
    return best
