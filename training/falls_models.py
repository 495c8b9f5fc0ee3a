"""Fitting the two fall models: one for a limb, one for the trunk."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from lab.datasets import exported
from training.falls_examples import Examples
from wearable2mqtt.algorithms.falls.model import FallModel
from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.network import Network

HIDDEN_UNITS = (48, 16)
WEIGHT_DECAY = 0.4
EPOCHS = 12
MEMBERS = 3
TREES = 60
LEAF_EXAMPLES = 8
FEATURES_PER_SPLIT = 20
TRUNK_WEIGHT_FOR_LIMB = 0.5
LIMB_WEIGHT_FOR_TRUNK = 0.3
LIMB_STRIDE_FOR_TRUNK = 4

Models = tuple[FallModel, FallModel]


def fitted_models(examples: Examples, allowed: NDArray[np.bool_]) -> Models:
    """Falls are few, so each placement also learns from the other. The limb's trees did worse for it."""
    on_limb, weight = examples.on_limb, examples.weight
    borrowed = np.arange(len(allowed)) % LIMB_STRIDE_FOR_TRUNK == 0
    limb = np.where(on_limb, weight, TRUNK_WEIGHT_FOR_LIMB * examples.acted) * allowed
    trunk = np.where(on_limb, LIMB_WEIGHT_FOR_TRUNK * borrowed, 1.0) * allowed
    return _model(examples, limb, limb * on_limb), _model(examples, trunk, trunk)


def _model(
    examples: Examples, for_networks: NDArray[np.float64], for_trees: NDArray[np.float64]
) -> FallModel:
    model = FallModel(committee(examples, for_networks), forest(examples, for_trees))
    # Through the stored precision, so that what is cross-validated is what ships.
    return FallModel.from_arrays(model.to_arrays())


def forest(examples: Examples, weights: NDArray[np.float64]) -> Forest:
    """Extremely randomised trees. Unlike a network, they grow no surer beyond what they have seen."""
    used = weights > 0
    fitted = ExtraTreesClassifier(
        TREES, min_samples_leaf=LEAF_EXAMPLES, max_features=FEATURES_PER_SPLIT, random_state=0
    ).fit(examples.features[used], examples.fell[used], weights[used])
    roots = []
    nodes: list[tuple[NDArray[Any], ...]] = []
    for tree in (estimator.tree_ for estimator in fitted.estimators_):
        roots.append(root := sum(len(part[0]) for part in nodes))
        leaf: NDArray[np.bool_] = tree.children_left[:, None] < 0
        children = np.column_stack((tree.children_left, tree.children_right))
        children = np.where(leaf, np.arange(tree.node_count)[:, None], children)
        nodes.append((tree.feature.clip(0), tree.threshold, root + children, tree.value[:, 0, 1:] * leaf))
    return Forest(np.array(roots), *map(np.concatenate, zip(*nodes, strict=True)))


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
