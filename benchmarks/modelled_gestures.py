"""Modelled gestures, for what no public recording holds. Tables are rows of time and values."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.gestures.examples import Label
from wearable2mqtt.algorithms.samples import Floats

Curve = Callable[[Floats], Floats]


class ArmMovement(NamedTuple):
    """Curves over the movement's progress from 0 to 1."""

    duration_s: float
    roll_degrees: Curve = np.zeros_like
    forward_g: Curve = np.zeros_like
    sideways_g: Curve = np.zeros_like


def _wave(size: float, cycles: float, phase: float = 0.0) -> Curve:
    return lambda u: size * np.sin(2 * np.pi * (cycles * u + phase)) * np.minimum(8 * u * (1 - u), 1)


def _humps(size: float, count: int) -> Curve:
    return lambda u: size * np.square(np.sin(np.pi * count * u))


ARM_MOVEMENTS = {
    "double_twist": ArmMovement(1.3, roll_degrees=_humps(85, 2)),
    "shake": ArmMovement(1.3, sideways_g=_wave(1.9, 5)),
    "circle": ArmMovement(1.6, forward_g=_wave(0.7, 2), sideways_g=_wave(0.7, 2, 0.25)),
    "push": ArmMovement(1.2, forward_g=_wave(0.9, 2)),
    "flip": ArmMovement(1.4, roll_degrees=_humps(-130, 1)),
    "reach": ArmMovement(1.8, _humps(25, 1), _wave(0.3, 1), _wave(-0.25, 1.5)),
}

FINGER_MOVEMENTS: dict[str, tuple[float, Curve]] = {
    "close_hand": (0.7, _humps(1, 1)),
    "open_hand": (0.7, _humps(-1, 1)),
    "pinch": (0.8, lambda u: 0.9 * np.sin(2 * np.pi * u) * np.sin(np.pi * u) ** 0.5),
    "index_flick": (0.9, _humps(0.7, 2)),
}
"""Seconds, and the change of the light in units of the gesture's size."""


def arm_tables(
    script: Sequence[tuple[float, str]], end_s: float, rate_hz: float = 50, seed: int = 0
) -> tuple[dict[str, Floats], list[Label]]:
    """A resting wrist that makes each named movement at its time, a little differently each time."""
    rng, time_s = np.random.default_rng(seed), np.arange(0, end_s, 1 / rate_hz)
    curves, labels = np.zeros((3, len(time_s))), []
    for start_s, name in script:
        duration_s, *parts = ARM_MOVEMENTS[name]
        duration_s *= rng.uniform(0.9, 1.1)
        progress = np.clip((time_s - start_s) / duration_s, 0, 1) ** rng.uniform(0.92, 1.08)
        curves += rng.uniform(0.9, 1.1) * np.array([part(progress) for part in parts])
        labels.append(Label(start_s, start_s + duration_s, name))
    roll = np.radians(curves[0] + 10)
    acceleration = np.column_stack((curves[1], np.sin(roll) + curves[2], np.cos(roll)))
    rotation = np.outer(np.gradient(curves[0], time_s), (1, 0, 0))
    return {
        "wrist.acc": np.column_stack((time_s, rng.normal(acceleration, 0.005))),
        "wrist.gyro": np.column_stack((time_s, rng.normal(rotation, 0.5))),
    }, labels


def shaking_table(
    start_s: float, duration_s: float, rate_hz: float = 50, rhythm_hz: float = 4.0, seed: int = 0
) -> Floats:
    """A resting wrist that is shaken for so long, with a pace and a force that wander."""
    table = arm_tables([], start_s + duration_s + 6, rate_hz, seed)[0]["wrist.acc"]
    since_s, drift = table[:, 0] - start_s, np.random.default_rng(seed).uniform(0, 2 * np.pi, 2)
    force_g = 1.9 * np.clip(4 * np.minimum(since_s, duration_s - since_s), 0, 1)
    force_g *= 1 + 0.15 * np.sin(1.3 * since_s + drift[0])
    table[:, 2] += force_g * np.sin(2 * np.pi * rhythm_hz * since_s + 1.5 * np.sin(since_s + drift[1]))
    return table


def with_forearm_turned(table: Floats, rolls: Sequence[tuple[float, float]], axis: int = 0) -> Floats:
    """The hand turns about that axis of the device, evenly between pairs of a time and degrees."""
    return turned_on_the_arm(table, -np.interp(table[:, 0], *zip(*rolls, strict=True)), axis)


def turned_on_the_arm(table: Floats, degrees: float | Floats, axis: int) -> Floats:
    """As a band would read that sits turned about that axis of its own."""
    one, other = (column for column in (1, 2, 3) if column != axis + 1)
    plane = (table[:, one] + 1j * table[:, other]) * np.exp(1j * np.radians(degrees))
    turned = table.copy()
    turned[:, one], turned[:, other] = plane.real, plane.imag
    return turned


def resting_light(end_s: float, rate_hz: float = 55, seed: int = 0, bpm: float = 66) -> Floats:
    rng, time_s = np.random.default_rng(seed), np.arange(0, end_s, 1 / rate_hz)
    phase = 2 * np.pi * bpm / 60 * time_s + 0.3 * np.sin(2 * np.pi * 0.25 * time_s)
    pulse = 300 * np.sin(phase) + 120 * np.sin(2 * phase + 0.8)
    return np.column_stack((time_s, rng.normal(200_000 + pulse, 8)))


def with_finger_gestures(
    light: Floats, script: Sequence[tuple[float, str]], size: float = 5.0, seed: int = 0
) -> tuple[Floats, list[Label]]:
    """Gestures laid over a PPG. `size` is in pulse heights: the usual range of a second and a half."""
    rng, time_s, signal = np.random.default_rng(seed), light[:, 0], light[:, 1:].mean(axis=1)
    windows = np.array_split(signal, max(round((time_s[-1] - time_s[0]) / 1.5), 1))
    height = float(np.median([np.ptp(window) for window in windows]))
    light, labels = light.copy(), []
    for start_s, name in script:
        duration_s, curve = FINGER_MOVEMENTS[name]
        duration_s *= rng.uniform(0.85, 1.15)
        change = curve(np.clip((time_s - start_s) / duration_s, 0, 1))
        light[:, 1:] += (size * height * rng.uniform(0.85, 1.15) * change)[:, None]
        labels.append(Label(start_s, start_s + duration_s, name))
    return light, labels


def in_turn(
    names: Sequence[str], times: int, start_s: float = 12.0, every_s: float = 6.0
) -> list[tuple[float, str]]:
    return [(start_s + every_s * index, name) for index, name in enumerate([*names] * times)]
