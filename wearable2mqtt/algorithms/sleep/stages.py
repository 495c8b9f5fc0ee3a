"""Light, deep and REM sleep, told roughly from the heart rate, movement and the time into the night."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wearable2mqtt.algorithms.network import Network, shipped_network
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.sleep.epochs import EPOCH_S, HEART_RATE, PER_MINUTE, Flags, Table, turning

MODEL_FILE = "stages.npz"
MODEL_FORMAT = 1
STAGES = ("light", "deep", "rem")
FAVOUR = np.array([1.0, 1.5, 1.5])
"""Light sleep is so common that the likeliest stage would too seldom be another."""
NEAR_EPOCHS = 8 * PER_MINUTE
LEAST_COVERAGE = 0.6
"""The share of the sleep that must lie near a reading."""
LEAST_READINGS = 4
CONTINUOUS_SHARE = 0.6
MAX_CHANGE = 0.06
LONGEST_QUIET_EPOCHS = 60 * PER_MINUTE


def smoothed(values: Floats, epochs: int, weights: Floats | None = None) -> Floats:
    """A Gaussian mean with that standard deviation."""
    kernel = np.exp(-0.5 * np.square(np.arange(-3 * epochs, 3 * epochs + 1) / epochs))
    weights = np.ones(len(values)) if weights is None else weights
    own = slice(3 * epochs, 3 * epochs + len(values))
    means: Floats = np.convolve(values * weights, kernel)[own] / np.convolve(weights, kernel)[own]
    return means


def _epochs_since(flags: Flags, most: int) -> NDArray[np.intp]:
    index = np.arange(len(flags))
    return np.minimum(index - np.maximum.accumulate(np.where(flags, index, -most)), most)


def stage_features(table: Table, asleep: Flags) -> Floats:
    """A row for each epoch. The heart's are relative to the night's own median, so any device will do."""
    index, read = np.arange(len(table)), table[:, HEART_RATE] > 0
    rate = np.log(np.interp(index, index[read], table[read, HEART_RATE]))
    in_sleep = np.where(asleep, 1.01, 0.01)
    slow = smoothed(rate, 120, in_sleep)
    change = np.minimum(np.abs(np.diff(rate, prepend=rate[0])), MAX_CHANGE)
    heart = np.column_stack(
        (
            smoothed(rate, 2) - slow,
            smoothed(rate, 10) - slow,
            smoothed(rate, 4) - smoothed(rate, 30, in_sleep),
            smoothed(rate, 6),
            *(np.log(smoothed(change, epochs) + 0.002) for epochs in (2, 6, 16)),
        )
    )
    turned, slept_h = turning(table)[0], asleep.cumsum() * EPOCH_S / 3600
    return np.column_stack(
        (
            heart - np.median(heart[asleep], axis=0),
            *(np.sqrt(smoothed(turned, epochs)) for epochs in (2, 8, 24)),
            np.log1p(_epochs_since(turned >= 0.5, LONGEST_QUIET_EPOCHS)),
            np.log1p(_epochs_since(turned[::-1] >= 0.5, LONGEST_QUIET_EPOCHS))[::-1],
            np.minimum(slept_h, 8),
            np.exp(-slept_h),
            np.exp(-3 * slept_h),
        )
    )


class Stager(NamedTuple):
    continuous: Network
    spot: Network
    """For a reading every few minutes, which shows the rate's level but not its unrest."""

    def stages(self, table: Table, asleep: Flags) -> NDArray[np.intp] | None:
        """An index into `STAGES` for each epoch, of meaning where it is sleep; None with too few readings."""
        read = table[:, HEART_RATE] > 0
        if read[asleep].sum() < LEAST_READINGS:
            return None
        away = np.minimum(_epochs_since(read, NEAR_EPOCHS), _epochs_since(read[::-1], NEAR_EPOCHS)[::-1])
        if (near := away < NEAR_EPOCHS)[asleep].mean() < LEAST_COVERAGE:
            return None
        network = self.continuous if read[asleep & near].mean() >= CONTINUOUS_SHARE else self.spot
        chances = network.probabilities(stage_features(table, asleep))
        steady = np.column_stack([smoothed(column, 3) for column in chances.T])
        return np.where(near, (steady * FAVOUR).argmax(axis=1), 0)


def shipped_stager() -> Stager:
    package = __name__.rpartition(".")[0]
    return Stager(*(shipped_network(package, MODEL_FILE, MODEL_FORMAT, f"{use}_") for use in Stager._fields))
