"""Teaching gestures."""

from wearable2mqtt.daemon.hub import Feature


class Teaching(Feature):
    """Not built yet."""
