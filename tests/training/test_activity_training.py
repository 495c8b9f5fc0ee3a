import numpy as np
import pytest
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from lab import datasets
from training import activity
from training.activity_labels import SETS, examples
from wearable2mqtt.algorithms.activity import models, svm
from wearable2mqtt.algorithms.activity.frames import CONTEXT_CELLS, WALKING, padded


def test_no_test_only_set_is_trained_on():
    assert not datasets.TEST_ONLY_SETS.intersection(SETS)


def test_the_stored_svm_decides_as_scikit_learn_does():
    classes = np.arange(200) % 4
    features = np.random.default_rng(0).normal(classes[:, None], 2, (200, 9))
    scaler = StandardScaler().fit(features)
    model = SVC(C=32, gamma=svm.GAMMA, decision_function_shape="ovo").fit(scaler.transform(features), classes)
    stored = svm.SvmClassifier(activity.svm_arrays(model, scaler))
    expected = model.decision_function(scaler.transform(features + 0.3))
    assert stored.decisions(features + 0.3) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("name", ["trained", "svm"])
def test_a_model_from_four_people_knows_when_a_fifth_walks(shared, name):
    recordings = datasets.recordings_for_training(shared / "recordings", "uji_tug")
    fidgeting = datasets.recordings_for_training(shared / "recordings", "umafall")[:1]
    taught = [example for r in recordings[:20:2] + fidgeting for example in examples(r, None)]
    classifier = models.classifier_from(name, activity.FITS[name](activity.training_rows(name, taught)))

    unseen = next(examples(recordings[-1], None))
    cells = padded(unseen.acceleration.values[:225], CONTEXT_CELLS, CONTEXT_CELLS)
    judged = classifier.scores(cells, unseen.placement).argmax(axis=1)
    assert np.mean((judged == WALKING) == (unseen.classes[2:225:5] == WALKING)) > 0.8
