"""The seconds around an impact, made to look alike whichever device recorded them."""

from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.dsp import moving_mean, norm
from wearable2mqtt.algorithms.resampling import GRID_HZ, interpolated, on_grid
from wearable2mqtt.algorithms.samples import Floats, Series

BEFORE_S = 3.0
AFTER_S = 3.48
SEARCH_S = (-0.5, 1.5)
"""Where the impact may lie, from the start of the jolt's second."""
OFFSETS_S = np.arange(-round(BEFORE_S * GRID_HZ), round(AFTER_S * GRID_HZ) + 1) / GRID_HZ

RANGE_G = 2.0
"""Every sensor is clipped to the narrowest range in use, so that an impact has one shape on them all."""
MIN_RATE_HZ = 7.0
MIN_DURATION_S = 0.8
BRIDGED_PAUSE_S = (0.6, 1.6)
"""A pause shorter than the first is always bridged, and one longer than the second never."""
IMPACT_CELLS = 5
NEAR_S = 1.0
RESTING_G = 0.1


class Window(NamedTuple):
    impact_s: float
    values: Floats
    """Clipped acceleration at `OFFSETS_S` from the impact. Where data is missing, the nearest is held."""
    missing_s: tuple[float, float]
    """How much is missing at the start and at the end."""
    raw: Series
    """The samples that it was made from, evenly timed and not clipped."""

    @property
    def moved(self) -> bool:
        """A device that did not may be lying on a table, and has no say."""
        return bool(np.ptp(self.values, axis=0).max() > RESTING_G)

    def raw_near_impact(self) -> Series:
        return self.raw.between(self.impact_s - NEAR_S, self.impact_s + NEAR_S)


def window_around(raw: Series, second_s: float) -> Window | None:
    """The window on the hardest impact in or beside that second; None if the samples are too few."""
    raw = raw.between(second_s + SEARCH_S[0] - BEFORE_S - 0.2, second_s + SEARCH_S[1] + AFTER_S + 0.2)
    run = _run_at(raw, second_s)
    duration_s = float(run.time_s[-1] - run.time_s[0]) if run.size else 0.0
    if duration_s < MIN_DURATION_S or run.size < MIN_RATE_HZ * duration_s:
        return None
    run = evenly_timed(run)
    grid = on_grid(Series(run.time_s, run.values.clip(-RANGE_G, RANGE_G)))
    searched = grid.between(second_s + SEARCH_S[0], second_s + SEARCH_S[1])
    if not searched.size:
        return None
    impact_s = float(searched.time_s[moving_mean(norm(searched.values), IMPACT_CELLS).argmax()])
    missing_s = (
        max(float(grid.time_s[0]) - (impact_s - BEFORE_S), 0.0),
        max(impact_s + AFTER_S - float(grid.time_s[-1]), 0.0),
    )
    return Window(impact_s, interpolated(grid, impact_s + OFFSETS_S), missing_s, run)


def evenly_timed(run: Series) -> Series:
    """Samples stamped on arrival come in bunches; spreading them out restores the impact's shape."""
    even_s = np.linspace(run.time_s[0], run.time_s[-1], run.size)
    per_second = round(run.size / float(even_s[-1] - even_s[0]))
    return Series(even_s + moving_mean(run.time_s - even_s, per_second | 1), run.values)


def _run_at(raw: Series, second_s: float) -> Series:
    """The unbroken stretch that holds that second. A pause is a break unless the device pauses often."""
    first, stop = raw.time_s.searchsorted((second_s, second_s + 1)).tolist()
    if first == stop:
        return raw.rows(0, 0)
    pauses_s = np.diff(raw.time_s)
    usual_s = float(np.sort(pauses_s[:stop])[-2]) if stop > 2 else 0.0
    breaks = np.flatnonzero(pauses_s > np.clip(1.5 * usual_s, *BRIDGED_PAUSE_S)) + 1
    edges = [0, *breaks.tolist(), raw.size]
    strongest = first + int(norm(raw.values[first:stop]).argmax())
    index = int(breaks.searchsorted(strongest, "right"))
    return raw.rows(edges[index], edges[index + 1])
