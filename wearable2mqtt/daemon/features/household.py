"""Whether everyone who is home is asleep, or the first is up."""

import math
from dataclasses import dataclass

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.sleep.events import Morning
from wearable2mqtt.config.rules import HouseholdState
from wearable2mqtt.daemon.core.events import HouseholdChange
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer

AWAY_AFTER_S = 600.0
FIRST_UP_LASTS_S = 60.0
"""At least, so that it is seen even where one person sleeps alone."""


@dataclass
class Member:
    heard_s: float
    state: HouseholdState | None
    """The household's."""
    counted_as: object = None


MEMBER = Part[Member]("household")


class Household(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._state: HouseholdState | None = None
        self._entered_s = -math.inf

    def attach(self, wearer: Wearer) -> None:
        saved = self.hub.store.get("household", wearer.id, {})
        self._state = self._state or saved.get("state")
        # Whoever was home gets time to connect again.
        MEMBER[wearer] = Member(
            wearer.timeline.now_s() if saved.get("home", True) else -math.inf, self._state
        )

    def save_wearer(self, wearer: Wearer) -> None:
        self.hub.store.put("household", wearer.id, {"home": _was_heard(wearer), "state": self._state})

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, Morning) and self._state in ("asleep", "up_in_night"):
            self._enter("first_up", wearer)

    def on_step(self, wearer: Wearer) -> None:
        member = MEMBER[wearer]
        if wearer.online:
            member.heard_s = wearer.timeline.now_s()
        own = wearer.pipeline.sleep.routine.phase, _was_heard(wearer), wearer.abilities, len(self.hub.wearers)
        if own != member.counted_as or self._state == "first_up":
            member.counted_as = own
            if (state := self._present_state()) != self._state:
                self._enter(state, wearer)
        member.state = self._state

    def _present_state(self) -> HouseholdState:
        """A sleeper whose link is lost is still home. Someone whose devices cannot tell sleep is left out."""
        phases = set()
        for wearer in self.hub.wearers.values():
            phase = wearer.pipeline.sleep.routine.phase
            if "acc" in wearer.abilities and (phase == "in_bed" or _was_heard(wearer)):
                phases.add(phase)
        if "day" in phases:
            fresh = self.hub.clock.monotonic_s() - self._entered_s < FIRST_UP_LASTS_S
            return "first_up" if self._state == "first_up" and (len(phases) > 1 or fresh) else "awake"
        return "up_in_night" if "up" in phases else "asleep" if phases else "away"

    def _enter(self, state: HouseholdState, wearer: Wearer) -> None:
        previous, self._state = self._state, state
        self._entered_s = self.hub.clock.monotonic_s()
        if previous:
            wearer.announce(HouseholdChange(time_s=wearer.timeline.now_s(), state=state, previous=previous))
            if "asleep" in (state, previous):
                self.save()
                self.hub.save_soon()


def _was_heard(wearer: Wearer) -> bool:
    member = MEMBER.get(wearer)
    return member is not None and wearer.timeline.now_s() - member.heard_s < AWAY_AFTER_S
