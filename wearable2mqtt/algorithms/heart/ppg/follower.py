"""The likeliest rate of each window, and the grounds for trusting it."""

import math
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.heart.ppg.cleaning import Cleaned
from wearable2mqtt.algorithms.heart.ppg.clues import SHAKING_HEIGHTS, RateClues
from wearable2mqtt.algorithms.heart.ppg.gate import PulseGate
from wearable2mqtt.algorithms.heart.ppg.spectrum import Spectrum
from wearable2mqtt.algorithms.heart.ppg.track import RateTrack
from wearable2mqtt.algorithms.heart.readings import MIN_BPM
from wearable2mqtt.algorithms.network import Network
from wearable2mqtt.algorithms.samples import Floats

TEMPER = 0.7
"""Windows overlap, so each counts for less than its odds say."""
LOWEST_LOGIT = -7.0
CENTROID_SHARE = 0.7
RIVAL_BPM = 14
JUMP_BPM = 12.0
MEMORY_WINDOWS = np.array([[3.0], [8.0], [24.0]])
BEST_FADES = 0.04
STRIDE_BPM, STRIDE_MOVEMENT, STRIDE_HEIGHT = 66.0, 0.25, 0.7
HINT_WINDOWS = 8
SETTLED_WINDOWS = 30


class Estimate(NamedTuple):
    bpm: float
    grounds: Floats
    """What the trust network is shown."""
    clarity: float
    """The rate network's log odds for this track over its last few windows."""
    continues: bool
    """The track of the last window, or at first the hint."""
    strides: bool
    """A slow rate that is also the movement's own. It would pass for a slow heart, and seldom is one."""


class RateFollower:
    def __init__(self, network: Network, hint_bpm: float | None = None) -> None:
        self.gate = PulseGate()
        self._network, self._hint_bpm = network, hint_bpm
        self._clues, self._track = RateClues(), RateTrack(hint_bpm)
        self._bpm = hint_bpm or 0.0
        self._windows = self._unbroken = 0
        self._means: Floats = np.zeros(1)
        self._jumpiness = self._best_logit = 0.0

    def update(self, window: Cleaned) -> Estimate:
        spectrum = Spectrum(window)
        table = self._clues.table(window, spectrum)
        logits = self._network.logits(table)[:, 0].clip(LOWEST_LOGIT, 10)
        bpm, certainty = self._track.update(np.exp(TEMPER * logits))
        prominence = spectrum.prominence(bpm)
        self.gate.update(window, bpm, prominence)
        index = round(bpm) - MIN_BPM
        logit = float(logits[max(index - 2, 0) : index + 3].max())
        logits[max(index - RIVAL_BPM, 0) : index + RIVAL_BPM + 1] = LOWEST_LOGIT
        continues = abs(bpm - self._bpm) <= JUMP_BPM
        now = [logit, float(logits.max()), math.log(1.001 - certainty), prominence, window.asymmetry]
        grounds = [*now, *self._history(bpm, now), *self._hint(bpm), self.gate.found, self.gate.faded]
        refined_bpm = bpm + CENTROID_SHARE * certainty * (spectrum.centroid(bpm) - bpm)
        in_step = window.movement > STRIDE_MOVEMENT and table[index, SHAKING_HEIGHTS].min() > STRIDE_HEIGHT
        strides = bool(in_step and bpm < STRIDE_BPM)
        shown = np.concatenate((grounds, [abs(refined_bpm - bpm)], table[index]))
        return Estimate(refined_bpm, shown, self._means.item(0), continues, strides)

    def _history(self, bpm: float, now: list[float]) -> list[float]:
        """How the present track has fared since it began, and how often tracks have broken."""
        change_bpm = min(abs(bpm - self._bpm), 2 * JUMP_BPM) if self._windows else 0.0
        self._bpm, self._windows = bpm, min(self._windows + 1, SETTLED_WINDOWS)
        self._unbroken = 1 if change_bpm > JUMP_BPM else min(self._unbroken + 1, SETTLED_WINDOWS)
        self._means = self._means + (now - self._means) / np.minimum(MEMORY_WINDOWS, self._unbroken)
        self._jumpiness += (change_bpm - self._jumpiness) / 8
        faded_logit = self._best_logit - BEST_FADES if self._unbroken > 1 else LOWEST_LOGIT
        self._best_logit = max(faded_logit, self._means.item(0))
        ages = math.log(self._unbroken), math.log(self._windows)
        return [*self._means.ravel().tolist(), *ages, change_bpm, self._jumpiness, self._best_logit]

    def _hint(self, bpm: float) -> tuple[bool, float]:
        if self._hint_bpm is None or self._windows > HINT_WINDOWS:
            return False, 0.0
        return True, max(1 - abs(bpm - self._hint_bpm) / (2 * JUMP_BPM), 0.0)
