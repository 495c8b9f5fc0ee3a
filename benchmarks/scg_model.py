"""Modelled chest recordings with known beats, and running the SCG tracker alone on any recording."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from lab.datasets import recordings_for_testing
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.dsp import filtered, fir_taps, moving_mean
from wearable2mqtt.algorithms.heart.scg.events import HeartPhase, Vitals
from wearable2mqtt.algorithms.heart.scg.options import (
    DEFAULT_CANCELLING,
    DEFAULT_DETECTOR,
    CancellingName,
    PhaseDetectorName,
)
from wearable2mqtt.algorithms.heart.scg.tracker import ScgReading, ScgTracker
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Floats, Samples
from wearable2mqtt.plugins.devices.simulated.heart import BREATHING_TILT_G, Heart, ModelledBeat, breath

NOISE_G = 0.001
OUTWARD, UPRIGHT = np.array([0.0, 0.0, 1.0]), np.array([0.0, 1.0, 0.0])
OVERSAMPLING = 4
HIT_S = 0.07
PULSELESS_KINDS = (
    "white noise",
    "narrow-band noise",
    "hum",
    "noise in bursts",
    "random knocks",
    "coarse sensor",
)

Tables = dict[Placement, Floats]
"""Rows of time, x, y and z for each accelerometer."""


@dataclass(frozen=True)
class FarSensor:
    """How the second sensor differs from the first."""

    offset_s: float = 0.31
    drift: float = 300e-6
    rotation_deg: tuple[float, float, float] = (20.0, -35.0, 70.0)
    gains: tuple[float, float, float] = (0.93, 1.04, 0.96)
    bias_g: tuple[float, float, float] = (0.02, -0.03, 0.025)
    heart_share: float = 0.15
    own_movement: float = 0.02
    """The share of movement that the first sensor does not feel, as from a strap of its own."""

    @property
    def rotation(self) -> Floats:
        matrix: Floats = Rotation.from_euler("xyz", self.rotation_deg, degrees=True).as_matrix()
        return matrix


def resting_chest(
    duration_s: float, rate_hz: float = 200, bpm: float = 70, seed: int = 0, up: Floats = OUTWARD
) -> tuple[Floats, list[ModelledBeat]]:
    """The sensor filters what its rate cannot carry, as real ones do."""
    heart = _heart(duration_s, bpm, seed)
    fine_s = np.arange(0, duration_s, 1 / (rate_hz * OVERSAMPLING))
    time_s = fine_s[::OVERSAMPLING]
    values = resample_poly(_chest(heart, fine_s, up), 1, OVERSAMPLING, padtype="mean")
    values += np.random.default_rng(seed).normal(0, NOISE_G, (len(time_s), 3))
    return np.column_stack((time_s, values)), _within(heart, duration_s)


def walking_pair(walk: Floats, far: FarSensor, seed: int = 0) -> tuple[Tables, list[ModelledBeat]]:
    """Two 200 Hz sensors on a chest that moves as the recorded `walk` does."""
    random, duration_s = np.random.default_rng(seed), float(walk[-1, 0] - walk[0, 0])
    heart = _heart(duration_s, random.uniform(80, 115), seed)
    swings = walk[:, 1:] - walk[:, 1:].mean(axis=0)
    upright = Rotation.align_vectors(UPRIGHT, walk[:, 1:].mean(axis=0))[0]
    movement = CubicSpline(walk[:, 0] - walk[0, 0], upright.apply(swings))
    time_s = np.arange(0, duration_s, 1 / 200)
    near_g = _chest(heart, time_s, UPRIGHT) + movement(time_s)
    true_s = time_s / (1 + far.drift)
    far_g = _chest(heart, true_s, UPRIGHT, far.heart_share) + movement(true_s) * far.gains
    far_g += far.own_movement * _rattle(movement(true_s), random)
    near_noise, far_noise = random.normal(0, NOISE_G, (2, len(time_s), 3))
    tables: Tables = {
        "chest": np.column_stack((time_s, near_g + near_noise)),
        "chest2": np.column_stack((time_s + far.offset_s, far_g @ far.rotation + far.bias_g + far_noise)),
    }
    return tables, _within(heart, duration_s)


def pulseless(kind: str, duration_s: float, seed: int = 0) -> Floats:
    """A still 100 Hz sensor with one of `PULSELESS_KINDS`, and no heart."""
    random, time_s = np.random.default_rng(seed), np.arange(0, duration_s, 0.01)
    noise = random.normal(0, 3 * NOISE_G, (len(time_s), 3))
    knocks = (random.random(len(time_s)) < 0.012) * random.uniform(0.02, 0.06, len(time_s))
    ringing = fir_taps(10, 25, 100, 0.3)
    values = {
        "white noise": noise,
        "narrow-band noise": np.outer(filtered(noise[:, 0], fir_taps(10, 15, 100, 1.0)), OUTWARD),
        "hum": 0.1 * noise + np.outer(0.01 * np.sin(2 * np.pi * 24.6 * time_s), OUTWARD),
        "noise in bursts": noise * (0.3 + 500 * moving_mean(knocks, 12))[:, None],
        "random knocks": 0.2 * noise + np.outer(filtered(knocks, ringing), OUTWARD),
        "coarse sensor": np.round(noise * 64) / 64,
    }[kind]
    return np.column_stack((time_s, values + OUTWARD))


def recorded_walks(data: Path, people: int, duration_s: float) -> list[Floats]:
    """Each person's trunk from their first walk on, turns and halts included."""
    firsts = {r.person: r for r in reversed(recordings_for_testing(data, "uci_hapt"))}
    walks = []
    for person in sorted(firsts)[:people]:
        table = firsts[person].table("waist.acc")
        start_s = next(
            start_s for start_s, _, label in firsts[person].truth["activity"] if label == "walking"
        )
        walks.append(table[(table[:, 0] >= start_s) & (table[:, 0] < start_s + duration_s)])
    return walks


