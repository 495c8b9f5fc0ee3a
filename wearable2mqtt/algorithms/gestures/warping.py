"""Comparing shapes that differ in length and pace."""

import numpy as np

from wearable2mqtt.algorithms.resampling import interpolated
from wearable2mqtt.algorithms.samples import Floats, Series

POINTS = 40
BAND_POINTS = 10
"""How far one shape may run ahead of the other."""

_OUTSIDE_BAND = np.where(np.abs(np.arange(POINTS)[:, None] - np.arange(POINTS)) > BAND_POINTS, np.inf, 0.0)[
    :, :, None
]


def stretched(values: Floats, points: int = POINTS) -> Floats:
    """The means of so many equal parts of the rows."""
    totals = np.vstack((np.zeros_like(values[:1]), values.cumsum(axis=0)))
    edges = np.linspace(0, len(values), points + 1)
    at_edges = interpolated(Series(np.arange(len(totals), dtype=float), totals), edges)
    return (at_edges[1:] - at_edges[:-1]) * (points / len(values))


def paced(values: Floats, weights: Floats) -> Floats:
    """Like `stretched`, but each part holds an equal share of the rows' weights, which are above 0."""
    passed = np.concatenate(([0], weights.cumsum()))
    totals = np.vstack((np.zeros_like(values[:1]), (values * weights[:, None]).cumsum(axis=0)))
    at_edges = interpolated(Series(passed, totals), np.linspace(0, passed[-1], POINTS + 1))
    means: Floats = (at_edges[1:] - at_edges[:-1]) * (POINTS / passed[-1])
    return means


def rms(values: Floats) -> float:
    """Of the rows' lengths."""
    return float(np.sqrt(np.square(values).sum() / len(values)))


def unit_rms(values: Floats) -> Floats:
    return values / (rms(values) + 1e-12)


def warped_distances(shape: Floats, templates: Floats) -> Floats:
    """Banded dynamic time warping of one shape against many: the mean distance along the best path.

    Each point of the shape moves on by 0, 1 or 2 points of the template, so a whole row is one step.
    """
    points = templates.transpose(1, 0, 2).reshape(-1, shape.shape[1])
    # In place: allocating tables of this size takes longer than filling them.
    squares = -2 * shape @ points.T
    squares += np.square(shape).sum(axis=1)[:, None]
    squares += np.einsum("ij,ij->i", points, points)
    costs = np.sqrt(np.abs(squares, out=squares), out=squares).reshape(POINTS, POINTS, -1)
    costs += _OUTSIDE_BAND
    best = np.full((POINTS + 2, len(templates)), np.inf)
    best[2] = costs[0, 0]
    for row in costs[1:]:
        best[2:] = row + np.minimum(np.minimum(best[2:], best[1:-1]), best[:-2])
    distances: Floats = best[-1] / POINTS
    return distances
