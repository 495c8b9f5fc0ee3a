"""The wearer got up in the night, and is not back in bed."""

from wearable2mqtt.config.alerts import UpAtNightSettings
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict


class UpAtNight(Condition[UpAtNightSettings]):
    quiet_while_away = True

    def verdict(self, elapsed_s: float) -> Verdict | None:
        wearer = self.wearer
        if (phase := wearer.pipeline.sleep.routine.phase) != "up":
            return self.over("they are back in bed" if phase == "in_bed" else "they are up for the day")
        self.lasted_s += elapsed_s
        if self.lasted_s < self.settings.after:
            return None
        unheard = "" if wearer.online else ", and their wearable is not heard"
        return Verdict(True, f"they left their bed {in_words(self.lasted_s)} ago{unheard}")


CONDITION = UpAtNight
