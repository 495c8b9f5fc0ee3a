"""Hearing wearers through satellites."""

from wearable2mqtt.daemon.hub import Feature


class Satellites(Feature):
    """Not built yet."""
