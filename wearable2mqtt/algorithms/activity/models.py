"""The shipped classifiers, as `training.activity` makes them."""

from wearable2mqtt.algorithms.activity.frames import Classifier
from wearable2mqtt.algorithms.activity.options import ClassifierName
from wearable2mqtt.algorithms.activity.svm import SvmClassifier
from wearable2mqtt.algorithms.activity.trained import NetworkClassifier
from wearable2mqtt.algorithms.network import Arrays, Network, shipped_arrays

FORMAT_VERSION = 1


def classifier_from(name: ClassifierName, arrays: Arrays) -> Classifier:
    return SvmClassifier(arrays) if name == "svm" else NetworkClassifier(Network.from_arrays(arrays))


def shipped_classifier(name: ClassifierName) -> Classifier:
    return classifier_from(name, shipped_arrays(__package__, f"{name}.npz", FORMAT_VERSION))
