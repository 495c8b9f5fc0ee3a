"""The page."""

from wearable2mqtt.daemon.hub import Feature


class Web(Feature):
    """Not built yet."""
