"""An impact too unlike a fall to buzz for. It is followed in silence, and what comes next decides."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.falls.aftermath import SIGNAL_LOST_S, STILL_G, WALK_STEPS, Aftermath
from wearable2mqtt.algorithms.falls.sentry import Sentry
from wearable2mqtt.algorithms.names import Placement

WATCHED_SECONDS = 30
"""From the judgement on, which leaves 20 s to cancel before the usual deadline."""
CUT_OFF_SECONDS = 5
"""So much stillness is enough if the signal is then lost."""
LONGEST_DOUBT_S = 3600.0
LIVELY_G = 0.12
GENTLE_LOG_ODDS = 0.3
LIVELY_LOG_ODDS = 1.0
"""What each second of such movement takes from the margin."""
FAMILIAR_MARGIN_LOG_ODDS = 10.0
SAME_POSTURE_G = 0.6
TURNED_UNSEEN_LOG_ODDS = 5.0
"""For being found in another posture after a restart."""


@dataclass
class Doubt:
    fall: Aftermath
    margin_log_odds: float
    """How much ordinary life it still takes to explain the impact away."""
    familiar: bool = False
    """Only a lesson kept it from being suspected, so that stirring on the floor does not speak against it."""
    watched_seconds: int = 0
    up: list[float] | None = None
    """The posture in the last second that was heard."""
    resumed: bool = False

    @classmethod
    def of_familiar(cls, fall: Aftermath) -> "Doubt":
        return cls(fall, FAMILIAR_MARGIN_LOG_ODDS, familiar=True)

    def observe(self, body: Body, sentries: Mapping[Placement, Sentry], new_steps: int) -> None:
        self.fall.observe(body, sentries, new_steps)
        witnesses = (sentries[place] for place in self.fall.witnesses if place in sentries)
        if not (seconds := [second for each in witnesses if (second := each.own_second(body.now_s))]):
            return
        if self.resumed and self.up and math.dist(self.up, seconds[0].mean) > SAME_POSTURE_G:
            self.margin_log_odds -= TURNED_UNSEEN_LOG_ODDS
        self.watched_seconds, self.up, self.resumed = self.watched_seconds + 1, seconds[0].mean, False
        # An arm may wave while the trunk lies still.
        variance = min(second.variance for second in seconds)
        if variance > LIVELY_G**2:
            self.margin_log_odds -= LIVELY_LOG_ODDS
        elif variance > STILL_G**2 and not self.familiar:
            self.margin_log_odds -= GENTLE_LOG_ODDS

    def outcome(self, body: Body) -> Literal["down", "harmless"] | None:
        """None while it is too early to say."""
        fall = self.fall
        taken_off = all(body.site(place).worn is False for place in fall.witnesses) and not self.familiar
        if self.margin_log_odds < 0 or fall.walked_steps >= WALK_STEPS or fall.is_charging(body) or taken_off:
            return "harmless"
        if body.now_s - fall.impact_s > LONGEST_DOUBT_S:
            return "harmless"
        if self.watched_seconds < WATCHED_SECONDS and body.now_s - fall.heard_s < SIGNAL_LOST_S:
            return None
        seen_down = self.familiar or self.watched_seconds >= CUT_OFF_SECONDS
        return "down" if seen_down and not fall.dropped else "harmless"

    def snapshot(self, now_s: float) -> dict[str, Any]:
        return self.fall.snapshot(now_s) | {
            "margin_log_odds": self.margin_log_odds,
            "familiar": self.familiar,
            "watched_seconds": self.watched_seconds,
            "up": self.up,
        }

    @classmethod
    def restored(cls, saved: Mapping[str, Any], saved_s: float, heard_s: float) -> "Doubt":
        fall = Aftermath.restored(saved, saved_s, heard_s)
        return cls(
            fall, saved["margin_log_odds"], saved["familiar"], saved["watched_seconds"], saved["up"], True
        )
