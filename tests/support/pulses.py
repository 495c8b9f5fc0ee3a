"""Modelled light and movement with a known heart rate, and the heart detector alone on them."""

import numpy as np

from tests.support.pipelines import of_type, run_tables
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.heart.options import HeartOptions
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline


def times(duration_s, rate_hz=50):
    return np.arange(0, duration_s, 1 / rate_hz)


def noise(time_s, level=1.0, seed=0):
    return np.random.default_rng(seed).normal(0, level, len(time_s))


def beat_shape(phase):
    """A steep upstroke, a slow fall and a dicrotic wave; about 1 from trough to peak."""
    return (phase / 0.16) ** 2 * np.exp(2 - phase / 0.08) + 0.3 * np.exp(-(((phase - 0.5) / 0.1) ** 2))


def pulse(time_s, bpm, seed=0):
    """`bpm` is one rate, or one for each time."""
    beats = np.cumsum(np.broadcast_to(bpm, time_s.shape) / 60 * np.gradient(time_s))
    return beat_shape(beats % 1) + noise(time_s, 0.02, seed)


def swing(time_s, steps_per_min=150):
    """Running, as an arm feels it: a swing for each stride and a jolt for each step."""
    turn = np.pi * steps_per_min / 60 * time_s
    return np.column_stack((0.6 * np.sin(turn), 0.5 * np.sin(2 * turn), 0.2 * np.cos(2 * turn)))


def table(time_s, *channels):
    return np.column_stack((time_s, *channels))


def acceleration(time_s, movement=0.0):
    return table(time_s, np.random.default_rng(1).normal((0, 0, 1), 0.002, (len(time_s), 3)) + movement)


class Script(Detector):
    """Plays the other detectors' part with `act`, and notes each second what the heart detector left."""

    def __init__(self, body, act):
        super().__init__(body)
        self.act = act
        self.ppg_on, self.bpm, self.verdicts = {}, {}, {}

    def step(self):
        body = self.body
        self.ppg_on[body.now_s - 1] = {place for place, site in body.sites.items() if site.ppg_on}
        self.bpm[body.now_s - 1] = body.heart_rate_bpm
        self.verdicts.update(site.pulse for site in body.sites.values() if site.pulse)
        self.act(body)


class HeartRun:
    def __init__(
        self, tables, act=lambda body: None, mode="auto", block_s=300.0, limits=(None, None), **options
    ):
        self.pipeline = pipeline = Pipeline(PipelineOptions(heart=HeartOptions(mode=mode, **options)))
        self.heart, self.seen = pipeline.heart, Script(pipeline.body, act)
        self.heart.watch_limits(*limits)
        pipeline.detectors = {"script": self.seen, "heart": self.heart}
        self.events = run_tables(tables, pipeline, block_s)
        self.sensing = [(e.time_s, e.mode, e.reason) for e in of_type(self.events, "sensing")]

    def rates(self, start_s=-np.inf, end_s=np.inf):
        return [e for e in of_type(self.events, "heart_rate") if start_s <= e.decided_s < end_s]

    def worst_error(self, bpm, start_s=-np.inf, end_s=np.inf):
        return max(abs(e.bpm - bpm) for e in self.rates(start_s, end_s))

    def longest_gap_s(self, start_s, end_s):
        return np.diff([start_s, *(e.decided_s for e in self.rates(start_s, end_s)), end_s]).max()

    def switches_on_s(self, placement="wrist"):
        on = self.seen.ppg_on
        return [
            time_s for time_s in on if placement in on[time_s] and placement not in on.get(time_s - 1, ())
        ]


def felt_pulse(time_s, bpm, strength_g=0.006, noise_g=0.002):
    """A still wrist that recoils at each beat of `pulse`."""
    phase = np.cumsum(np.broadcast_to(bpm, time_s.shape) / 60 * np.gradient(time_s)) % 1
    since_s = (phase - 0.5) * 60 / bpm
    recoil = strength_g * np.exp(-np.square(since_s / 0.09)) * np.sin(2 * np.pi * 7 * since_s)
    rest = np.random.default_rng(1).normal((0, 0, 1), noise_g, (len(time_s), 3))
    return table(time_s, rest + np.outer(recoil, (0.6, 0.8, 0)))


def irregular_light(intervals_s, rate_hz=25):
    """A beat that comes early is weak, for the heart has had less time to fill."""
    time_s = times(sum(intervals_s), rate_hz)
    light = noise(time_s, 0.02) + 0.15 * np.sin(1.5 * time_s)
    for beat_s, interval_s in zip(np.cumsum(intervals_s), intervals_s, strict=True):
        size = np.clip(interval_s / np.mean(intervals_s), 0.3, 1.3)
        light += size * beat_shape(((time_s - beat_s) / interval_s**0.5).clip(0, 4))
    return table(time_s, 5e4 - 900 * light)
