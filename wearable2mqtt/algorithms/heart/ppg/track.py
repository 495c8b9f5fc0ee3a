"""Following the rate from window to window with a forward Bayesian filter."""

import numpy as np

from wearable2mqtt.algorithms.heart.ppg.spectrum import RATES_BPM
from wearable2mqtt.algorithms.samples import Floats

DRIFT_BPM = 3.0
SURGE_BPM = 10.0
SURGE_CHANCE = 0.02
LOST_CHANCE = 1e-4
"""That the track is wrong altogether. It lets two or three clear windows overrule any past."""
PEAK_BPM = 6
HINT_BPM = 12.0
WRONG_HINT_CHANCE = 0.05


def _bell(offsets_bpm: Floats, width_bpm: float) -> Floats:
    return np.exp(-0.5 * np.square(offsets_bpm / width_bpm)) / width_bpm


_CHANGES_BPM = RATES_BPM[:, None] - RATES_BPM
_TRANSITION = _bell(_CHANGES_BPM, DRIFT_BPM) + SURGE_CHANCE * _bell(_CHANGES_BPM, SURGE_BPM)
_TRANSITION = _TRANSITION / _TRANSITION.sum(axis=0) + LOST_CHANCE / len(RATES_BPM)


class RateTrack:
    def __init__(self, hint_bpm: float | None = None) -> None:
        """`hint_bpm` is what another sensor measured a moment ago."""
        belief = np.ones(len(RATES_BPM)) if hint_bpm is None else _bell(RATES_BPM - hint_bpm, HINT_BPM)
        self._belief: Floats = belief / belief.sum() + WRONG_HINT_CHANCE / len(belief)

    def update(self, likelihood: Floats) -> tuple[float, float]:
        """The most probable rate, and the probability that lies near it."""
        belief = _TRANSITION @ self._belief * likelihood
        self._belief = belief = belief / belief.sum()
        best = int(belief.argmax())
        near = slice(max(best - PEAK_BPM, 0), best + PEAK_BPM + 1)
        certainty = float(belief[near].sum())
        return float(belief[near] @ RATES_BPM[near]) / certainty, certainty
