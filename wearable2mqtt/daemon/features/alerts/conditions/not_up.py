"""The wearer has not got up by the set time in the morning, asleep or not."""

import math
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.alerts import NotUpSettings
from wearable2mqtt.daemon.core.wearer import Payload, Wearer
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict

MORNING_S = 5 * 3600.0
"""Before the set time."""
DAYS_STEPS = 150
"""More than a trip to the toilet, after which they may have gone back to bed for good."""
LATELY_S = 2 * 3600.0
LEAST_KNOWN_S, TOLD_WITHIN_S = 3600.0, 6 * 3600.0


class NotUp(Condition[NotUpSettings]):
    """It goes by the wall clock, so its times do too."""

    quiet_while_away = True

    def __init__(self, wearer: Wearer, settings: NotUpSettings) -> None:
        super().__init__(wearer, settings)
        self._known_from_s, self._walked_s = wearer.hub.clock.wall_s(), -math.inf
        self._morning_s, self._steps, self._total = 0.0, 0, wearer.body.steps
        self._looked_s = 0.0

    def on_event(self, event: Event, payload: Payload) -> None:
        if event.type == "steps" and payload["total"] > self._total:
            self._steps, self._total = self._steps + payload["total"] - self._total, payload["total"]
            self._walked_s = self.wearer.hub.clock.wall_s()

    def verdict(self, elapsed_s: float) -> Verdict | None:
        clock = self.wearer.hub.clock
        if abs((now_s := clock.wall_s()) - self._looked_s) < 10 or "movement" not in self.wearer.abilities:
            return None
        self._looked_s, by = now_s, self.settings.by
        due_s = clock.local(now_s).replace(hour=by // 60, minute=by % 60, second=0, microsecond=0).timestamp()
        if now_s >= due_s - MORNING_S > self._morning_s:
            self._morning_s, self._steps = due_s - MORNING_S, 0
        if now_s - self._walked_s < 60:
            return Verdict(False, "they are up and walking")
        is_up = self._steps >= DAYS_STEPS or self._walked_s > due_s - LATELY_S
        if is_up or not due_s <= now_s < due_s + TOLD_WITHIN_S or self._known_from_s > due_s - LEAST_KNOWN_S:
            return None
        since = f"since {clock.local(self._walked_s):%H:%M}" if now_s - self._walked_s < 86400 else "today"
        return Verdict(True, f"no walk has been seen {since}; {self._how()}")

    def start_over(self) -> None:
        self._known_from_s = self.wearer.hub.clock.wall_s()

    def snapshot(self) -> dict[str, Any]:
        walked_s = round(max(self._walked_s, 0))
        return {
            "known_from_s": round(self._known_from_s),
            "walked_s": walked_s,
            "morning_s": self._morning_s,
            "steps": self._steps,
        }

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        if elapsed_s < LEAST_KNOWN_S:
            self._known_from_s, self._walked_s = float(snapshot["known_from_s"]), float(snapshot["walked_s"])
            self._morning_s, self._steps = float(snapshot["morning_s"]), int(snapshot["steps"])

    def _how(self) -> str:
        body = self.wearer.body
        if not self.wearer.online:
            return "their wearable is not heard"
        if body.worn is False:
            return "their wearable is not being worn"
        return "they lie as still as a sleeper" if body.sleep == "asleep" else "they do move a little"


CONDITION = NotUp
