"""The cheap first stage: the seconds in which a device was jolted hard enough to look closer."""

import math
from dataclasses import dataclass

from wearable2mqtt.algorithms.stream import Second

TRIGGER_G = 1.5
JUDGED_AFTER_S = 5
"""From the start of a jolt's second. By then the window around its impact is complete."""
SETTLED_SHARE = 0.4
"""A fall is followed by a second with less than this share of its variance; a step of a run is not."""


@dataclass(slots=True)
class Jolt:
    second_s: float
    peak_g: float
    variance: float
    calmest_variance: float = math.inf
    """Of the seconds since, the very next one apart."""

    @property
    def settled(self) -> bool:
        return self.calmest_variance == math.inf or self.calmest_variance < SETTLED_SHARE * self.variance


class JoltFinder:
    """Follows one accelerometer, and holds each jolt until its aftermath has been seen."""

    def __init__(self) -> None:
        self.waiting: list[Jolt] = []

    def step(self, now_s: float, second: Second | None, buzzing: bool = False) -> Jolt | None:
        """Take the second that ends at `now_s`, and return the jolt that is due, if any."""
        if not self.waiting and (second is None or second.highest_norm < TRIGGER_G):
            return None
        start_s, variance = now_s - 1, 0.0 if second is None or buzzing else second.variance
        for jolt in self.waiting:
            if start_s - jolt.second_s > 1:
                jolt.calmest_variance = min(jolt.calmest_variance, variance)
            else:
                jolt.variance = max(jolt.variance, variance)
        if second is not None and second.highest_norm >= TRIGGER_G:
            self._add(Jolt(start_s, second.highest_norm, second.variance))
        return self.waiting.pop(0) if now_s - self.waiting[0].second_s >= JUDGED_AFTER_S else None

    def _add(self, jolt: Jolt) -> None:
        """Of two neighbouring seconds, only the harder one is kept."""
        if not self.waiting or jolt.second_s - self.waiting[-1].second_s > 1:
            self.waiting.append(jolt)
        elif jolt.peak_g > self.waiting[-1].peak_g:
            jolt.variance = self.waiting[-1].variance
            self.waiting[-1] = jolt
