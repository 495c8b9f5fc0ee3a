"""Stretches of light with a known rate: real ones, and real or modelled pulses under real movement.

Few people here wear both a PPG and an ECG, so most of the variety of devices, rates and movement is made.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import signal

from lab.datasets import LabelledRecording
from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_S, Cleaned, cleaned
from wearable2mqtt.algorithms.heart.ppg.tracker import SHORTEST_CELLS, SHORTEST_HINTED_CELLS
from wearable2mqtt.algorithms.resampling import GRID_HZ, interpolated, on_grid
from wearable2mqtt.algorithms.samples import Floats, Series

Random = np.random.Generator

EPISODE_S = 130
TIME_S = np.arange(EPISODE_S * GRID_HZ) / GRID_HZ
NO_PULSE = 0.0
PULSELESS_SHARE = 0.17
ACCELEROMETER_SHARE = 0.68
HINTED_SHARE = 0.35
WRONG_HINT_SHARE = 0.15
PACED_SHARE = 0.12
GRIPPING_SHARE = 0.15


class Episode(NamedTuple):
    light: Series
    acceleration: Series | None
    truth: Series
    """The rate in the window about each time, or `NO_PULSE`."""
    hint_bpm: float | None = None

    def windows(self) -> Iterator[tuple[Cleaned, float]]:
        """As the tracker meets them, each with its true rate; NaN where the reference has a gap."""
        shortest = SHORTEST_HINTED_CELLS if self.hint_bpm else SHORTEST_CELLS
        for end_s in np.arange(self.light.time_s[shortest + 2], self.light.time_s[-1], 2):
            light = self.light.between(end_s - WINDOW_S, end_s)
            acceleration = self.acceleration and self.acceleration.between(end_s - WINDOW_S - 0.3, end_s)
            if light.size >= shortest and (window := cleaned(light, acceleration)):
                centre_s = (light.time_s[0] + end_s) / 2
                known = np.abs(self.truth.time_s - centre_s).min() <= 3
                yield window, interpolated(self.truth, np.array([centre_s])).item() if known else np.nan


def gridded(recording: LabelledRecording, sensor: str, cache: Path | None) -> Series | None:
    names = [name for name in recording.streams if name in (f"wrist.{sensor}", f"arm.{sensor}")]
    if not names:
        return None
    table = recording.table(names[0], cache)
    return on_grid(Series(table[:, 0], table[:, 1:]))


def recorded(recording: LabelledRecording, cache: Path | None) -> Episode:
    start_s, end_s, bpm = np.transpose(recording.truth["heart_rate"])
    light = gridded(recording, "ppg", cache)
    assert light is not None
    return Episode(light, gridded(recording, "acc", cache), Series((start_s + end_s) / 2, bpm[:, None]))


def varied(episode: Episode, rng: Random) -> Episode:
    """A part of a real recording, played faster or slower, and now and then without its accelerometer."""
    stretch = _between(rng, 0.8, 1.25)
    start_s = rng.uniform(-20, max(episode.light.time_s[-1] - EPISODE_S, 0)) if rng.random() < 0.8 else 0

    def played(series: Series) -> Series:
        part = series.between(start_s, start_s + 2 * EPISODE_S)
        return on_grid(Series(part.time_s * stretch, part.values))

    truth = Series(episode.truth.time_s * stretch, episode.truth.values / stretch)
    acceleration = episode.acceleration if rng.random() < 0.85 else None
    return Episode(played(episode.light), acceleration and played(acceleration), truth)


def modelled(movements: list[Series], rng: Random) -> Episode:
    acceleration, effort = _movement(movements, rng)
    beats_s = _beats(effort, rng)
    pulse = _pulse(beats_s, rng) * np.exp(rng.uniform(-0.7, 0.5) * effort)
    beating = np.ones(len(TIME_S))
    if rng.random() < PULSELESS_SHARE:
        beating = 1.0 * (rng.uniform(-200, 80) > TIME_S)
    strength, hiss = _between(rng, 0.3, 16), _between(rng, 0.01, 1.0)
    strength *= beating[-1] or rng.random() < 0.6
    shared = _artefact(acceleration, rng)
    channels = []
    for _ in range(rng.choice([1, 1, 1, 2, 3])):
        artefact = shared + rng.uniform(0, 0.8) * _artefact(acceleration, rng)
        light = beating * pulse * rng.uniform(0.6, 1.4) + strength * artefact + hiss * _noise(rng)
        channels.append(light + _mishaps(rng))
    light = _through_device(np.column_stack(channels), rng)
    if rng.random() < 0.15:
        light[rng.integers(len(light) // 2) :] *= _between(rng, 0.3, 15)
    counts = np.interp(TIME_S[:, None] + [-WINDOW_S / 2, WINDOW_S / 2], beats_s, np.arange(len(beats_s)))
    bpm = np.diff(counts) * 60 / WINDOW_S * beating[:, None]
    hint_bpm = None
    if rng.random() < HINTED_SHARE:
        right = bpm.item(0) and rng.random() > WRONG_HINT_SHARE
        hint_bpm = bpm.item(0) + rng.normal(0, 5) if right else rng.uniform(50, 110)
    felt = Series(TIME_S, acceleration) if rng.random() < ACCELEROMETER_SHARE else None
    return Episode(Series(TIME_S, light), felt, Series(TIME_S, bpm), hint_bpm)


def _between(rng: Random, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _smoothed(values: Floats, duration_s: float) -> Floats:
    weight = min(1 / (duration_s * GRID_HZ), 1)
    smooth: Floats = signal.lfilter([weight], [1, weight - 1], values - values[0], axis=0) + values[0]
    return smooth


def _wander(rng: Random, duration_s: float) -> Floats:
    """Noise of about unit size that changes over that time."""
    knots_s = np.arange(0, EPISODE_S + duration_s, duration_s)
    return np.interp(TIME_S, knots_s, rng.normal(size=len(knots_s)))


def _unit(values: Floats) -> Floats:
    """Scaled by its slopes in the pulse's band, as the tracker sees it."""
    slopes = signal.sosfilt(_PULSE_BAND, np.diff(values, axis=0), axis=0)
    scaled: Floats = values / (slopes.std(axis=0) + 1e-9)
    return scaled


