"""The trained model: networks and a forest. They err on different impacts, most of all on a new device."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.network import Arrays, Network, shipped_arrays
from wearable2mqtt.algorithms.samples import Floats

MODEL_FILE = "model.npz"
MODEL_FORMAT = 2

LEAST_SHARE = 0.01
"""Added to each side of the forest's vote, so that a unanimous one has finite odds."""
HOPELESS_LOG_ODDS = -8.0
"""Most impacts get less than this from the networks, and the forest is spared them."""
FOREST_TYPES = {
    "roots": np.int32,
    "features": np.uint8,
    "thresholds": np.float16,
    "children": np.int32,
    "shares": np.float16,
}


@dataclass(frozen=True)
class FallModel:
    network: Network
    forest: Forest
    """Its one column of shares is that of falls."""

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str = "") -> "FallModel":
        forest = Forest(**{name: arrays[prefix + name] for name in FOREST_TYPES})
        return cls(Network.from_arrays(arrays, prefix), forest)

    def to_arrays(self, prefix: str = "") -> Arrays:
        trees = {
            prefix + name: getattr(self.forest, name).astype(kind) for name, kind in FOREST_TYPES.items()
        }
        return self.network.to_arrays(prefix) | trees

    def log_odds(self, features: Floats) -> float:
        """Of one row. Trees vote more timidly than networks, so their odds count double in the mean."""
        by_network = float(self.network.logits(features)[0])
        if by_network < HOPELESS_LOG_ODDS:
            return by_network
        share = float(self.forest.probabilities(features)[0])
        return by_network / 2 + math.log((share + LEAST_SHARE) / (1 - share + LEAST_SHARE))


@cache
def shipped_model(prefix: str) -> FallModel:
    return FallModel.from_arrays(shipped_arrays(__package__, MODEL_FILE, MODEL_FORMAT), prefix)
