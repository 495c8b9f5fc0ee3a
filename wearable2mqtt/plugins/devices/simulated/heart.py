"""A modelled heart: when it beats, and what a chest accelerometer and an optical sensor feel of it."""

import math
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.samples import Floats

BREATHS_PER_MIN = 14.0
BREATHING_TILT_G = 0.006
BREATHING_SWAY = 0.03
"""Of the period: the heart speeds up with each breath in."""
BEAT_JITTER = 0.008
RATE_SETTLING_S = 12.0
VIBRATION_G = 0.015
PULSE_TRANSIT_S = 0.2
RECOIL_G = 0.005
RECOIL_HZ = 7.0

# Each turn of the wave: its name if it is an event, its time in seconds, and its height.
_AROUND_AO = (
    ("", -0.115, 0.0),
    ("AS", -0.09, 0.25),
    ("", -0.066, -0.2),
    ("MC", -0.043, 0.4),
    ("IM", -0.021, -0.8),
    ("AO", 0.0, 1.0),
    ("IC", 0.023, -0.65),
    ("RE", 0.048, 0.4),
    ("", 0.075, -0.15),
    ("", 0.1, 0.0),
)
_AROUND_AC = (
    ("", -0.024, -0.05),
    ("AC", 0.0, 0.25),
    ("", 0.019, -0.25),
    ("", 0.038, 0.3),
    ("MO", 0.057, -0.55),
    ("", 0.076, 0.45),
    ("", 0.098, -0.25),
    ("RF", 0.12, 0.2),
    ("", 0.14, 0.0),
)
_NAMES = [name for name, _, _ in _AROUND_AO + _AROUND_AC]
_OFFSETS_S = np.array([offset_s for _, offset_s, _ in _AROUND_AO + _AROUND_AC])
_HEIGHTS = np.array([height for _, _, height in _AROUND_AO + _AROUND_AC])
_DIASTOLIC = np.arange(len(_NAMES)) >= len(_AROUND_AO)


class ModelledBeat(NamedTuple):
    time_s: float
    """When the aortic valve opens."""
    period_s: float

    @property
    def turns_s(self) -> Floats:
        ejection_s = min(0.29 * math.sqrt(self.period_s), 0.37 * self.period_s)
        squeeze = min(1.0, math.sqrt(self.period_s / 0.65))
        turns_s: Floats = self.time_s + squeeze * _OFFSETS_S + ejection_s * _DIASTOLIC
        return turns_s

    @property
    def points_s(self) -> dict[str, float]:
        return {name: time_s for name, time_s in zip(_NAMES, self.turns_s.tolist(), strict=True) if name}


class Heart:
    def __init__(self, seed: int, bpm: float, start_s: float = 0.0) -> None:
        self._random = np.random.default_rng(seed)
        self._period_s = 60 / bpm
        self.beats = [ModelledBeat(start_s - self._period_s / 2, self._period_s)]

    def beat_through(self, start_s: float, end_s: float, bpm: float) -> None:
        """Have `beats` cover just that stretch, easing towards `bpm`. Stretches must go forward."""
        while (last := self.beats[-1]).time_s < end_s + last.period_s:
            self._period_s += (60 / bpm - self._period_s) * min(last.period_s / RATE_SETTLING_S, 1.0)
            sway = -BREATHING_SWAY * math.sin(2 * math.pi * BREATHS_PER_MIN / 60 * last.time_s)
            period_s = self._period_s * (1 + sway + BEAT_JITTER * self._random.standard_normal())
            self.beats.append(ModelledBeat(last.time_s + last.period_s, period_s))
        self.beats = [beat for beat in self.beats if beat.time_s + 2 * beat.period_s > start_s]

    def vibration_g(self, time_s: Floats) -> Floats:
        """The chest wall's acceleration, outward: half cosines from turn to turn."""
        turns_s = np.concatenate([beat.turns_s for beat in self.beats])
        heights = np.tile(_HEIGHTS, len(self.beats))
        position = np.interp(time_s, turns_s, np.arange(len(turns_s)))
        eased = np.floor(position) + (1 - np.cos(np.pi * (position % 1))) / 2
        wave = np.interp(eased, np.arange(len(heights)), heights)
        vibration_g: Floats = VIBRATION_G * wave * (1 + 0.15 * breath(time_s))
        return vibration_g

    def recoil_g(self, time_s: Floats) -> Floats:
        """The jolt that a resting limb feels as the blood arrives."""
        since_s = (self._arrivals(time_s) + 0.5) % 1 * self._period_s - self._period_s / 2
        jolt: Floats = RECOIL_G * np.exp(-np.square(since_s / 0.11)) * np.sin(2 * np.pi * RECOIL_HZ * since_s)
        return jolt

    def blood_volume(self, time_s: Floats) -> Floats:
        """The pulse wave in a limb, about 1 from crest to mean."""
        phase = 2 * np.pi * self._arrivals(time_s)
        volume: Floats = np.sin(phase) + 0.35 * np.sin(2 * phase - 0.6)
        return volume

    def _arrivals(self, time_s: Floats) -> Floats:
        """Passes a whole number as each pulse reaches the limb."""
        arrivals_s = [beat.time_s + PULSE_TRANSIT_S for beat in self.beats]
        count: Floats = np.interp(time_s, arrivals_s, np.arange(len(arrivals_s)))
        return count


def breath(time_s: Floats) -> Floats:
    """From -1, breathed out, to 1."""
    depth: Floats = np.sin(2 * np.pi * BREATHS_PER_MIN / 60 * time_s)
    return depth
