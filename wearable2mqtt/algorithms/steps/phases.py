"""A hidden Markov model of a step: rise, crest, descent and trough in a ring, and rest beside it."""

import math

import numpy as np

from wearable2mqtt.algorithms.dsp import moving_mean
from wearable2mqtt.algorithms.samples import Floats

RISE, CREST, DESCENT, TROUGH, REST = range(5)

# What is observed in a cell is the signal's level and slope, both as shares of the local amplitude.
_MEANS = np.array([(0.0, 1.0), (1.0, 0.0), (0.0, -1.0), (-1.0, 0.0), (0.0, 0.0)])
_DEVIATION = 0.5
_TRANSITIONS = np.array(
    [
        (0.70, 0.29, 0.00, 0.00, 0.01),
        (0.00, 0.70, 0.30, 0.00, 0.00),
        (0.00, 0.00, 0.70, 0.27, 0.03),
        (0.27, 0.00, 0.00, 0.70, 0.03),
        (0.05, 0.00, 0.00, 0.05, 0.90),
    ]
)
TYPICAL_RADIANS_PER_CELL = 0.45
AMPLITUDE_CELLS = 19
MIN_AMPLITUDE = 1.6
"""Weaker signals are not scaled up, so they look like rest."""

_WAYS_IN = [
    [(source, math.log(chance)) for source, chance in enumerate(column) if chance]
    for column in _TRANSITIONS.T.tolist()
]


def step_cycles(bounce: Floats) -> list[int]:
    """A cell on the crest of each cycle. `bounce` is in multiples of the weakest step."""
    observed = np.column_stack((bounce, np.gradient(bounce) / TYPICAL_RADIANS_PER_CELL))
    amplitude = np.sqrt(moving_mean(np.square(observed).sum(axis=1), AMPLITUDE_CELLS))
    observed /= np.maximum(amplitude, MIN_AMPLITUDE)[:, None]
    path = likeliest_path(-np.square(observed[:, None] - _MEANS).sum(axis=2) / (2 * _DEVIATION**2))
    return [cell + 1 for cell in range(1, len(path) - 1) if path[cell] == CREST != path[cell - 1]]


def likeliest_path(log_likelihoods: Floats) -> list[int]:
    """Viterbi's algorithm, over a row of log-likelihoods for each cell."""
    scores, origins = [0.0] * len(_WAYS_IN), []
    for row in log_likelihoods.tolist():
        best = [max([(scores[source] + cost, source) for source, cost in ways]) for ways in _WAYS_IN]
        scores = [score + likelihood for (score, _), likelihood in zip(best, row, strict=True)]
        origins.append([source for _, source in best])
    path = [scores.index(max(scores))]
    for sources in origins[:0:-1]:
        path.append(sources[path[-1]])
    return path[::-1]
