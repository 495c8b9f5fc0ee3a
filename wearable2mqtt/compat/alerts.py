"""Conditions now hear the wearer's events themselves."""

from wearable2mqtt.daemon.features.alerts.conditions.inactive import Inactive
from wearable2mqtt.daemon.features.alerts.watch import Watch


def moved_about(self: Watch) -> None:
    for condition in self.conditions.values():
        if isinstance(condition, Inactive):
            condition.moved = True
