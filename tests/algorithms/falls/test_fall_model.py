import numpy as np
import pytest
from sklearn.ensemble import ExtraTreesClassifier

from training.falls_examples import Examples
from training.falls_models import FEATURES_PER_SPLIT, LEAF_EXAMPLES, TREES, forest
from wearable2mqtt.algorithms.falls.model import FallModel
from wearable2mqtt.algorithms.network import Network


def test_the_stored_trees_vote_as_the_fitted_ones_and_temper_the_network():
    table = np.random.default_rng(0).normal(size=(400, 24)).astype(np.float32)
    fell, ones = table[:, 3] > 0, np.ones(400)
    undecided = Network(np.zeros(24), np.ones(24), ((np.zeros((24, 1)), np.zeros(1)),))
    trees = forest(Examples(table, fell, ones > 0, ones > 0, ones, ones), ones)
    model = FallModel.from_arrays(FallModel(undecided, trees).to_arrays("limb_"), "limb_")
    fitted = ExtraTreesClassifier(
        TREES, min_samples_leaf=LEAF_EXAMPLES, max_features=FEATURES_PER_SPLIT, random_state=0
    ).fit(table, fell, ones)
    shares = [model.forest.probabilities(row)[0] for row in table]
    assert shares == pytest.approx(fitted.predict_proba(table)[:, 1], abs=0.02)
    assert np.mean([model.log_odds(row) > 0 for row in table] == fell) > 0.97
