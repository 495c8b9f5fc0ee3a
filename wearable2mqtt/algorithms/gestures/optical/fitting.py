"""Fitting each classifier on each selection of features, and choosing among them by cross-validation."""

from typing import Any, NamedTuple

import numpy as np

from wearable2mqtt.algorithms.forest import Forest
from wearable2mqtt.algorithms.gestures.optical.classifier import LinearSvm, OpticalClassifier, Scaling
from wearable2mqtt.algorithms.gestures.optical.selection import SELECTORS, TREES, Indices
from wearable2mqtt.algorithms.samples import Floats

FOLDS = 5
SVM_COST = 0.3
VOTE = "a vote of linear SVMs and random forests"
CLEAR_LEAD_EXAMPLES, CLEAR_LEAD_SHARE = 3, 0.1
"""With so few examples some classifier always leads by luck; short of this lead, the vote is the safer."""


class Fitted(NamedTuple):
    method: str
    classifier: OpticalClassifier
    held_out: Floats
    """Each example's log odds from a classifier that had not seen it."""


def fit_classifier(features: Floats, classes: Indices) -> Fitted:
    """Needs two gestures or more, numbered from 0, and at least two examples of each."""
    ranks = np.array([np.count_nonzero(classes[:row] == label) for row, label in enumerate(classes)])
    candidates = _candidates(features, classes)
    held_out = {method: np.zeros((len(classes), classes.max() + 1)) for method in candidates}
    for fold in np.unique(ranks % FOLDS):
        tested = ranks % FOLDS == fold
        for method, classifier in _candidates(features[~tested], classes[~tested]).items():
            held_out[method][tested] = [classifier.log_odds(row) for row in features[tested]]
    right = {method: np.count_nonzero(odds.argmax(axis=1) == classes) for method, odds in held_out.items()}
    best = max(right, key=right.__getitem__)
    if right[best] - right[VOTE] < max(CLEAR_LEAD_EXAMPLES, CLEAR_LEAD_SHARE * len(classes)):
        best = VOTE
    return Fitted(best, candidates[best], held_out[best])


def _candidates(features: Floats, classes: Indices) -> dict[str, OpticalClassifier]:
    scaling = Scaling.of(features)
    table = scaling.applied(features)
    members: dict[str, LinearSvm | Forest] = {
        "a linear SVM on all features": fit_svm(table, classes, np.arange(table.shape[1]))
    }
    for name, select in SELECTORS.items():
        kept = select(table, classes)
        members[f"a linear SVM after {name} selection"] = fit_svm(table, classes, kept)
        members[f"a random forest after {name} selection"] = fit_forest(table, classes, kept)
    singles = {method: OpticalClassifier(scaling, (member,)) for method, member in members.items()}
    return {VOTE: OpticalClassifier(scaling, tuple(members.values())), **singles}


def fit_svm(table: Floats, classes: Indices, kept: Indices) -> LinearSvm:
    from sklearn.svm import LinearSVC

    svm = LinearSVC(C=SVM_COST, dual=False).fit(table[:, kept], classes)
    coefficients, biases = svm.coef_, svm.intercept_
    if len(biases) == 1:
        coefficients, biases = np.vstack((-coefficients, coefficients)), np.concatenate((-biases, biases))
    weights = np.zeros((table.shape[1], len(biases)))
    weights[kept] = coefficients.T
    return LinearSvm(weights, biases)


def fit_forest(table: Floats, classes: Indices, kept: Indices) -> Forest:
    from sklearn.ensemble import RandomForestClassifier

    forest = RandomForestClassifier(TREES, random_state=0).fit(table[:, kept], classes)
    trees = [estimator.tree_ for estimator in forest.estimators_]
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    counts = np.concatenate([tree.value[:, 0] for tree in trees])
    return Forest(
        roots,
        kept[np.concatenate([np.maximum(tree.feature, 0) for tree in trees])],
        np.concatenate([tree.threshold for tree in trees]),
        np.concatenate([_children(tree) + root for tree, root in zip(trees, roots, strict=True)]),
        counts / counts.sum(axis=1, keepdims=True),
    )


def _children(tree: Any) -> Indices:
    children = np.column_stack((tree.children_left, tree.children_right))
    return np.where(children < 0, np.arange(tree.node_count)[:, None], children)
