"""What a movement is compared by: its course in time, and a few traits that the course leaves out."""

from typing import Literal, NamedTuple

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.optical.preparation import denoised, normalised
from wearable2mqtt.algorithms.gestures.warping import paced, rms, stretched, unit_rms
from wearable2mqtt.algorithms.samples import Floats

View = Literal["acc", "gyro", "ppg"]
"""A way to look at a movement. `gyro` is the accelerometer together with the gyroscope."""

ACCELERATION_WEIGHT, VELOCITY_WEIGHT, JERK_WEIGHT, VIGOUR_WEIGHT, ROTATION_WEIGHT = 1.0, 0.2, 1.0, 0.5, 1.0
PEAK_POWER = 0.6
"""A snap is caught differently each time, so it must not outweigh the rest of the course."""
PACE_CELLS, PACE_POWER, LEAST_PACE = 9, 0.25, 0.15
"""Brisk parts get more of the points. It is the slow parts whose length varies most."""
USUAL_PATH, LONGEST_PATH = 15.0, 32.0
"""Of the swing, in units of its size."""
SIZE_PENALTY = 0.15
"""Added to the distance for each factor e in duration, amplitude or roughness."""
POSTURE_PENALTY_PER_G = 0.2
POSTURE_ROW = 3
TURN_DAMPING_G2 = 0.2
"""Leaves a posture unturned that is opposite to the other, or that averages out to nothing."""
AMPLITUDE_FLOOR_G = 0.01
END_CELLS = 3
LEAD_IN_S = (1.5, 0.1)
RESTFUL_G, MAX_UNREST_G = 0.02, 0.1

_CROSS_PRODUCT = np.cross(np.eye(3)[None], np.eye(3)[:, None]).reshape(3, 9)


class Shape(NamedTuple):
    course: Floats
    """A row for each point in time, with a root mean square of 1."""
    traits: Floats
    """Rows of three. The distance between two shapes' rows is a penalty."""
    unrest_g: float = 0.0
    """How much the arm moved just before. People pause before a gesture."""
    intricacy: float = 1.0
    """How much the course winds, against a usual gesture. A plain one is more easily matched by chance."""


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


def turned_to(shape: Shape, courses: Floats, traits: Floats) -> Floats:
    """Inertial courses as they would read in the shape's posture. A band never sits the same way twice."""
    own, others = shape.traits[POSTURE_ROW], traits[:, POSTURE_ROW]
    sizes = norm(others) * np.linalg.norm(own) + others @ own + TURN_DAMPING_G2 * POSTURE_PENALTY_PER_G**2
    # Rodrigues' formula, with each axis as long as the tangent of half its angle.
    axes = others @ _crossing(own) / sizes[:, None]
    crossings = _crossing(axes)
    turns = np.eye(3) - 2 * (crossings - crossings @ crossings) / (1 + np.square(norm(axes)))[:, None, None]
    vectors = courses[:, :, 1:].reshape(len(courses), -1, 3) @ turns
    return np.concatenate((courses[:, :, :1], vectors.reshape(*courses.shape[:2], -1)), axis=2)


def _crossing(vectors: Floats) -> Floats:
    """For each vector v, the matrix M for which M @ w is the cross product of v and w."""
    matrices: Floats = (vectors @ _CROSS_PRODUCT).reshape(*vectors.shape[:-1], 3, 3)
    return matrices


def _inertial_shape(acceleration: Floats, rotation: Floats | None, unrest_g: float) -> Shape:
    """The course's first column is the vigour, and the others are vectors of three."""
    posture = acceleration.mean(axis=0)
    # Taken before stretching, which averages away the taps and snaps of a long gesture.
    energy = np.square(norm(np.gradient(acceleration, axis=0)))
    pace = _pace(energy)
    points = paced(np.column_stack((energy, acceleration)), pace)
    swing = _softened(points[:, 1:] - points[:, 1:].mean(axis=0))
    velocity = swing.cumsum(axis=0)
    parts = [
        (VIGOUR_WEIGHT, np.maximum(points[:, :1], 0) ** (PEAK_POWER / 2)),
        (ACCELERATION_WEIGHT, swing),
        (VELOCITY_WEIGHT, velocity - velocity.mean(axis=0)),
        (JERK_WEIGHT, _softened(np.gradient(swing, axis=0))),
    ]
    if rotation is not None:
        # The gyroscope may have a few samples more or fewer.
        parts.append((ROTATION_WEIGHT, _softened(paced(stretched(rotation, len(pace)), pace))))
    turn = acceleration[-END_CELLS:].mean(axis=0) - acceleration[:END_CELLS].mean(axis=0)
    amplitude_g = spread_g(acceleration) + AMPLITUDE_FLOOR_G
    roughness = (rms(acceleration[1:] - acceleration[:-1]) + AMPLITUDE_FLOOR_G) / amplitude_g
    sizes = _size_traits(len(acceleration), amplitude_g, roughness)
    traits = np.vstack((sizes, POSTURE_PENALTY_PER_G * posture, POSTURE_PENALTY_PER_G * turn))
    path = float(norm(np.diff(unit_rms(swing), axis=0)).sum())
    return Shape(_course(parts), traits, unrest_g, float(np.clip(path, 1, LONGEST_PATH)) / USUAL_PATH)


def _pace(energy: Floats) -> Floats:
    around = np.convolve(energy, np.ones(PACE_CELLS))[PACE_CELLS // 2 :][: len(energy)]
    briskness = (around + 1e-12) ** PACE_POWER
    pace: Floats = briskness / briskness.mean() + LEAST_PACE
    return pace


def _softened(vectors: Floats) -> Floats:
    softened: Floats = vectors * (norm(vectors)[:, None] + 1e-6) ** (PEAK_POWER - 1)
    return softened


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
