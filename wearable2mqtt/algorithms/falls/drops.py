"""Telling a device that was dropped from one that fell with its wearer."""

from collections.abc import Iterable, Mapping

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.falls.window import AFTER_S, Window
from wearable2mqtt.algorithms.names import Placement

WEIGHTLESS_G = 0.2
FLIGHT_S = (0.16, 0.55)
"""From 13 cm to 1.5 m. A longer flight may be a person's, off a ladder."""
FLIGHT_WITHIN_S = 1.2
AT_REST_AFTER_S = 1.0
BOUNCING_FLIGHT_S = 0.23
BOUNCING_S = 2.2
"""A mattress takes this long to stop it. So may a body, so the flight must leave no doubt."""
MOTIONLESS_G = 0.015
"""The standard deviation of a sensor at rest, with a margin."""
ON_A_CORD = ("chest", "chest2")
"""A pendant flies freely while its wearer falls."""


def looks_dropped(window: Window) -> bool:
    """A loose object is weightless on its way down, and soon lies dead still. An arm is never weightless."""
    near = window.raw_near_impact()
    # A sharp landing is clipped in the window, which may then be centred on a step before it.
    landing_s = max(window.impact_s, float(near.time_s[norm(near.values).argmax()]) if near.size else -np.inf)
    flight = window.raw.between(window.impact_s - FLIGHT_WITHIN_S, landing_s)
    weightless = np.concatenate(([False], norm(flight.values) < WEIGHTLESS_G, [False]))
    starts, stops = np.flatnonzero(weightless[1:] != weightless[:-1]).reshape(-1, 2).T
    longest_s = float((flight.time_s[stops - 1] - flight.time_s[starts]).max(initial=0.0))
    if window.missing_s[1] or not FLIGHT_S[0] <= round(longest_s, 3) <= FLIGHT_S[1]:
        return False
    # The flight began before its first sample and ended after its last, which counts at a low rate.
    longest_s += float(np.diff(flight.time_s).mean())
    settling_s = BOUNCING_S if longest_s >= BOUNCING_FLIGHT_S else AT_REST_AFTER_S
    rest = window.raw.between(landing_s + settling_s, window.impact_s + AFTER_S)
    return bool(rest.size and rest.values.var(axis=0).mean() <= MOTIONLESS_G**2)


def all_look_dropped(windows: Mapping[Placement, Window], witnesses: Iterable[Placement]) -> bool:
    return all(place not in ON_A_CORD and looks_dropped(windows[place]) for place in witnesses)
