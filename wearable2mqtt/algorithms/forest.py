"""A trained random forest, as plain arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats


@dataclass(frozen=True, eq=False)
class Forest:
    """The nodes of all trees in one table. A leaf is its own child."""

    roots: NDArray[np.intp]
    features: NDArray[np.intp]
    thresholds: Floats
    children: NDArray[np.intp]
    shares: Floats

    def probabilities(self, row: Floats) -> Floats:
        nodes = self.roots
        for _ in range(len(self.features)):
            above = row[self.features[nodes]].astype(np.float32) > self.thresholds[nodes]
            nodes, before = self.children[nodes, above.astype(np.intp)], nodes
            if (nodes == before).all():
                break
        shares: Floats = self.shares[nodes].mean(axis=0)
        return shares
