"""What each scene does to the wrist and the chest, in g, over the seconds since it began.

The band's x runs along the forearm and its z out of the back of the wrist. The strap's y points
to the head and its z out of the chest.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.plugins.devices.simulated.script import SceneName

Pose = tuple[float, float, float]
"""Which way is up."""
Movement = Callable[[Floats], Floats]

FLAT: Pose = (0.0, 0.0, 1.0)
ARM_HANGING: Pose = (-0.96, 0.25, 0.12)
ARM_ON_LAP: Pose = (-0.2, 0.35, 0.92)
ARM_RAISED: Pose = (0.25, 0.55, 0.8)
ARM_ON_FLOOR: Pose = (0.15, -0.75, 0.64)
ARM_IN_BED: Pose = (0.2, 0.8, -0.56)
UPRIGHT: Pose = (0.0, 1.0, 0.1)
LEANING_BACK: Pose = (0.0, 0.9, 0.44)
ON_THE_SIDE: Pose = (0.93, 0.05, 0.36)
ON_THE_BACK: Pose = (0.25, 0.12, 0.96)

STEPS_PER_S = 1.85
GESTURE_START_S, GESTURE_S = 2.5, 1.3
TWIST_RAD = 1.5
FALL_START_S, IMPACT_S = 1.0, 1.65
REBOUND_HZ = 3.0
FLAILING_PACE = 13.0
TURN_IN_BED_EVERY_S = 1500.0

_JOSTLE_HZ = np.array([[0.17, 0.43, 1.01, 3.9], [0.23, 0.37, 0.79, 3.3], [0.13, 0.53, 0.67, 4.3]])
_JOSTLE_SIZES = np.array([0.6, 0.45, 0.2, 0.12])


@dataclass(frozen=True)
class Action:
    story: str
    bpm: float
    wrist_pose: Pose
    chest_pose: Pose
    wrist: Movement | None = None
    chest: Movement | None = None
    worn: bool = True
    turn_s: tuple[float, float] = (0.0, 1.2)
    """When the last scene's poses give way to these."""


def _bell(time_s: Floats, centre_s: float, width_s: float) -> Floats:
    bell: Floats = np.exp(-np.square(np.clip((time_s - centre_s) / width_s, -9, 9)))
    return bell


def _jostle(size_g: float) -> Movement:
    """Busy hands: waves whose frequencies share no rhythm."""
    return lambda time_s: size_g * np.sin(2 * np.pi * time_s[:, None, None] * _JOSTLE_HZ) @ _JOSTLE_SIZES


def _walk(up: Pose, bounce_g: float, swing_g: Pose) -> Movement:
    def movement(time_s: Floats) -> Floats:
        step = 2 * np.pi * STEPS_PER_S * time_s + 0.8 * np.sin(0.21 * time_s)
        bounce = bounce_g * (np.sin(step) + 0.3 * np.sin(2 * step + 0.7))
        return np.outer(bounce, up) + np.outer(np.sin(step / 2), swing_g)

    return movement


def _gesture_progress(time_s: Floats) -> Floats:
    return np.clip((time_s - GESTURE_START_S) / GESTURE_S, 0, 1)


def _double_twist(time_s: Floats) -> Floats:
    """Gravity turns about the forearm, out and back twice."""
    turn = np.exp(-1j * TWIST_RAD * np.square(np.sin(2 * np.pi * _gesture_progress(time_s))))
    change = complex(*ARM_ON_LAP[1:]) * (turn - 1)
    return np.column_stack((np.zeros_like(time_s), change.real, change.imag))


def _shake(time_s: Floats) -> Floats:
    progress = _gesture_progress(time_s)
    strokes = np.sin(10 * np.pi * progress) * np.minimum(8 * progress * (1 - progress), 1)
    return np.outer(strokes, (0.3, 2.0, 0.2))


def _fall(before: Pose, after: Pose, impact_g: float, flailing_g: float) -> Movement:
    """A lurch, a light descent, the impact with its rebounds, and coming to rest."""

    def movement(time_s: Floats) -> Floats:
        since_s = time_s - IMPACT_S
        lurch = flailing_g * _bell(since_s, -0.55, 0.13)
        lightness = 0.65 * _bell(since_s, -0.25, 0.17)
        rebounds = np.sin(2 * np.pi * REBOUND_HZ * since_s) * _bell(since_s, 0.3, 0.55) * (since_s > 0)
        blows = impact_g * _bell(since_s, 0, 0.035) - 0.8 * rebounds
        flailing = _jostle(flailing_g)(FLAILING_PACE * time_s) * _bell(since_s, 0.05, 0.6)[:, None]
        descent = np.outer(lightness, np.add(before, after) / 1.5)
        total: Floats = np.outer(lurch, before) - descent + np.outer(blows, after) + flailing
        return total

    return movement


def _turns_in_bed(size_g: float) -> Movement:
    def movement(time_s: Floats) -> Floats:
        stir = size_g * _bell(time_s % TURN_IN_BED_EVERY_S, TURN_IN_BED_EVERY_S - 6, 1.5)
        return np.outer(stir * np.sin(4 * time_s), (0.5, 0.7, 0.5))

    return movement


ACTIONS: dict[SceneName, Action] = {
    "on_table": Action("The band and the strap lie on a table", 70, FLAT, FLAT, worn=False),
    "on_charger": Action("The band and the strap lie on their chargers", 70, FLAT, FLAT, worn=False),
    "put_on": Action(
        "Puts on a band and a chest strap", 80, ARM_RAISED, UPRIGHT, _jostle(0.35), _jostle(0.2)
    ),
    "walk": Action(
        "Walks",
        94,
        ARM_HANGING,
        UPRIGHT,
        _walk(ARM_HANGING, 0.28, (0.05, 0.3, 0.1)),
        _walk(UPRIGHT, 0.22, (0.07, 0.0, 0.02)),
    ),
    "rest": Action("Sits still", 68, ARM_ON_LAP, LEANING_BACK),
    "double_twist": Action("Twists the wrist twice", 68, ARM_ON_LAP, LEANING_BACK, _double_twist),
    "shake": Action("Shakes the hand", 68, ARM_ON_LAP, LEANING_BACK, _shake),
    "fall": Action(
        "Trips and falls",
        100,
        ARM_ON_FLOOR,
        ON_THE_SIDE,
        _fall(ARM_HANGING, ARM_ON_FLOOR, 4.5, 1.3),
        _fall(UPRIGHT, ON_THE_SIDE, 3.0, 0.6),
        turn_s=(FALL_START_S, IMPACT_S + 0.2),
    ),
    "lie_still": Action("Stays down", 88, ARM_ON_FLOOR, ON_THE_SIDE),
    "get_up": Action("Gets up", 92, ARM_HANGING, UPRIGHT, _jostle(0.25), _jostle(0.1), turn_s=(0.0, 3.0)),
    "sleep": Action(
        "Lies down and sleeps",
        56,
        ARM_IN_BED,
        ON_THE_BACK,
        _turns_in_bed(0.25),
        _turns_in_bed(0.1),
        turn_s=(0, 3),
    ),
    "wake": Action(
        "Wakes and stirs", 74, ARM_RAISED, LEANING_BACK, _jostle(0.3), _jostle(0.1), turn_s=(0, 3)
    ),
    "take_off": Action(
        "Takes the band and the strap off", 80, ARM_RAISED, UPRIGHT, _jostle(0.35), _jostle(0.2)
    ),
}
