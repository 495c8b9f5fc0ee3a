"""Gradient-based movement detection and selection, on a stream instead of a 3 s window."""

from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.movements import Span, unbroken_runs
from wearable2mqtt.algorithms.gestures.optical.preparation import PPG_HZ, denoised
from wearable2mqtt.algorithms.gestures.optical.pulse import PulseCalibration
from wearable2mqtt.algorithms.samples import Floats, Series

SETTLING_S = 2.0
"""Dropped after the sensor is switched on, while it sets its gain."""
HOP = 16
"""Samples denoised at a time, with as many again after them. Hops start at multiples of this."""
DENOISING_SAMPLES = 128
MIN_SAMPLES = 15
MAX_SAMPLES = 6 * PPG_HZ
RIVALRY_SAMPLES = 50
"""Of movements that follow each other this closely, only the largest is a gesture."""
CORE_SHARE, FLAT_SHARE = 0.3, 0.08
"""Of a movement's steepest slope. A beat or a drift beside a large movement is not part of it."""
LOOSE_SWING_RATIO = 4.0
"""A movement so many times larger than the taught ones is the sensor shifting on the skin."""
_KEPT_SAMPLES = MAX_SAMPLES + 2 * PPG_HZ


class OpticalMovement(NamedTuple):
    span: Span
    swing: float
    """From peak to peak, in what a slope at the pulse threshold covers in a second."""
    on_skin: bool


class _Segment(NamedTuple):
    first: int
    last: int
    swing: float


class OpticalFinder:
    """Takes the optical grid in pieces of any size. Samples are known by their cell numbers."""

    def __init__(self) -> None:
        self.pulse = PulseCalibration()
        self._raw: Floats = np.empty(0)
        self._restart(0)
        self._next_cell: int | None = None

    def feed(self, grid: Series) -> list[OpticalMovement]:
        found = []
        for run in unbroken_runs(grid, PPG_HZ):
            first = round(run.time_s[0] * PPG_HZ)
            if first != self._next_cell:
                self._restart(first)
            self._next_cell = first + run.size
            self._raw = np.concatenate((self._raw, run.values[:, 0]))
            while (ahead := self._next_cell - self._done - 2 * HOP) >= 0:
                stop = len(self._raw) - ahead
                found += self._hop(self._raw[stop - DENOISING_SAMPLES : stop])
            self._raw = self._raw[-DENOISING_SAMPLES:]
        return found

    def _restart(self, first: int) -> None:
        self.pulse.interrupt()
        self._done = -(-(first + round(SETTLING_S * PPG_HZ)) // HOP) * HOP
        self._raw = np.empty(0)
        self._gradient: Floats = np.empty(0)
        self._steep: tuple[int, int] | None = None
        self._best: _Segment | None = None

    def _hop(self, window: Floats) -> list[OpticalMovement]:
        clean = denoised(window)[-2 * HOP - 1 : -HOP + 1]
        gradient = (clean[2:] - clean[:-2]) / 2
        steep = (np.flatnonzero(np.abs(gradient) > self.pulse.threshold) + self._done).tolist()
        self._gradient = np.concatenate((self._gradient[-_KEPT_SAMPLES:], gradient))
        self._done += HOP
        self.pulse.add(gradient)
        spacing = round(self.pulse.spacing_s * PPG_HZ)
        if self._steep and (steep[0] if steep else self._done) - self._steep[1] > spacing:
            self._select(*self._steep, reach=spacing // 2)
            self._steep = None
        if steep:
            self._steep = (self._steep[0] if self._steep else steep[0], steep[-1])
        next_start = self._steep[0] if self._steep else self._done
        if self._best is None or next_start - self._best.last <= RIVALRY_SAMPLES:
            return []
        best, self._best = self._best, None
        span = Span(best.first / PPG_HZ, best.last / PPG_HZ, (self._done + HOP - 1) / PPG_HZ)
        return [OpticalMovement(span, best.swing, self.pulse.on_skin)]

    def _select(self, first: int, last: int, reach: int) -> None:
        """Extend each end to where the gradient is nearest zero, and keep the segment if it is the best."""
        origin = self._done - len(self._gradient)
        if last - first > MAX_SAMPLES or first - reach < origin:
            return
        slopes = np.abs(self._gradient[first - origin : last - origin + 1])
        core = np.flatnonzero(slopes >= CORE_SHARE * slopes.max()) + first - origin
        first, last, flat = int(core[0]), int(core[-1]), FLAT_SHARE * float(slopes.max())
        first -= _nearest_flat(self._gradient[first - reach : first + 1][::-1], flat)
        last += _nearest_flat(self._gradient[last : last + reach + 1], flat)
        gradient = self._gradient[first : last + 1]
        # The pulse rides on a one-way drift, so "monotonic" means that no steep slope runs the other way.
        two_way = min(gradient.max(), -gradient.min()) > self.pulse.threshold / 2
        swing = float(np.ptp(gradient.cumsum())) / (self.pulse.threshold * PPG_HZ)
        if last - first >= MIN_SAMPLES and two_way and (self._best is None or swing > self._best.swing):
            self._best = _Segment(first + origin, last + origin, swing)


def _nearest_flat(gradient: Floats, flat: float) -> int:
    """Where the slope first levels out or turns, or else its flattest point."""
    turns = np.flatnonzero(gradient * np.sign(gradient[0]) <= flat)
    return int(np.abs(gradient[: turns[0] + 1 if len(turns) else None]).argmin())


def optical_movements_in(grid: Series) -> list[OpticalMovement]:
    return OpticalFinder().feed(grid)
