import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from lab.datasets import exported, save_arrays
from wearable2mqtt.algorithms.network import Network, shipped_arrays, shipped_network
from wearable2mqtt.errors import Wearable2MqttError

DOUBLER = Network(np.zeros(1), np.ones(1), ((np.array([[2.0]]), np.zeros(1)),))


@pytest.fixture
def package(tmp_path, monkeypatch):
    folder = tmp_path / tmp_path.name
    folder.mkdir()
    (folder / "__init__.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    return folder


@pytest.mark.filterwarnings("ignore:Stochastic Optimizer")
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize("model", [LogisticRegression(), MLPClassifier((6, 4), max_iter=20, random_state=0)])
def test_an_exported_model_answers_as_scikit_learn_does(model, classes):
    features = np.random.default_rng(0).normal(5, 3, (90, 4))
    fitted = make_pipeline(StandardScaler(), model).fit(features, features[:, :classes].argmax(axis=1))
    network = exported(fitted)
    assert network.probabilities(features) == pytest.approx(fitted.predict_proba(features), abs=1e-5)
    assert network.probabilities(features[0]) == pytest.approx(fitted.predict_proba(features)[0], abs=1e-5)


def test_extreme_features_do_not_overflow():
    assert DOUBLER.probabilities(np.array([[1e9], [-1e9]])).tolist() == [[0, 1], [1, 0]]


def test_a_shipped_network_is_read_once(package):
    save_arrays(package / "model.npz", 3, DOUBLER.to_arrays("wrist_"))
    network = shipped_network(package.name, "model.npz", 3, "wrist_")
    assert network.logits(np.array([4.0])).tolist() == [8]
    assert shipped_network(package.name, "model.npz", 3, "wrist_") is network


def test_another_format_is_refused(package):
    save_arrays(package / "model.npz", 4, DOUBLER.to_arrays())
    with pytest.raises(Wearable2MqttError, match="format 4, not 3"):
        shipped_arrays(package.name, "model.npz", 3)


@pytest.mark.parametrize("content", [None, b"", b"PK\x03\x04cut short", b"text"])
def test_a_missing_or_damaged_file_is_named(package, content):
    if content is not None:
        (package / "model.npz").write_bytes(content)
    with pytest.raises(Wearable2MqttError, match=r"cannot read the model model\.npz"):
        shipped_arrays(package.name, "model.npz", 1)
