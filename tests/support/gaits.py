"""Modelled walking, and running the step and activity detectors without the others."""

import numpy as np

from wearable2mqtt.algorithms.activity.options import ActivityOptions
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.steps.options import StepOptions


def movement_pipeline(counter="peaks", classifier="trained", only=("steps", "activity")):
    pipeline = Pipeline(PipelineOptions(steps=StepOptions(counter), activity=ActivityOptions(classifier)))
    pipeline.detectors = {name: pipeline.detectors[name] for name in only}
    return pipeline


def walk(steps=60, cadence_per_min=108, bounce_g=0.25, rate_hz=25, rest_s=6, limp=0.0):
    """Acceleration and rotation tables of a walk between two rests. `limp` makes left and right unequal."""
    time_s = np.arange(0, 2 * rest_s + 60 * steps / cadence_per_min, 1 / rate_hz)
    phase = ((time_s - rest_s) * cadence_per_min / 60).clip(0, steps)
    phase += limp * np.sin(np.pi * phase)
    acceleration = np.random.default_rng(0).normal((0, 0, 1), 0.004, (len(time_s), 3))
    acceleration[:, 2] += bounce_g * np.sin(2 * np.pi * phase)
    swing_deg = 15 * np.sin(np.pi * phase)
    rotation = np.outer(np.gradient(swing_deg, time_s), (0.6, 0.8, 0))
    return np.column_stack((time_s, acceleration)), np.column_stack((time_s, rotation))


def turned(table, seed):
    """As a device mounted some other way round would give it."""
    axes = np.linalg.qr(np.random.default_rng(seed).normal(size=(3, 3)))[0]
    return np.column_stack((table[:, 0], table[:, 1:] @ axes))


def later(table, seconds):
    return table + np.array([seconds, 0, 0, 0])
