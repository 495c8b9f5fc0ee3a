"""Each training example as another person and device might have given it: slower, gentler, coarser."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from training.activity_labels import UNKNOWN, Example
from wearable2mqtt.algorithms.activity.frames import CONTEXT_CELLS, RISING, SINKING
from wearable2mqtt.algorithms.dsp import moving_mean, norm
from wearable2mqtt.algorithms.resampling import GRID_HZ, interpolated
from wearable2mqtt.algorithms.samples import Floats, Series

STRETCH = (0.85, 1.7)
GAIN_ERROR = 0.015
OFFSET_ERROR_G = 0.02
MAX_NOISE_G = 0.012
SLOW_DEVICE_SHARE = 0.25
BACKWARDS_SHARE = 0.25


def excerpt(example: Example, cells: int, rng: np.random.Generator) -> Example:
    """At most so many cells, from anywhere: data may begin or end in the middle of anything."""
    first = int(rng.integers(max(example.acceleration.size - cells, 0) + 1))
    return replace(
        example,
        acceleration=example.acceleration.rows(first, first + cells),
        classes=example.classes[first : first + cells],
    )


def among_fidgets(example: Example, fidgets: Sequence[Example], rng: np.random.Generator) -> Example:
    """With other movement joined to each end. A trial starts from stillness, but a real day does not."""

    def leading_from(reading_g: Floats) -> Floats:
        cells = excerpt(fidgets[int(rng.integers(len(fidgets)))], CONTEXT_CELLS, rng).acceleration.values
        turned: Floats = Rotation.align_vectors(reading_g, cells[0])[0].apply(cells)
        return turned

    values = example.acceleration.values
    values = np.concatenate((leading_from(values[0])[::-1], values, leading_from(values[-1])))
    classes = np.pad(example.classes, CONTEXT_CELLS, constant_values=UNKNOWN)
    return replace(example, acceleration=Series(np.arange(len(values)) / GRID_HZ, values), classes=classes)


def varied(example: Example, rng: np.random.Generator) -> Example:
    time_s, values = example.acceleration
    stretch = float(np.exp(rng.uniform(*np.log(STRETCH))))
    gravity = np.column_stack([moving_mean(axis, GRID_HZ // 2 + 1) for axis in values.T])
    gravity /= np.maximum(norm(gravity), 1e-6)[:, None]
    values = gravity + (values - gravity) * rng.uniform(0.75, 1.2) / stretch**1.5

    kept = slice(None, None, 2 if rng.random() < SLOW_DEVICE_SHARE else 1)
    source_s = np.arange(time_s[0], time_s[-1], 1 / (GRID_HZ * stretch))
    values = interpolated(Series(time_s[kept], values[kept]), source_s)
    values = values * rng.normal(1, GAIN_ERROR, 3) + rng.normal(0, OFFSET_ERROR_G, 3)
    values += rng.normal(0, rng.uniform(0, MAX_NOISE_G), values.shape)
    classes = example.classes[time_s.searchsorted(source_s).clip(max=len(time_s) - 1)]

    if rng.random() < BACKWARDS_SHARE:
        # Played backwards, standing up is a physically sound way to sit down.
        values = values[::-1]
        classes = np.select((classes == RISING, classes == SINKING), (SINKING, RISING), classes)[::-1]
    return replace(example, acceleration=Series(np.arange(len(values)) / GRID_HZ, values), classes=classes)
