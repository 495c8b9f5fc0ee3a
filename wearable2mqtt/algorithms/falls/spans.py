"""Arithmetic on stacks of windows: arrays of window by cell, and by axis where they hold vectors."""

from functools import cache
from itertools import pairwise

import numpy as np

from wearable2mqtt.algorithms.falls.window import OFFSETS_S
from wearable2mqtt.algorithms.samples import Floats

QUIETEST_G = 0.02
"""Added before taking logarithms, so that a quiet sensor cannot be told from a noisy one."""


def centred(vectors: Floats) -> Floats:
    departures: Floats = vectors - vectors.mean(axis=1, keepdims=True)
    return departures


def lengths_of(vectors: Floats) -> Floats:
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", vectors, vectors))
    return lengths


def directions_of(vectors: Floats) -> Floats:
    return vectors / np.maximum(lengths_of(vectors), 0.1)[..., None]


def log_level(level_g: Floats) -> Floats:
    return np.log(level_g + QUIETEST_G)


@cache
def cells_in(span_s: tuple[float, float]) -> slice:
    return slice(*OFFSETS_S.searchsorted(span_s).tolist())


@cache
def averager(edges_s: tuple[float, ...]) -> Floats:
    """Time by span: multiplying by it takes the mean between each pair of edges."""
    inside = np.column_stack([(start <= OFFSETS_S) & (end > OFFSETS_S) for start, end in pairwise(edges_s)])
    weights: Floats = inside / inside.sum(axis=0)
    return weights


@cache
def smoother(width_s: float) -> Floats:
    """A Gaussian filter as a matrix."""
    bell = np.exp(-0.5 * np.square((OFFSETS_S[:, None] - OFFSETS_S) / width_s))
    bell[bell < 1e-6] = 0.0
    weights: Floats = bell / bell.sum(axis=1, keepdims=True)
    return weights
