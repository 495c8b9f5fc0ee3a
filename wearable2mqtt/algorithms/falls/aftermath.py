"""What the wearer does after a suspected fall, and what that means."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.falls.drops import MOTIONLESS_G
from wearable2mqtt.algorithms.falls.lessons import Movement
from wearable2mqtt.algorithms.falls.sentry import Sentry
from wearable2mqtt.algorithms.names import PLACEMENTS, Placement

CONFIRM_AFTER_S = 55.0
SIGNAL_LOST_S = 15.0
WALK_STEPS = 8
LONG_WALK_STEPS = 60
"""Once the alarm is raised, so many steps in any posture show that the wearer is up."""
LONGEST_DOWN_S = 12 * 3600.0
"""Someone who never walks, and whose false alarm nobody acknowledges, is not left fallen for ever."""
DOUBTFUL_DOWN_S = 20 * 60.0
"""After a borderline impact and some movement, as when a sleeper turns over. The alert itself stands."""

STILL_G = 0.04
"""The standard deviation within a second. Breathing and trembling stay below it."""
LYING_SECONDS = 3
HARD_WORK_G = 0.6
"""The range of the acceleration within a second. Eating, writing and typing seldom reach it."""
BUSY_SECONDS = 10
STILL_BUSY_S = 20.0
STANDING_SECONDS = 8
"""Someone at work on their feet lets the arm hang now and then, as it does when they walk."""


class Outcome(NamedTuple):
    stage: Literal["confirmed", "recovered"]
    reason: str


@dataclass
class Aftermath:
    impact_s: float
    witnesses: list[Placement]
    borderline: bool = False
    """The impact was only just like a fall, so that hard work may speak against it."""
    dropped: bool = False
    """So far everything fits a device that fell by itself."""
    interrupted: bool = False
    """By a restart, or by samples that came late."""
    heard_s: float = -math.inf
    moved: bool = False
    steps: int = 0
    walked_steps: int = 0
    busy_seconds: int = 0
    busy_s: float = -math.inf
    standing_seconds: int = 0
    still_seconds: int = 0
    earliest_s: float = -math.inf
    """A fall that is suspected late still leaves time to cancel."""
    movement: Movement | None = None
    """What to learn if it proves harmless."""

    @property
    def never_lay_down(self) -> bool:
        """The wearer walked on. One who first lay there, or was not watched throughout, may have fallen."""
        return self.walked_steps >= WALK_STEPS and self.still_seconds < LYING_SECONDS and not self.interrupted

    def snapshot(self, now_s: float) -> dict[str, Any]:
        return {
            "impact_ago_s": now_s - self.impact_s,
            "witnesses": list(self.witnesses),
            "borderline": self.borderline,
            "moved": self.moved,
            "movement": self.movement and list(self.movement),
        }

    @classmethod
    def restored(cls, saved: Mapping[str, Any], saved_s: float, heard_s: float) -> "Aftermath":
        """What happened meanwhile is unknown, so a drop dismisses nothing, and recovery counts afresh."""
        return cls(
            saved_s - saved["impact_ago_s"],
            [place for place in saved["witnesses"] if place in PLACEMENTS],
            saved.get("borderline", False),
            interrupted=True,
            heard_s=heard_s,
            moved=saved.get("moved", False),
            movement=Movement(*saved["movement"]) if saved.get("movement") else None,
        )

    def joined(self, other: "Aftermath") -> "Aftermath":
        """Down twice: the first deadline stands, and the signs of recovery count afresh."""
        first, last = sorted((self, other), key=lambda fall: fall.impact_s)
        borderline, heard_s = first.borderline and last.borderline, max(first.heard_s, last.heard_s)
        return Aftermath(first.impact_s, last.witnesses, borderline, heard_s=heard_s, moved=True)

    def observe(self, body: Body, sentries: Mapping[Placement, Sentry], new_steps: int) -> None:
        present = [sentries[placement] for placement in self.witnesses if placement in sentries]
        if new_steps:
            self.steps += new_steps
            if not any(sentry.denies_walking(body.last_step_s) for sentry in present):
                self.walked_steps += new_steps
        heard = {sentry: second for sentry in present if (second := sentry.own_second(body.now_s))}
        seconds = heard.values()
        self.heard_s = max([self.heard_s, *(sentry.stream.latest_s for sentry in present)])
        self.moved |= any(second.variance > MOTIONLESS_G**2 for second in seconds)
        self.still_seconds += any(second.variance < STILL_G**2 for second in seconds)
        if self.moved or any(_on_skin(sentry, self.impact_s) for sentry in present):
            self.dropped = False
        if seconds and all(second.highest_norm - second.lowest_norm > HARD_WORK_G for second in seconds):
            self.busy_seconds, self.busy_s = self.busy_seconds + 1, body.now_s
        if heard and not any(sentry.denies_standing(second.mean) for sentry, second in heard.items()):
            self.standing_seconds += 1

    def doubt_recovery(self) -> None:
        """After another borderline impact: what came before it says nothing of how the wearer is now."""
        self.walked_steps, self.busy_s, self.dropped = 0, -math.inf, False

    def outcome(self, body: Body, dismiss_when_busy: bool) -> Outcome | None:
        """For a fall that is still only suspected; None while it is too early to say."""
        if self.walked_steps >= WALK_STEPS:
            return Outcome("recovered", "got up and walked")
        if self.is_charging(body):
            return Outcome("recovered", "the device was put on its charger")
        if body.now_s - self.heard_s >= SIGNAL_LOST_S:
            return Outcome("confirmed", "the signal was lost after an impact like a fall")
        if body.now_s < max(self.impact_s + CONFIRM_AFTER_S, self.earliest_s):
            return None
        if self.dropped:
            return Outcome("recovered", "the device seems to have been dropped, not worn")
        busy = self.busy_seconds >= BUSY_SECONDS and body.now_s - self.busy_s <= STILL_BUSY_S
        if busy and self.standing_seconds >= STANDING_SECONDS and self.borderline and dismiss_when_busy:
            return Outcome("recovered", "stayed busy after an impact that was only slightly like a fall")
        if self.interrupted:
            return Outcome(
                "confirmed",
                "an impact like a fall, and no recovery seen before or after a restart or a delay",
            )
        if self.moved:
            return Outcome("confirmed", "an impact like a fall, then some movement but no walking")
        return Outcome("confirmed", "an impact like a fall, and no movement since")

    def is_up_again(self, body: Body) -> bool:
        """For a confirmed fall."""
        walked = self.walked_steps >= WALK_STEPS or self.steps >= LONG_WALK_STEPS
        longest_s = DOUBTFUL_DOWN_S if self.borderline and self.moved else LONGEST_DOWN_S
        return walked or self.is_charging(body) or body.now_s - self.impact_s > longest_s

    def is_charging(self, body: Body) -> bool:
        sites = [body.sites.get(placement) for placement in self.witnesses]
        return bool(sites) and all(site and site.charging for site in sites)


def _on_skin(sentry: Sentry, since_s: float) -> bool:
    pulse = sentry.site.pulse
    return bool(sentry.site.skin_contact or (pulse and pulse.found and pulse.time_s > since_s))
