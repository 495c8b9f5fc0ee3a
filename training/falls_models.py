"""Fitting the two fall models: one for a limb, one for the trunk."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import block_diag
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier
from sklearn.preprocessing import StandardScaler

from lab.datasets import exported
from training.falls_examples import ORIGINAL_WEIGHT, Examples
from wearable2mqtt.algorithms.falls.model import Ensemble
from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.network import Network

HIDDEN_UNITS = (80, 20)
WEIGHT_DECAY = 0.05
FEATURE_NOISE = 0.3
"""In standard deviations. It keeps a network from leaning on any one feature, which a new watch may shift."""
EPOCHS = 7
MEMBERS = 3
TREES = 200
TRUNK_WEIGHT_FOR_LIMB = 0.3
LIMB_WEIGHT_FOR_TRUNK = 0.3
LIMB_STRIDE_FOR_TRUNK = 6

Models = tuple[Ensemble, Ensemble]
Weights = NDArray[np.float64]


def fitted_models(examples: Examples, allowed: NDArray[np.bool_]) -> Models:
    """Falls are few, so each placement also learns from the other."""
    return limb_model(examples, allowed), trunk_model(examples, allowed)


def limb_model(examples: Examples, allowed: NDArray[np.bool_]) -> Ensemble:
    borrowed = TRUNK_WEIGHT_FOR_LIMB * examples.acted * examples.weight.clip(max=ORIGINAL_WEIGHT)
    weights = np.where(examples.on_limb, examples.weight, borrowed) * allowed
    return _model(examples, weights, weights * examples.on_limb)


def trunk_model(examples: Examples, allowed: NDArray[np.bool_]) -> Ensemble:
    borrowed = LIMB_WEIGHT_FOR_TRUNK * (np.arange(len(allowed)) % LIMB_STRIDE_FOR_TRUNK == 0)
    weights = np.where(examples.on_limb, borrowed, 1.0) * examples.weight * allowed
    return _model(examples, weights, weights)


def _model(examples: Examples, for_networks: Weights, for_trees: Weights) -> Ensemble:
    """Through the stored precision, so that what is cross-validated is what ships."""
    trees = stored_trees(boosted(examples, for_trees))
    return Ensemble.from_arrays(Ensemble(committee(examples, for_networks), trees).to_arrays())


def boosted(examples: Examples, weights: Weights) -> HistGradientBoostingClassifier:
    """Unlike a network, trees grow no surer beyond what they have seen."""
    used = weights > 0
    return HistGradientBoostingClassifier(
        learning_rate=0.12,
        max_iter=TREES,
        max_leaf_nodes=24,
        min_samples_leaf=min(100, used.sum() // 40),
        l2_regularization=50,
        max_features=0.1,
        max_bins=31,
        early_stopping=False,
        random_state=0,
    ).fit(examples.features[used], examples.fell[used], weights[used])


def stored_trees(fitted: Any) -> Forest:
    """The mean of the leaves becomes the log odds. scikit-learn has no public way to these trees."""
    trees = [predictor.nodes for (predictor,) in fitted._predictors]
    roots = np.cumsum([0, *map(len, trees)])[:-1]
    nodes = np.concatenate(trees)
    children = np.column_stack((nodes["left"], nodes["right"])) + roots.repeat([*map(len, trees)])[:, None]
    leaf = nodes["is_leaf"][:, None] > 0
    log_odds = nodes["value"][:, None] * len(trees) + fitted._baseline_prediction.item()
    children = np.where(leaf, np.arange(len(nodes))[:, None], children)
    return Forest(roots, nodes["feature_idx"], nodes["num_threshold"], children, log_odds * leaf)


def committee(examples: Examples, weights: Weights) -> Network:
    """Several networks from different random starts, joined into one that gives their mean log odds."""
    used = weights > 0
    scaler = StandardScaler().fit(examples.features[used])
    table = scaler.transform(examples.features[used]), examples.fell[used], weights[used]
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
    seed: int, features: NDArray[np.float32], fell: NDArray[np.bool_], weights: Weights
) -> MLPClassifier:
    """Each pass draws examples by their weights, adds noise, and takes smaller steps than the last."""
    rng = np.random.default_rng(seed)
    noise = FEATURE_NOISE * rng.standard_normal((5000, features.shape[1]), np.float32)
    model = MLPClassifier(
        HIDDEN_UNITS,
        alpha=WEIGHT_DECAY,
        batch_size=256,
        max_iter=1,
        shuffle=False,
        random_state=seed,
        warm_start=True,
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        for rate in np.linspace(2e-3, 2e-4, EPOCHS):
            drawn = rng.choice(len(fell), len(fell), p=weights / weights.sum())
            noisy = features[drawn] + noise[rng.integers(len(noise), size=len(fell))]
            model.set_params(learning_rate_init=rate).fit(noisy, fell[drawn])
    return model
