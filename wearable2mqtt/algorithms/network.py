"""Stored models: small networks as plain arrays, evaluated without the library that trained them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.errors import Wearable2MqttError

Arrays = Mapping[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Network:
    """Standardisation, then dense layers with ReLU between them. One layer is a linear model.

    The methods take one row of features or a table of rows.
    """

    mean: Floats
    scale: Floats
    layers: tuple[tuple[Floats, Floats], ...]
    """Each layer's weights (inputs by outputs) and biases."""

    @classmethod
    def from_arrays(cls, arrays: Arrays, prefix: str = "") -> "Network":
        def floats(name: str) -> Floats:
            return np.asarray(arrays[prefix + name], np.float64)

        depth = sum(name.startswith(f"{prefix}weights_") for name in arrays)
        layers = tuple((floats(f"weights_{layer}"), floats(f"biases_{layer}")) for layer in range(depth))
        return cls(floats("mean"), floats("scale"), layers)

    def to_arrays(self, prefix: str = "") -> dict[str, NDArray[np.float32]]:
        """For storing. The prefix lets several networks share a file."""
        arrays = {"mean": self.mean, "scale": self.scale}
        for layer, (weights, biases) in enumerate(self.layers):
            arrays |= {f"weights_{layer}": weights, f"biases_{layer}": biases}
        return {prefix + name: array.astype(np.float32) for name, array in arrays.items()}

    def logits(self, features: Floats) -> Floats:
        """The last layer's outputs. With two classes there is one: the log odds of the second."""
        values = (features - self.mean) / self.scale
        for weights, biases in self.layers[:-1]:
            values = np.maximum(values @ weights + biases, 0.0)
        weights, biases = self.layers[-1]
        return values @ weights + biases

    def probabilities(self, features: Floats) -> Floats:
        """A column for each class, in the sorted order of the labels that it was trained on."""
        logits = self.logits(features)
        if logits.shape[-1] == 1:
            logits = np.concatenate((np.zeros_like(logits), logits), axis=-1)
        odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
        shares: Floats = odds / odds.sum(axis=-1, keepdims=True)
        return shares


@cache
def shipped_arrays(package: str, name: str, format_version: int) -> Arrays:
    """The arrays of an .npz file inside `package`. They are read once and shared, so they are read-only."""
    try:
        with (files(package) / name).open("rb") as file, np.load(file, allow_pickle=False) as stored:
            arrays = dict(stored)
    except (OSError, ValueError, EOFError, BadZipFile) as error:
        raise Wearable2MqttError(f"cannot read the model {name} of {package}: {error}; reinstall") from error
    if (found := arrays.pop("format_version", None)) != format_version:
        raise Wearable2MqttError(
            f"the model {name} of {package} has format {found}, not {format_version}; reinstall"
        )
    for array in arrays.values():
        array.flags.writeable = False
    return arrays


@cache
def shipped_network(package: str, name: str, format_version: int, prefix: str = "") -> Network:
    return Network.from_arrays(shipped_arrays(package, name, format_version), prefix)
