"""Changes to a table of samples, whose first column is the time."""

from typing import Any

import numpy as np

from lab.accuracy.metrics import inside


def resampled(table: np.ndarray, rate: float) -> np.ndarray:
    time = np.arange(table[0, 0], table[-1, 0], 1 / rate)
    return np.column_stack([time, *(np.interp(time, table[:, 0], column) for column in table.T[1:])])


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """`second` straight after `first`."""
    shift = first[-1, 0] + second[1, 0] - 2 * second[0, 0]
    return np.vstack([first, np.column_stack([second[:, 0] + shift, second[:, 1:]])])


def coarse(table: np.ndarray) -> np.ndarray:
    """As a cheap sensor would give it: 32 Hz, 1/64 g steps, clipping at 2 g."""
    table = resampled(table, 32)
    return np.column_stack([table[:, 0], (table[:, 1:].clip(-2, 2) * 64).round() / 64])


def left_lying(table: np.ndarray) -> np.ndarray:
    """Goes on for two minutes in the last posture, with sensor noise and breathing."""
    time = table[-1, 0] + np.arange(1, 2400) / 20
    breath = 0.005 * np.sin(2 * np.pi * 0.3 * time)[:, None]
    rest = (
        np.median(table[-10:, 1:], axis=0)
        + breath
        + np.random.default_rng(0).normal(0, 0.004, (len(time), 3))
    )
    return np.vstack([table, np.column_stack([time, rest])])


def stays_down(table: np.ndarray, falls: list[Any]) -> np.ndarray:
    """Lies still from 2 s after the fall's hardest impact, where the actor may have got up."""
    during = table[inside(table[:, 0], falls)]
    impact = during[np.linalg.norm(during[:, 1:], axis=1).argmax(), 0]
    return left_lying(table[table[:, 0] < impact + 2])


def ends_at_rest(table: np.ndarray) -> bool:
    return bool(table[-40:, 1:].std(axis=0).max() < 0.05)
