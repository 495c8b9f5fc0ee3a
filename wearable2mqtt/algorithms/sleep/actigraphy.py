"""The published scorers: minutes in, True for sleep out."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.sleep.epochs import Flags

COUNT_CAP = 300
COLE_KRIPKE_WEIGHTS = np.array([106.0, 54.0, 58.0, 76.0, 230.0, 74.0, 67.0])
COLE_KRIPKE_AHEAD = 2
SADEH_AHEAD = 5

AWAKE_ANGLE_DEG = 6.0
ANGLE_WEIGHTS = np.array([1.0, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 5, 4, 3, 2])
ANGLE_AHEAD = 4
MAX_AWAKE_SHARE = 0.25


def _windows(values: Floats, behind: int, ahead: int) -> Floats:
    """Minutes beyond either end count as zero."""
    return sliding_window_view(np.pad(values, (behind, ahead)), behind + 1 + ahead)


def _weighted(values: Floats, weights: Floats, ahead: int) -> Floats:
    return _windows(values, len(weights) - 1 - ahead, ahead) @ weights


def cole_kripke(counts: Floats) -> Flags:
    """Cole et al., Sleep 15(5), 1992, as ActiLife applies it to counts a minute."""
    return 0.001 * _weighted(np.minimum(counts / 100, COUNT_CAP), COLE_KRIPKE_WEIGHTS, COLE_KRIPKE_AHEAD) < 1


def sadeh(counts: Floats) -> Flags:
    """Sadeh et al., Sleep 17(3), 1994, as ActiLife applies it to counts a minute."""
    capped = np.minimum(counts, COUNT_CAP)
    around = _windows(capped, SADEH_AHEAD, SADEH_AHEAD)
    middling = ((around >= 50) & (around < 100)).sum(axis=1)
    spread = around[:, : SADEH_AHEAD + 1].std(axis=1, ddof=1)
    score = 7.601 - 0.065 * around.mean(axis=1) - 1.08 * middling - 0.056 * spread - 0.703 * np.log1p(capped)
    asleep: Flags = score > -4
    return asleep


def angle(turned: Flags, max_awake_share: float = MAX_AWAKE_SHARE) -> Flags:
    """SmartMove: a weighted count of the minutes in which the pose turned past a threshold."""
    still_share = _weighted((~turned).astype(float), ANGLE_WEIGHTS, ANGLE_AHEAD) / ANGLE_WEIGHTS.sum()
    asleep: Flags = still_share >= 1 - max_awake_share
    return asleep
