"""The wearable has been off for too long."""

from wearable2mqtt.config.alerts import DoffedSettings
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict

UNSURE_WEIGHT = 1 / 3
"""How fast time counts while data flows with no sign of a body. It may be a sleeper."""


class Doffed(Condition[DoffedSettings]):
    def verdict(self, elapsed_s: float) -> Verdict | None:
        worn = self.wearer.body.worn
        if worn:
            return self.over("it is being worn again")
        if worn is None and not self.wearer.online:
            return None
        self.lasted_s += elapsed_s * (UNSURE_WEIGHT if worn is None else 1.0)
        if self.lasted_s < self.settings.after:
            return None
        if worn is None:
            return Verdict(True, "it has long shown no sign of being worn, so a fall may go unnoticed")
        return Verdict(
            True, f"it has not been worn for {in_words(self.lasted_s)}, so a fall would go unnoticed"
        )


CONDITION = Doffed