def _rattle(movement: Floats, random: np.random.Generator) -> Floats:
    """As strong as the movement and in step with it, but no linear function of it."""
    wobble = np.column_stack([moving_mean(noise, 20) for noise in random.normal(0, 1, movement.T.shape)])
    rattle = np.roll(movement, 1, axis=1) * (np.abs(movement) / movement.std() + wobble / wobble.std())
    scaled: Floats = rattle * movement.std() / rattle.std()
    return scaled


def _heart(duration_s: float, bpm: float, seed: int) -> Heart:
    heart = Heart(seed, bpm)
    heart.beat_through(0, duration_s, bpm)
    return heart


def _chest(heart: Heart, time_s: Floats, up: Floats, heart_share: float = 1.0) -> Floats:
    tilt = np.outer(BREATHING_TILT_G * breath(time_s), np.cross(up, (1.0, 0.0, 0.0)))
    values: Floats = up + tilt + np.outer(heart_share * heart.vibration_g(time_s), OUTWARD)
    return values


def _within(heart: Heart, duration_s: float) -> list[ModelledBeat]:
    return [beat for beat in heart.beats if 0 < beat.time_s < duration_s]


@dataclass
class Tracked:
    tracker: ScgTracker
    readings: list[ScgReading] = field(default_factory=list)
    phases: list[HeartPhase] = field(default_factory=list)
    vitals: list[Vitals] = field(default_factory=list)

    def hits(self, beats: list[ModelledBeat]) -> list[tuple[ModelledBeat, HeartPhase]]:
        """Each modelled beat that was found, with the phase that found it."""
        nearest = (
            (beat, min(self.phases, key=lambda phase: abs(phase.time_s - beat.time_s)))
            for beat in (beats if self.phases else ())
        )
        return [(beat, phase) for beat, phase in nearest if abs(phase.time_s - beat.time_s) <= HIT_S]


class _EverySecond(Detector):
    def __init__(self, body: Body, tracked: Tracked) -> None:
        super().__init__(body)
        self.tracked = tracked

    def step(self) -> None:
        if reading := self.tracked.tracker.step():
            self.tracked.readings.append(reading)


def track(
    tables: Tables,
    detector: PhaseDetectorName = DEFAULT_DETECTOR,
    cancelling: CancellingName = DEFAULT_CANCELLING,
    block_s: float = 60.0,
) -> Tracked:
    """Step a tracker for the first placement throughout, with no sensing policy in the way."""
    pipeline = Pipeline()
    tracked = Tracked(ScgTracker(pipeline.body, next(iter(tables)), detector, cancelling))
    pipeline.detectors = {"scg": _EverySecond(pipeline.body, tracked)}
    first_s = min(table[0, 0] for table in tables.values())
    last_s = max(table[-1, 0] for table in tables.values())
    fed = dict.fromkeys(tables, 0)
    for until_s in [*np.arange(first_s + block_s, last_s, block_s), last_s]:
        for placement, table in tables.items():
            rows = table[fed[placement] : table[:, 0].searchsorted(until_s, "right")]
            fed[placement] += len(rows)
            pipeline.add(Samples(placement, "acc", rows[:, 0].copy(), rows[:, 1:].copy()))
        for event in pipeline.advance(until_s):
            if isinstance(event, HeartPhase):
                tracked.phases.append(event)
            elif isinstance(event, Vitals):
                tracked.vitals.append(event)
    return tracked
