"""Fitting the two fall networks: one for a limb, one for the trunk."""

import warnings

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from training.datasets import exported
from training.falls_examples import Examples
from wearable2mqtt.algorithms.network import Network

HIDDEN_UNITS = (48, 16)
WEIGHT_DECAY = 0.4
EPOCHS = 12
MEMBERS = 3
LIMB_WEIGHT_FOR_TRUNK = 0.3
LIMB_STRIDE_FOR_TRUNK = 4


def fitted_networks(examples: Examples, allowed: NDArray[np.bool_]) -> tuple[Network, Network]:
    """Few falls were recorded at the trunk, so its network also sees some of the wrist's examples."""
    borrowed = np.arange(len(allowed)) % LIMB_STRIDE_FOR_TRUNK == 0
    trunk_weights = np.where(examples.on_limb, LIMB_WEIGHT_FOR_TRUNK * borrowed, 1.0)
    return (
        committee(examples, allowed * examples.on_limb * examples.weight),
        committee(examples, allowed * trunk_weights),
    )


def committee(examples: Examples, weights: NDArray[np.float64]) -> Network:
    """Several networks from different random starts, joined into one that gives their mean log odds."""
    used = weights > 0
    scaler = StandardScaler().fit(examples.features[used])
    table = scaler.transform(examples.features[used]), examples.fell[used], weights[used].astype(np.float32)
    members = [exported(_member(seed, *table), scaler) for seed in range(MEMBERS)]
    first, middle, last = (
        list(zip(*layer, strict=True)) for layer in zip(*(m.layers for m in members), strict=True)
    )
    layers = (
        (np.hstack(first[0]), np.hstack(first[1])),
        (block_diag(*middle[0]), np.hstack(middle[1])),
        (np.vstack(last[0]) / MEMBERS, np.mean(last[1], axis=0)),
    )
    return Network(members[0].mean, members[0].scale, layers)


def _member(
    seed: int, features: NDArray[np.float32], fell: NDArray[np.bool_], weights: NDArray[np.float32]
) -> MLPClassifier:
    model = MLPClassifier(
        HIDDEN_UNITS, alpha=WEIGHT_DECAY, batch_size=256, random_state=seed, warm_start=True
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # A last pass in small steps lets the weights settle.
        for epochs, rate in ((EPOCHS, 2e-3), (2, 2e-4)):
            model.set_params(max_iter=epochs, learning_rate_init=rate).fit(features, fell, weights)
    return model