_PULSE_BAND = signal.butter(2, (0.5, 4.5), "bandpass", fs=GRID_HZ, output="sos")


def _movement(movements: list[Series], rng: Random) -> tuple[Floats, Floats]:
    """Rest and a real wrist's movement by turns, and the effort that it takes, from 0 to about 1."""
    acceleration = rng.normal(0, _between(rng, 0.001, 0.008), (len(TIME_S), 3))
    gripping = rng.random() < GRIPPING_SHARE
    if gripping or rng.random() < 0.78:
        source = movements[rng.integers(len(movements))]
        played_s = rng.uniform(0, max(source.time_s[-1] - 1.2 * EPISODE_S, 0)) + TIME_S * rng.uniform(
            0.85, 1.2
        )
        moved = _pedalling(rng) if gripping else interpolated(source, played_s)
        start_s, end_s = rng.uniform(-25, 45), rng.uniform(80, 200)
        active = (np.minimum(TIME_S - start_s, end_s - TIME_S) / 3).clip(0, 1)
        acceleration += (moved - moved.mean(axis=0)) * active[:, None]
    shaking = np.linalg.norm(acceleration - _smoothed(acceleration, 0.5), axis=1)
    shaking[0] = shaking[: 5 * GRID_HZ].mean()
    return acceleration, np.tanh(
        (rng.uniform(2, 16) if gripping else 2) * _smoothed(shaking, rng.uniform(10, 35))
    )


def _pedalling(rng: Random) -> Floats:
    """A hand on a bar or a walking frame hardly moves, while the heart works and the grip sways the light."""
    turns = 2 * np.pi * np.cumsum(rng.uniform(0.65, 1.5) * (1 + 0.03 * _wander(rng, 6))) / GRID_HZ
    waves = sum(
        np.sin(n * turns[:, None] + rng.uniform(0, 7, 3)) * rng.normal(0, 1 / n, 3) for n in range(1, 5)
    )
    shaking: Floats = _between(rng, 0.02, 0.3) * (
        waves + rng.normal(0, _between(rng, 0.02, 1), (len(TIME_S), 3))
    )
    return shaking


