import numpy as np
import pytest

from training.falls_examples import Examples
from training.falls_models import boosted, stored_trees
from wearable2mqtt.algorithms.falls.model import Ensemble
from wearable2mqtt.algorithms.network import Network


def test_the_stored_trees_vote_as_the_fitted_ones_and_temper_the_network():
    table = np.random.default_rng(0).normal(size=(400, 24)).astype(np.float32)
    fell, ones = table[:, 3] > 0.5, np.ones(400)
    undecided = Network(np.zeros(24), np.ones(24), ((np.zeros((24, 1)), np.zeros(1)),))
    fitted = boosted(Examples(table, fell, ones > 0, ones > 0, ones, ones), ones)
    model = Ensemble.from_arrays(Ensemble(undecided, stored_trees(fitted)).to_arrays("limb_"), "limb_")
    log_odds = np.array([model.log_odds(row) for row in table])
    assert log_odds == pytest.approx(fitted.decision_function(table) / 2, abs=1e-4)
    assert np.mean((log_odds > 0) == fell) > 0.97
