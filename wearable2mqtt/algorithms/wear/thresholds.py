"""SmartMove's three levels for one device, and how they are learned. All are variances in (m/s²)²."""

import statistics
from dataclasses import dataclass, field

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.samples import GRAVITY_M_S2, Floats

WINDOW_S = 10.24
G_SQUARED = GRAVITY_M_S2**2
HOMOGENEOUS_SD = 4.0

DEFAULT_LOW = 0.05
DEFAULT_HIGH = 3.0
DOFFED_BOUNDS = (1e-5, 0.02)
LOW_BOUNDS = (0.02, 0.2)
HIGH_BOUNDS = (0.5, 30.0)
DOFFED_MARGIN = 1.25
LOW_MARGIN = 6.0
MAX_STEP = 1.001
"""At one window a minute, twelve bad hours move a threshold by a factor of two."""
FIRST_WINDOWS = 5
HIGH_MEMORY_S = 36_000


def variance_of(values_g: Floats) -> float:
    return float(values_g.var(axis=0).mean()) * G_SQUARED


def is_homogeneous(values_g: Floats) -> bool:
    """Whether every sample of the norm lies within four standard deviations of its mean."""
    lengths = norm(values_g)
    return bool(np.abs(lengths - lengths.mean()).max() <= HOMOGENEOUS_SD * lengths.std() + 1e-9)


def _bounded(value: float, bounds: tuple[float, float]) -> float:
    return min(max(value, bounds[0]), bounds[1])


def _nudged(value: float, target: float, bounds: tuple[float, float]) -> float:
    return _bounded(_bounded(target, (value / MAX_STEP, value * MAX_STEP)), bounds)


@dataclass
class Thresholds:
    doffed: float | None = None
    """None until the device has been seen unworn."""
    low: float = DEFAULT_LOW
    typical_high: float = DEFAULT_HIGH
    _unworn: list[float] = field(default_factory=list)

    def learn_unworn(self, variance: float, afresh: bool = False) -> bool:
        """Take a homogeneous window. True when it completes a new threshold instead of nudging the old."""
        if self.doffed is not None and not afresh:
            self.doffed = _nudged(self.doffed, DOFFED_MARGIN * variance, DOFFED_BOUNDS)
            return False
        self._unworn.append(variance)
        if len(self._unworn) < FIRST_WINDOWS:
            return False
        self.doffed = _bounded(DOFFED_MARGIN * statistics.median(self._unworn), DOFFED_BOUNDS)
        self._unworn.clear()
        return True

    def learn_asleep(self, variance: float) -> None:
        self.low = _nudged(self.low, LOW_MARGIN * variance, LOW_BOUNDS)

    def learn_high(self, variance: float) -> None:
        self.typical_high += (_bounded(variance, HIGH_BOUNDS) - self.typical_high) / HIGH_MEMORY_S

    def levels(self) -> dict[str, float | None]:
        return {"doffed": self.doffed, "low": self.low, "typical_high": self.typical_high}

    @classmethod
    def from_levels(cls, levels: dict[str, float | None]) -> "Thresholds":
        doffed = levels.get("doffed")
        return cls(
            None if doffed is None else _bounded(doffed, DOFFED_BOUNDS),
            _bounded(levels.get("low") or DEFAULT_LOW, LOW_BOUNDS),
            _bounded(levels.get("typical_high") or DEFAULT_HIGH, HIGH_BOUNDS),
        )