def _beats(effort: Floats, rng: Random) -> Floats:
    """Mostly usual hearts; also very slow and very fast ones, sudden changes and irregular rhythms."""
    usual = rng.random() < (0.92 if effort.max() > 0.25 else 0.55)
    resting_bpm = rng.uniform(48, 110) if usual else _between(rng, 20.5, 235)
    bpm = (
        resting_bpm + effort * rng.uniform(0.1, 1) * max(185 - resting_bpm, 0) * min(resting_bpm / 60, 1) ** 3
    )
    bpm *= 1 + rng.uniform(0, 0.05) * _wander(rng, 9) * (1 - effort) + 0.04 * _wander(rng, 40)
    paced = rng.random() < PACED_SHARE
    if paced:
        bpm[:] = bpm[0]
    if rng.random() < 0.07:
        bpm[rng.integers(len(bpm)) :] *= _between(rng, 0.45, 2.4)
    sway = _between(rng, 0.01, 0.09) * np.minimum(70 / bpm, 1) ** 2 * (1 - effort) * (not paced)
    bpm = (bpm * (1 + sway * np.sin(rng.uniform(0.9, 2.2) * TIME_S))).clip(20.5, 238)
    scatter = rng.uniform(0.1, 0.25) if rng.random() < 0.05 else _between(rng, 0.003, 0.025)
    scatter *= not paced
    beats_s = [-WINDOW_S - rng.random()]
    while beats_s[-1] < EPISODE_S + WINDOW_S:
        cell = min(max(int(beats_s[-1] * GRID_HZ), 0), len(bpm) - 1)
        beats_s.append(beats_s[-1] + 60 / bpm[cell] * rng.lognormal(0, scatter))
    return np.array(beats_s)


def _pulse(beats_s: Floats, rng: Random) -> Floats:
    """An upstroke, a run-off and a reflected wave. A slow heart's beat may or may not be drawn out."""
    rise, run_off, echo, echo_at = rng.uniform((0.05, 0.15, 0, 0.3), (0.11, 0.7, 0.6, 0.52))
    periods_s = np.diff(beats_s, prepend=2 * beats_s[0] - beats_s[1])
    spans_s, latest = periods_s ** min(rng.uniform(0.3, 1.3), 1), beats_s.searchsorted(TIME_S) - 1
    wave = np.zeros(len(TIME_S))
    for beat in (latest - back for back in range(-1, 3)):
        phase = (TIME_S - beats_s[beat]) / spans_s[beat]
        upstroke = (1 + np.tanh((phase - rise) / rise * 1.3)) / 2
        wave += upstroke * np.exp(-phase.clip(0) / run_off) + echo / 2 * np.exp(
            -np.square((phase - echo_at) / 0.1)
        )
    return _unit(wave * (1 + max(rng.uniform(-0.05, 0.25), 0) * _wander(rng, 2)))


def _artefact(acceleration: Floats, rng: Random) -> Floats:
    """Tissue follows the movement late, unevenly and not in proportion, and some of it not at all."""
    swings = acceleration - _smoothed(acceleration, 2)
    size = np.sqrt(_smoothed(np.square(swings).sum(axis=1), 0.6))
    usual = float(np.quantile(size, 0.8))
    parts = []
    for bend in (lambda x: x, lambda x: x, np.abs, lambda x: np.square(x.clip(0))):
        along = bend(swings @ rng.normal(size=3))
        late = np.roll(_smoothed(along, _between(rng, 0.04, 0.8)), rng.integers(-1, 5))
        late = np.gradient(late) if rng.random() < 0.3 else late
        parts.append(_unit(late) * (1 + rng.uniform(0, 0.5) * _wander(rng, rng.uniform(1.5, 10))))
    parts.append(_noise(rng) * size / usual)
    weights = np.array([1, 0.6, _between(rng, 0.05, 1.2), _between(rng, 0.05, 1), _between(rng, 0.08, 1)])
    artefact: Floats = (
        weights
        @ parts
        / np.linalg.norm(weights)
        * np.tanh(usual / _between(rng, 0.04, 0.3))
        * (usual > 0.016)
    )
    return artefact


def _noise(rng: Random) -> Floats:
    noise = rng.normal(size=len(TIME_S))
    for _ in range(rng.integers(3)):
        noise = _smoothed(noise, _between(rng, 0.04, 1.5))
    return _unit(noise)


def _mishaps(rng: Random) -> Floats:
    """Breathing, steps in LED gain, and fingers that move under a still accelerometer."""
    light = _between(rng, 0.1, 6) * np.sin(rng.uniform(0.9, 2.0) * TIME_S + _wander(rng, 8))
    if rng.random() < 0.3:
        light += (
            _between(rng, 1, 8)
            * _noise(rng)
            * (_wander(rng, rng.uniform(1, 8)) - rng.uniform(0, 1.2)).clip(0)
        )
    if rng.random() < 0.15:
        light += (rng.normal(0, 60, len(TIME_S)) * (rng.random(len(TIME_S)) < 0.002)).cumsum()
    return light


def _through_device(light: Floats, rng: Random) -> Floats:
    if rng.random() < 0.4:
        light = light - _smoothed(light, _between(rng, 0.15, 1.5))
    if rng.random() < 0.3:
        light = _smoothed(light, _between(rng, 0.05, 0.15))
    return light
