"""Modelled wrist movement around a fall. Pieces are rows of x, y and z at `RATE_HZ`."""

import numpy as np

from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline

RATE_HZ = 50
HANGING = np.array([-0.96, -0.2, 0.2])
ON_THE_FLOOR = np.array([0.1, 0.3, 0.95])
RAISED = -HANGING
IMPACT_AFTER_S = 0.7
"""From the start of `falling`."""


def fall_pipeline(**options):
    pipeline = Pipeline(PipelineOptions(falls=FallOptions(**options)))
    pipeline.detectors = {name: pipeline.detectors[name] for name in ("steps", "falls")}
    return pipeline


def seconds(duration_s):
    return np.arange(round(duration_s * RATE_HZ))[:, None] / RATE_HZ


def resting(duration_s, up=ON_THE_FLOOR):
    return up + 0 * seconds(duration_s)


def walking(duration_s, up=HANGING, bounce_g=0.3):
    return up * (1 + bounce_g * np.sin(2 * np.pi * 1.8 * seconds(duration_s)))


def falling(peak_g=5.0, before=HANGING, after=ON_THE_FLOOR):
    """Two seconds: growing lighter and turning over, the blow, and a bounce that dies away."""
    time_s = seconds(2) - IMPACT_AFTER_S
    up = before + (after - before) * np.clip(time_s / 0.6 + 1, 0, 1)
    up /= np.linalg.norm(up, axis=1, keepdims=True)
    length = (
        1
        - 0.65 * np.exp(-np.square((time_s + 0.28) / 0.2))
        + (peak_g - 1) * np.exp(-np.square(time_s / 0.07))
    )
    bounce = np.sin(2 * np.pi * time_s * (5, 7, 3.5)) * np.exp(-np.abs(time_s) / 0.3) * (time_s > 0)
    return up * length + 0.35 * peak_g * bounce


def reaching(duration_s, size_g=0.3):
    """An arm that moves about on the floor, with no rhythm."""
    knots = np.random.default_rng(1).normal(0, size_g, (round(duration_s * 4) + 2, 3))
    knots_s = np.cumsum(np.random.default_rng(2).exponential(0.4, len(knots)))
    return ON_THE_FLOOR + np.column_stack([np.interp(seconds(duration_s)[:, 0], knots_s, k) for k in knots.T])


def dropping():
    """A loose device falls half a metre and rattles to rest."""
    rattle = np.exp(-seconds(0.6) / 0.15) * np.cos(2 * np.pi * seconds(0.6) * (6, 9, 4))
    return np.vstack([0 * resting(0.32), ON_THE_FLOOR + 5 * rattle])


def bouncing_drop(weight_g=0.0, flight_s=0.4):
    """Down with that much weight, then 1.5 s of bouncing on a mattress."""
    bounce = np.exp(-seconds(1.5) / 0.4) * np.cos(2 * np.pi * 4 * seconds(1.5))
    return np.vstack([weight_g * resting(flight_s), ON_THE_FLOOR + bounce * (1, 1, 4)])


def table(*pieces, start_s=0.0):
    values = np.vstack(pieces)
    noise = np.random.default_rng(0).normal(0, 0.004, values.shape)
    return np.column_stack([start_s + np.arange(len(values)) / RATE_HZ, values + noise])
