"""The signals of a wearer who acts out scenes. It needs no daemon."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.samples import Floats, Samples
from wearable2mqtt.plugins.devices.simulated.heart import BREATHING_TILT_G, Heart, breath
from wearable2mqtt.plugins.devices.simulated.movements import ACTIONS, FLAT, Action, Movement, Pose
from wearable2mqtt.plugins.devices.simulated.script import BAND_RATE_HZ, STRAP_RATE_HZ, SceneName

STRETCH_S = 30.0
NOISE_G = 0.001
WRIST_BREATHING_G = 0.004
SKIN_LIGHT, ROOM_LIGHT, PULSE_LIGHT, LIGHT_NOISE = 200_000.0, 3_000.0, 300.0, 10.0
LIGHT_PER_G = np.array([500.0, -350.0, 250.0])
"""Movement shifts the band on the skin, which the optical sensor sees."""
USE_PERCENT_PER_S = 100 / (5 * 86400)
CHARGE_PERCENT_PER_S = 100 / 3600


class Stretch(NamedTuple):
    """The samples from `start_s` to just before `end_s`, the PPG's among them whether or not it is wanted."""

    start_s: float
    end_s: float
    blocks: list[Samples]


class SimulatedWearer:
    def __init__(self, seed: int = 0, start_s: float = 0.0, chest_strap: bool = True) -> None:
        self.battery_percent = 90.0
        self._start_s, self._chest_strap = start_s, chest_strap
        self._random = np.random.default_rng(seed)
        self._heart = Heart(seed, bpm=75)
        self._elapsed_s = self._scene_s = 0.0
        self._wrist_pose = self._chest_pose = FLAT

    def act(self, scene: SceneName, duration_s: float) -> Iterator[Stretch]:
        """Go on from where the last scene ended."""
        action, self._scene_s = ACTIONS[scene], self._elapsed_s
        percent_per_s = CHARGE_PERCENT_PER_S if scene == "on_charger" else -USE_PERCENT_PER_S
        while (first_s := self._elapsed_s) < self._scene_s + duration_s:
            self._elapsed_s = end_s = min(first_s + STRETCH_S, self._scene_s + duration_s)
            self.battery_percent = min(max(self.battery_percent + percent_per_s * (end_s - first_s), 1), 100)
            self._heart.beat_through(first_s, end_s, action.bpm)
            blocks = self._band(action, _sample_times_s(first_s, end_s, BAND_RATE_HZ))
            if self._chest_strap:
                blocks.append(self._strap(action, _sample_times_s(first_s, end_s, STRAP_RATE_HZ)))
            yield Stretch(self._start_s + first_s, self._start_s + end_s, blocks)
        self._wrist_pose, self._chest_pose = action.wrist_pose, action.chest_pose

    def _band(self, action: Action, time_s: Floats) -> list[Samples]:
        acceleration = self._moved(time_s, action, self._wrist_pose, action.wrist_pose, action.wrist)
        light = self._random.normal(SKIN_LIGHT if action.worn else ROOM_LIGHT, LIGHT_NOISE, len(time_s))
        if action.worn:
            light += (acceleration - action.wrist_pose) @ LIGHT_PER_G
            light -= PULSE_LIGHT * self._heart.blood_volume(time_s)
            acceleration[:, 0] += WRIST_BREATHING_G * breath(time_s)
            acceleration[:, 1] += self._heart.recoil_g(time_s)
        return [
            Samples("wrist", "acc", self._start_s + time_s, acceleration),
            Samples("wrist", "ppg", self._start_s + time_s, light[:, None]),
        ]

    def _strap(self, action: Action, time_s: Floats) -> Samples:
        acceleration = self._moved(time_s, action, self._chest_pose, action.chest_pose, action.chest)
        if action.worn:
            acceleration += np.outer(
                BREATHING_TILT_G * breath(time_s), np.cross(action.chest_pose, (1, 0, 0))
            )
            acceleration[:, 2] += self._heart.vibration_g(time_s)
        return Samples("chest", "acc", self._start_s + time_s, acceleration)

    def _moved(
        self, time_s: Floats, action: Action, old: Pose, new: Pose, movement: Movement | None
    ) -> Floats:
        """Gravity as it turns from the old pose to the new, the scene's movement, and the sensor's noise."""
        scene_s = time_s - self._scene_s
        turned = (1 - np.cos(np.interp(scene_s, action.turn_s, (0, np.pi)))) / 2
        up = old + np.outer(turned, np.subtract(new, old))
        acceleration: Floats = up / np.linalg.norm(up, axis=1, keepdims=True)
        acceleration += NOISE_G * self._random.standard_normal(up.shape)
        return acceleration + movement(scene_s) if movement else acceleration


def _sample_times_s(start_s: float, end_s: float, rate_hz: float) -> Floats:
    return np.arange(math.ceil(start_s * rate_hz), math.ceil(end_s * rate_hz)) / rate_hz
