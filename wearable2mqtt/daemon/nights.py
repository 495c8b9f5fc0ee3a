"""Storing and publishing nights."""

from wearable2mqtt.daemon.hub import Feature


class Nights(Feature):
    """Not built yet."""
