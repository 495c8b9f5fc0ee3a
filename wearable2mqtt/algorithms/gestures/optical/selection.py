"""The three ways to choose a few of the features. Each takes a standardised table and class numbers."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats

Indices = NDArray[np.intp]

SEQUENTIAL_KEPT, FOREST_KEPT, RELIEFF_KEPT = 16, 20, 25
RELIEFF_NEIGHBOURS = 3
TREES = 40


def sequential(table: Floats, classes: Indices) -> Indices:
    """Forward selection: each round adds the feature that most helps to place the examples in their class.

    The judge is the leave-one-out likelihood under nearest class means. With five examples a class,
    a classifier's accuracy moves in steps too coarse to choose by, and takes minutes.
    """
    _, own, counts = np.unique(classes, return_inverse=True, return_counts=True)
    rows = np.arange(len(table))
    means = np.array([table[own == index].mean(axis=0) for index in range(len(counts))])
    squares = np.square(table[:, None] - means)
    squares[rows, own] *= np.square(counts / np.maximum(counts - 1, 1))[own, None]
    squares /= squares[rows, own].mean(axis=0) + 0.1
    kept: list[int] = []
    total = np.zeros((*squares.shape[:2], 1))
    for size in range(1, SEQUENTIAL_KEPT + 1):
        logits = -(total + squares) / (2 * np.sqrt(size))
        logits -= logits.max(axis=1, keepdims=True)
        likelihood = (logits[rows, own] - np.log(np.exp(logits).sum(axis=1))).sum(axis=0)
        likelihood[kept] = -np.inf
        kept.append(int(likelihood.argmax()))
        total += squares[:, :, kept[-1:]]
    return np.array(kept)


def forest_importance(table: Floats, classes: Indices) -> Indices:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(TREES, random_state=0).fit(table, classes)
    return np.argsort(-forest.feature_importances_, kind="stable")[:FOREST_KEPT]


def relieff(table: Floats, classes: Indices) -> Indices:
    """Features on which an example is near its neighbours of the same class and far from the others'."""
    weights = np.zeros(table.shape[1])
    members = [np.flatnonzero(classes == label) for label in np.unique(classes)]
    for row, example in enumerate(table):
        differences = np.abs(table - example)
        distances = differences.sum(axis=1)
        strangers = np.count_nonzero(classes != classes[row])
        for group in members:
            others = group[group != row]
            if len(others):
                nearest = others[np.argsort(distances[others])[:RELIEFF_NEIGHBOURS]]
                share = -1 if classes[group[0]] == classes[row] else len(group) / strangers
                weights += share * differences[nearest].mean(axis=0)
    return np.argsort(-weights, kind="stable")[:RELIEFF_KEPT]


SELECTORS: dict[str, Callable[[Floats, Indices], Indices]] = {
    "sequential": sequential,
    "forest importance": forest_importance,
    "ReliefF": relieff,
}
