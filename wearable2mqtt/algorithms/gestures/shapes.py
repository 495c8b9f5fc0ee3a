"""What a movement is compared by: its course in time, and a few traits that the course leaves out."""

from typing import Literal, NamedTuple

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.optical.preparation import denoised, normalised
from wearable2mqtt.algorithms.gestures.warping import rms, stretched, unit_rms
from wearable2mqtt.algorithms.samples import Floats

View = Literal["acc", "gyro", "ppg"]
"""A way to look at a movement. `gyro` is the accelerometer together with the gyroscope."""

ACCELERATION_WEIGHT, VELOCITY_WEIGHT, JERK_WEIGHT, VIGOUR_WEIGHT, ROTATION_WEIGHT = 0.8, 0.35, 1.0, 0.9, 1.0
SIZE_PENALTY = 0.15
"""Added to the distance for each factor e in duration, amplitude or roughness."""
POSTURE_PENALTY_PER_G = 0.2
AMPLITUDE_FLOOR_G = 0.01
END_CELLS = 3
LEAD_IN_S = (1.5, 0.1)
RESTFUL_G, MAX_UNREST_G = 0.02, 0.1


class Shape(NamedTuple):
    course: Floats
    """A row for each point in time, with a root mean square of 1."""
    traits: Floats
    """Rows of three. The distance between two shapes' rows is a penalty."""
    unrest_g: float = 0.0
    """How much the arm moved just before. People pause before a gesture."""


def shape_of(example: Example, view: View) -> Shape | None:
    """None when a sensor that the view needs has missed the movement."""
    if (values := example.inside("ppg" if view == "ppg" else "acc")) is None:
        return None
    if view == "ppg":
        return _optical_shape(values[:, 0])
    rotation = example.inside("gyro") if view == "gyro" else None
    if view == "gyro" and rotation is None:
        return None
    return _inertial_shape(values, rotation, _unrest_g(example))


def spread_g(acceleration: Floats) -> float:
    return rms(acceleration - acceleration.mean(axis=0))


def _inertial_shape(acceleration: Floats, rotation: Floats | None, unrest_g: float) -> Shape:
    posture = acceleration.mean(axis=0)
    swing = stretched(acceleration - posture)
    velocity = swing.cumsum(axis=0)
    # Taken before stretching, which averages away the taps and snaps of a long gesture.
    vigour = np.sqrt(np.maximum(stretched(np.square(norm(np.gradient(acceleration, axis=0)))[:, None]), 0))
    parts = [
        (ACCELERATION_WEIGHT, swing),
        (VELOCITY_WEIGHT, velocity - velocity.mean(axis=0)),
        (JERK_WEIGHT, np.gradient(swing, axis=0)),
        (VIGOUR_WEIGHT, vigour),
    ]
    if rotation is not None:
        parts.append((ROTATION_WEIGHT, stretched(rotation)))
    turn = acceleration[-END_CELLS:].mean(axis=0) - acceleration[:END_CELLS].mean(axis=0)
    amplitude_g = spread_g(acceleration) + AMPLITUDE_FLOOR_G
    roughness = (rms(acceleration[1:] - acceleration[:-1]) + AMPLITUDE_FLOOR_G) / amplitude_g
    sizes = _size_traits(len(acceleration), amplitude_g, roughness)
    traits = np.vstack((sizes, POSTURE_PENALTY_PER_G * posture, POSTURE_PENALTY_PER_G * turn))
    return Shape(_course(parts), traits, unrest_g)


def _optical_shape(light: Floats) -> Shape:
    swing = stretched(normalised(denoised(light))[:, None])
    swing -= swing.mean()
    course = _course([(1.0, swing), (1.0, np.gradient(swing, axis=0))])
    return Shape(course, _size_traits(len(light), rms(swing) + 1e-9))


def _course(parts: list[tuple[float, Floats]]) -> Floats:
    return unit_rms(np.hstack([weight * unit_rms(values) for weight, values in parts]))


def _size_traits(*sizes: float) -> Floats:
    """The length in samples comes first."""
    traits = np.zeros((len(sizes), 3))
    traits[:, 0] = SIZE_PENALTY * np.log(sizes)
    return traits


def _unrest_g(example: Example) -> float:
    start_s = example.span.start_s
    before = example.grids["acc"].between(start_s - LEAD_IN_S[0], start_s - LEAD_IN_S[1])
    return min(max(spread_g(before.values) - RESTFUL_G, 0.0), MAX_UNREST_G) if before.size else 0.0
