"""The heart rate has stayed beyond a limit."""

from typing import Self

from wearable2mqtt.config.alerts import HeartRateSettings
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict

HEART_RECOVERY_S = 60.0


class BeyondLimit(Condition[HeartRateSettings]):
    _within_s = 0.0

    @classmethod
    def all_for(cls, wearer: Wearer, settings: HeartRateSettings) -> dict[str, Self]:
        return super().all_for(wearer, settings) if settings.above_bpm or settings.below_bpm else {}

    def verdict(self, elapsed_s: float) -> Verdict | None:
        settings, bpm = self.settings, self.wearer.body.heart_rate_bpm
        if bpm is None:
            return None
        too_high = bpm > (settings.above_bpm or bpm)
        if not too_high and bpm >= (settings.below_bpm or bpm):
            self._within_s += elapsed_s
            return self.over(f"it is back at {bpm:.0f} bpm") if self._within_s >= HEART_RECOVERY_S else None
        self._within_s, self.lasted_s = 0.0, self.lasted_s + elapsed_s
        if self.lasted_s < settings.after:
            return None
        limit = f"above {settings.above_bpm:g}" if too_high else f"below {settings.below_bpm:g}"
        return Verdict(
            True, f"it has been {limit} bpm for {in_words(self.lasted_s)}, and reads {bpm:.0f} now"
        )


CONDITION = BeyondLimit
