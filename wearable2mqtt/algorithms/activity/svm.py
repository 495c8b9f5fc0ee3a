"""The classifier of Fuentes et al. (2011): nine features of 1 s windows, and one-against-one Gaussian SVMs.

The paper fixes the sensor to the chest. Here its axes are found from the signal: y is up over the whole
context, and x is the horizontal direction of most movement.
"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wearable2mqtt.algorithms.activity.frames import CLASSES, CONTEXT_CELLS, FRAME_CELLS
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.network import Arrays
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.samples import Floats

SIGMA_SQUARED = 2.0
GAMMA = 1 / (2 * SIGMA_SQUARED)
SCORE_PER_VOTE = 1.5
PAIRS = tuple(combinations(CLASSES, 2))

_WINNERS, _LOSERS = (np.eye(len(CLASSES))[list(side)] for side in zip(*PAIRS, strict=True))
_WINDOW_START = CONTEXT_CELLS + FRAME_CELLS // 2 - GRID_HZ // 2


def _unit(vectors: Floats) -> Floats:
    units: Floats = vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-9)
    return units


def _upright_windows(acceleration_g: Floats) -> Floats:
    """The second around each judged frame as x, y and z, each of them frames by cells."""
    contexts = sliding_window_view(acceleration_g, 2 * CONTEXT_CELLS + FRAME_CELLS, axis=0)[::FRAME_CELLS]
    up = _unit(contexts.mean(axis=2))
    level = contexts - up[:, :, None] * (up[:, None] @ contexts)
    forward = np.linalg.eigh(level @ level.transpose(0, 2, 1))[1][:, :, -1]
    axes = np.stack((forward, up, np.cross(forward, up)), axis=1)
    windows: Floats = axes @ contexts[:, :, _WINDOW_START : _WINDOW_START + GRID_HZ]
    return windows.transpose(1, 0, 2)


def nine_features(acceleration_g: Floats) -> Floats:
    x, y, z = _upright_windows(acceleration_g)
    tilt = np.arctan2(x, np.hypot(y, z))
    lean = tilt.mean(axis=1, keepdims=True)
    forward = x * np.cos(lean) - y * np.sin(lean)
    vertical = x * np.sin(lean) + y * np.cos(lean)
    deviations = [signal.std(axis=1) for signal in (tilt, forward, vertical, y, z)]
    return np.column_stack(deviations + [np.ptp(signal, axis=1) for signal in (tilt, forward, y, z)])


@dataclass(frozen=True)
class SvmClassifier:
    arrays: Arrays
    """`mean` and `scale` of the features; `support` vectors; `weights` and `biases`, a column a pair."""

    def decisions(self, features: Floats) -> Floats:
        """Positive where the first class of a pair beats the second."""
        points, support = (features - self.arrays["mean"]) / self.arrays["scale"], self.arrays["support"]
        distances = np.square(points).sum(axis=1)[:, None] - 2 * points @ support.T
        kernel = np.exp(-GAMMA * (distances + np.einsum("ij,ij->i", support, support)))
        decisions: Floats = kernel @ self.arrays["weights"] + self.arrays["biases"]
        return decisions

    def scores(self, acceleration_g: Floats, placement: Placement) -> Floats:
        won = self.decisions(nine_features(acceleration_g)) > 0
        votes: Floats = won @ _WINNERS + ~won @ _LOSERS
        return SCORE_PER_VOTE * votes
