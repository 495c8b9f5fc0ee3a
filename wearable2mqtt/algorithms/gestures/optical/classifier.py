"""Trained classifiers over the optical features, as plain arrays."""

from dataclasses import dataclass

import numpy as np

from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.samples import Floats

LEAST_SHARE = 0.02


@dataclass(frozen=True, eq=False)
class LinearSvm:
    """Unselected features have no weight."""

    weights: Floats
    biases: Floats

    def probabilities(self, row: Floats) -> Floats:
        margins = row @ self.weights + self.biases
        odds: Floats = np.exp(2 * (margins - margins.max()))
        return odds / float(odds.sum())


@dataclass(frozen=True, eq=False)
class Scaling:
    centres: Floats
    scales: Floats

    @classmethod
    def of(cls, table: Floats) -> "Scaling":
        centres = np.median(table, axis=0)
        scales = np.abs(table - centres).mean(axis=0)
        return cls(centres, np.where(scales > 0, scales, 1.0))

    def applied(self, features: Floats) -> Floats:
        """Powers span orders of magnitude, so the tails are squashed."""
        scaled: Floats = np.arcsinh((features - self.centres) / self.scales)
        return scaled


@dataclass(frozen=True, eq=False)
class OpticalClassifier:
    scaling: Scaling
    members: tuple[LinearSvm | Forest, ...]

    def log_odds(self, features: Floats) -> Floats:
        row = self.scaling.applied(features)
        shares = np.mean([member.probabilities(row) for member in self.members], axis=0)
        log_odds: Floats = np.log(shares + LEAST_SHARE)
        return log_odds
