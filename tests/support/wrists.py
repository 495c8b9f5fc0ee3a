"""Modelled accelerometer signals of a day and a night: rows of x, y and z in g."""

import numpy as np

from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline

RATE_HZ = 12.5
FLAT = (0.0, 0.0, 1.0)
TILTED = (0.6, 0.48, 0.64)


def still(duration_s, pose=FLAT, breath_g=0.0, noise_g=0.002, rate_hz=RATE_HZ):
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    across = np.cross(pose, (0.0, 1.0, 0.0))
    breathing = breath_g * np.sin(2 * np.pi * 0.25 * time_s)[:, None] * across / np.linalg.norm(across)
    return pose + breathing + np.random.default_rng(len(time_s)).normal(0, noise_g, (len(time_s), 3))


def sleeping(duration_s, pose=TILTED):
    return still(duration_s, pose, breath_g=0.004)


def busy(duration_s, rate_hz=RATE_HZ):
    """An arm at work: shaking, and in a new pose every few seconds."""
    rng, rows = np.random.default_rng(1), round(duration_s * rate_hz)
    poses = rng.normal(size=(rows // 50 + 1, 3))
    poses /= np.linalg.norm(poses, axis=1, keepdims=True)
    return poses.repeat(50, axis=0)[:rows] + rng.normal(0, 0.1, (rows, 3))


def gap(duration_s):
    return np.full((round(duration_s * RATE_HZ), 3), np.nan)


def coarse(rows):
    return (rows * 32).round() / 32


def timed(*parts, start_s=0.0, rate_hz=RATE_HZ):
    rows = np.vstack(parts)
    table = np.column_stack((start_s + np.arange(len(rows)) / rate_hz, rows))
    return table[~np.isnan(rows[:, 0])]


def slow(*spells, start_s=0.0):
    """One sample each 30 s, from spells such as ("sleep", minutes) and ("up", minutes).

    The wrist turns by 22 degrees: at every sample when up, and every 40 minutes in sleep.
    """
    turns = [(np.arange(2 * minutes) % {"up": 1, "sleep": 80}[kind] == 0) for kind, minutes in spells]
    angle = np.radians(22) * np.concatenate(turns).cumsum()
    return timed(np.column_stack((np.cos(angle), np.sin(angle), 0 * angle)), start_s=start_s, rate_hz=1 / 30)


def pipeline_of(*names, **options):
    """A pipeline with only the named detectors."""
    pipeline = Pipeline(PipelineOptions(**options))
    pipeline.detectors = {name: pipeline.detectors[name] for name in names}
    return pipeline


class Script:
    """Stands in for the daemon or another detector: calls `act(body)` before each step."""

    def __init__(self, pipeline, act):
        self.body, self.act = pipeline.body, act
        pipeline.detectors = {"script": self, **pipeline.detectors}

    def step(self):
        self.act(self.body)

    def finish(self):
        pass
