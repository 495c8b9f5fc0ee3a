"""The wearer was declared away, and the time for that has run out."""

from wearable2mqtt.config.alerts import NotBackSettings
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict
from wearable2mqtt.daemon.features.away import HOME_AFTER_S, TRIP


class NotBack(Condition[NotBackSettings]):
    def verdict(self, elapsed_s: float) -> Verdict | None:
        trip, clock = TRIP[self.wearer], self.wearer.hub.clock
        if trip.due_s is None:
            return Verdict(False, "they are back")
        overdue_s = clock.monotonic_s() - trip.due_s
        # Someone who is heard is given the time that it takes to count as home.
        if overdue_s < (2 * HOME_AFTER_S if self.wearer.online else 0):
            return Verdict(False, "they have been given more time")
        due = f"they were due back at {clock.local(clock.wall_s() - overdue_s):%H:%M}"
        return Verdict(
            True, f"{due}, and their wearable is {'not worn' if self.wearer.online else 'not heard'}"
        )


CONDITION = NotBack
