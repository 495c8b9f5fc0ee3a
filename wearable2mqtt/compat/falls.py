"""The fall model of 0.1.0, whose trees vote in shares."""

import math

from wearable2mqtt.algorithms.falls.model import HOPELESS_LOG_ODDS, Ensemble
from wearable2mqtt.algorithms.samples import Floats

LEAST_SHARE = 0.01


class FallModel(Ensemble):
    def log_odds(self, features: Floats) -> float:
        """Features have only been added, so an older model reads the first ones."""
        by_network = float(self.network.logits(features[: len(self.network.mean)])[0])
        if by_network < HOPELESS_LOG_ODDS:
            return by_network
        share = float(self.forest.probabilities(features)[0])
        return by_network / 2 + math.log((share + LEAST_SHARE) / (1 - share + LEAST_SHARE))
