"""Telling the heart detector a wearer's limits, near which it saves no battery."""

from wearable2mqtt.config.alerts import HeartRateSettings
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.wearer import Wearer


def limits_of(wearer: Wearer) -> HeartRateSettings | None:
    limits = wearer.hub.settings.alerts.overridden_by(wearer.settings.alerts).heart_rate
    return limits if limits.enabled and (limits.below_bpm or limits.above_bpm) else None


class HeartLimits(Feature):
    def attach(self, wearer: Wearer) -> None:
        limits = limits_of(wearer) or HeartRateSettings()
        wearer.pipeline.heart.watch_limits(limits.below_bpm, limits.above_bpm)

    def apply(self) -> None:
        for wearer in self.hub.wearers.values():
            self.attach(wearer)
