"""The wearer has not moved about for too long."""

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.alerts import InactiveSettings
from wearable2mqtt.daemon.core.wearer import Payload
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict


def is_moving_about(event: Event, payload: Payload) -> bool:
    return bool(payload.get("cadence_per_min")) or (event.type, event.kind) == ("activity", "standing_up")


class Inactive(Condition[InactiveSettings]):
    """Asleep or not: someone who has collapsed lies as still as a sleeper."""

    quiet_while_away = True
    moved = False

    def on_event(self, event: Event, payload: Payload) -> None:
        self.moved |= is_moving_about(event, payload)

    def verdict(self, elapsed_s: float) -> Verdict | None:
        body = self.wearer.body
        if self.moved:
            self.moved = False
            return self.over("they are moving about again")
        if not body.worn or body.activity is None:
            return None
        self.lasted_s += elapsed_s
        if self.lasted_s < self.settings.after:
            return None
        asleep = ", and lie as still as a sleeper" * (body.sleep == "asleep")
        return Verdict(True, f"they have not walked or stood up in {in_words(self.lasted_s)}{asleep}")


CONDITION = Inactive
