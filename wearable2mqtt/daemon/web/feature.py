"""The page."""

from wearable2mqtt.daemon.hub import Feature


class Web(Feature):
    url: str | None = None
    """Where the page is served; None if it is not."""
