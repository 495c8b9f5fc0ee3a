"""The default classifier: a small network over features that no turning of the device changes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.activity.frames import CONTEXT_FRAMES, FRAME_CELLS, FRAME_HZ
from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.names import LIMBS, Placement
from wearable2mqtt.algorithms.network import Network
from wearable2mqtt.algorithms.samples import GRAVITY_M_S2, Floats

NOISE_FLOOR_G = 0.015
"""Added to every spread, so that a quiet sensor and a noisy one look alike at rest."""

_SPAN = 2 * CONTEXT_FRAMES + 1
_OFFSETS = np.arange(_SPAN)
_FRAME_MEAN = np.full(FRAME_CELLS, 1 / FRAME_CELLS)


def _means_around(centres: NDArray[np.intp], reach: int) -> Floats:
    """A matrix that takes a context's frames to their means near each centre."""
    near = np.abs(_OFFSETS[:, None] - centres) <= reach
    weights: Floats = near / near.sum(axis=0)
    return weights


_POOLED = _means_around(np.arange(0, _SPAN, 3), 1)
_BEFORE_NOW_AFTER = _means_around(np.array([2, CONTEXT_FRAMES, _SPAN - 3]), 2).T
_CENTRED = np.eye(_SPAN) - 1 / _SPAN
_VELOCITY_M_S = _CENTRED @ np.triu(np.ones((_SPAN, _SPAN))) @ _CENTRED * GRAVITY_M_S2 / FRAME_HZ
_BOUNCE = np.eye(_SPAN) - _means_around(_OFFSETS, 1)


@lru_cache(maxsize=8)
def _contexts(frames: int) -> NDArray[np.intp]:
    return np.arange(frames - _SPAN + 1)[:, None] + _OFFSETS


def features(acceleration_g: Floats, placement: Placement) -> Floats:
    """For each judged frame: vertical velocity, bounce, shaking and tilt, each traced across its context."""
    cells = acceleration_g.reshape(-1, FRAME_CELLS, 3)
    means = _FRAME_MEAN @ cells
    magnitude = norm(means)
    spread = norm((cells - means[:, None]).reshape(len(cells), -1)) / FRAME_CELLS**0.5
    contexts = _contexts(len(cells))

    vertical = magnitude[contexts]
    shaking = np.log(spread + NOISE_FLOOR_G)[contexts]
    up = (means / (magnitude[:, None] + NOISE_FLOOR_G))[contexts]
    away = (_POOLED.T @ up)[:, None] - (_BEFORE_NOW_AFTER @ up)[:, :, None]
    tilts = np.einsum("fabx,fabx->fab", away, away).reshape(len(contexts), -1) ** 0.25
    return np.concatenate(
        (
            np.tanh(vertical @ _VELOCITY_M_S),
            np.log(np.abs(vertical @ _BOUNCE) @ _POOLED + NOISE_FLOOR_G / 2),
            shaking @ _POOLED,
            shaking[:, CONTEXT_FRAMES - 2 : CONTEXT_FRAMES + 3],
            tilts,
            np.full((len(contexts), 2), (placement in LIMBS, placement == "pocket")),
        ),
        axis=1,
    )


@dataclass(frozen=True)
class NetworkClassifier:
    network: Network

    def scores(self, acceleration_g: Floats, placement: Placement) -> Floats:
        return self.network.logits(features(acceleration_g, placement))
