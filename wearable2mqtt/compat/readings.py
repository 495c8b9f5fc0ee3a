"""Entities now read their own values."""

from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.wearer import Wearer


class Readings(Feature):
    def on_step(self, wearer: Wearer) -> None:
        wearer.refresh()
