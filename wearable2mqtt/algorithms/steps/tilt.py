"""Which way is up, in a device's own axes."""

import math

from wearable2mqtt.algorithms.samples import Floats

Direction = tuple[float, float, float]


def up_direction(acceleration_g: Floats) -> Direction:
    """The unit vector along the mean acceleration; all zero if there is none."""
    x, y, z = acceleration_g.sum(axis=0).tolist()
    length = math.hypot(x, y, z) or 1.0
    return x / length, y / length, z / length


def within(first: Direction, second: Direction, angle_deg: float) -> bool:
    cosine = first[0] * second[0] + first[1] * second[1] + first[2] * second[2]
    return cosine > math.cos(math.radians(angle_deg))
