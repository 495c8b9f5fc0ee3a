"""The trained model: networks and boosted trees. They err on different impacts, above all on a new watch."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.network import Arrays, Network, shipped_arrays
from wearable2mqtt.algorithms.samples import Floats

MODEL_FILE = "model.npz"
MODEL_FORMAT = 3

HOPELESS_LOG_ODDS = -8.0
"""Most impacts get less than this from the networks, and the trees are spared them."""
FOREST_TYPES = {
    "roots": np.int32,
    "features": np.uint8,
    "thresholds": np.float32,
    "children": np.int32,
    "shares": np.float32,
}


@dataclass(frozen=True)
class Ensemble:
    network: Network
    forest: Forest
    """The mean of its leaves is the log odds of a fall."""

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str = "") -> Self:
        forest = Forest(**{name: arrays[prefix + name] for name in FOREST_TYPES})
        return cls(Network.from_arrays(arrays, prefix), forest)

    def to_arrays(self, prefix: str = "") -> Arrays:
        trees = {
            prefix + name: getattr(self.forest, name).astype(kind) for name, kind in FOREST_TYPES.items()
        }
        return self.network.to_arrays(prefix) | trees

    def log_odds(self, features: Floats) -> float:
        """Of one row."""
        by_network = float(self.network.logits(features)[0])
        if by_network < HOPELESS_LOG_ODDS:
            return by_network
        return (by_network + float(self.forest.probabilities(features)[0])) / 2


@cache
def shipped_model(prefix: str) -> Ensemble:
    return Ensemble.from_arrays(shipped_arrays(__package__, MODEL_FILE, MODEL_FORMAT), prefix)
