"""Telling a device that was dropped from one that fell with its wearer."""

import numpy as np

from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.falls.window import AFTER_S, Window

WEIGHTLESS_G = 0.2
FLIGHT_S = (0.16, 0.55)
"""From 13 cm to 1.5 m. A longer flight may be a person's, off a ladder."""
AT_REST_AFTER_S = 1.0
MOTIONLESS_G = 0.015
"""The standard deviation of a sensor at rest, with a margin."""


def looks_dropped(window: Window) -> bool:
    """A loose object is weightless on its way down, and lies dead still at once. An arm does neither."""
    flight = window.raw.between(window.impact_s - 1.2, window.impact_s)
    rest = window.raw.between(window.impact_s + AT_REST_AFTER_S, window.impact_s + AFTER_S)
    if window.missing_s[1] or not rest.size or rest.values.var(axis=0).mean() > MOTIONLESS_G**2:
        return False
    weightless = np.concatenate(([False], norm(flight.values) < WEIGHTLESS_G, [False]))
    starts, stops = np.flatnonzero(weightless[1:] != weightless[:-1]).reshape(-1, 2).T
    longest_s = float((flight.time_s[stops - 1] - flight.time_s[starts]).max(initial=0.0))
    return FLIGHT_S[0] <= longest_s <= FLIGHT_S[1]
