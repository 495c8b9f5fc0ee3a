"""The wearable has been off for too long."""

from typing import Any

from wearable2mqtt.config.alerts import DoffedSettings
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.charging import Charging
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict

UNSURE_WEIGHT = 1 / 3
"""How fast time counts while data flows with no sign of a body. It may be a sleeper."""


class Doffed(Condition[DoffedSettings]):
    def __init__(self, wearer: Wearer, settings: DoffedSettings) -> None:
        super().__init__(wearer, settings)
        self._charging = Charging(wearer, wearer.devices)

    def snapshot(self) -> dict[str, Any]:
        return super().snapshot() | self._charging.snapshot()

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        super().restore(snapshot, elapsed_s)
        self._charging.restore(snapshot)

    def verdict(self, elapsed_s: float) -> Verdict | None:
        worn, excused = self.wearer.body.worn, self._charging.excuses(elapsed_s)
        if worn:
            return self.over("it is being worn again")
        if worn is None and not self.wearer.online:
            return None
        if cause := self._charging.cause:
            # One that is silent on its charger is told as a lost signal.
            return None if excused or not self.wearer.online else Verdict(True, cause)
        self.lasted_s += elapsed_s * (UNSURE_WEIGHT if worn is None else 1.0)
        if self.lasted_s < self.settings.after:
            return None
        if worn is None:
            return Verdict(True, "it has long shown no sign of being worn, so a fall may go unnoticed")
        return Verdict(
            True, f"it has not been worn for {in_words(self.lasted_s)}, so a fall would go unnoticed"
        )


CONDITION = Doffed
