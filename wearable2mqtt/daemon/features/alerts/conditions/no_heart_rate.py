"""Limits are set, but there has long been no heart rate to hold against them."""

from typing import Self

from wearable2mqtt.config.alerts import NoHeartRateSettings
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict
from wearable2mqtt.daemon.features.heart_limits import limits_of


class NoHeartRate(Condition[NoHeartRateSettings]):
    @classmethod
    def all_for(cls, wearer: Wearer, settings: NoHeartRateSettings) -> dict[str, Self]:
        return super().all_for(wearer, settings) if limits_of(wearer) else {}

    def verdict(self, elapsed_s: float) -> Verdict | None:
        wearer = self.wearer
        if wearer.body.heart_rate_bpm is not None:
            return self.over("there is a reading again")
        # A band that is off or out of range has an alert of its own.
        if wearer.body.worn is False or not wearer.online or "pulse" not in wearer.abilities:
            return None
        self.lasted_s += elapsed_s
        if self.lasted_s < self.settings.after:
            return None
        advice = "heart sensing is off" if wearer.pipeline.heart.mode == "off" else "check the band's fit"
        silence = f"there has been no reading for {in_words(self.lasted_s)}"
        return Verdict(True, f"{silence}, so the limits cannot be watched; {advice}")


CONDITION = NoHeartRate
