"""A fall could not have been seen: for most of ten minutes, or in one gap that may have hidden one."""

from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.alerts import KindSettings
from wearable2mqtt.daemon.core.wearer import Payload, Wearer
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict
from wearable2mqtt.daemon.features.alerts.conditions.inactive import is_moving_about
from wearable2mqtt.daemon.features.watched.causes import PATCHY
from wearable2mqtt.daemon.features.watched.feature import WATCHED
from wearable2mqtt.daemon.features.watched.share import WINDOW_S, Gap

GRACE_S = 15.0
"""So that a lost signal, which says more, is told first and alone."""
LEAST_FAULT_S = 30.0
RECOVERED_SHARE, RECOVERED_AFTER_S = 0.6, 120.0
LONG_OUTAGE_S = 60.0
STILL_AFTER_GAP_S, LIVELY_AFTER_GAP_S = 60.0, 30.0


class MostlyUnwatched(Condition[KindSettings]):
    """Plain silence is left to `signal_lost`, and a band that is off or charging to `doffed`."""

    quiet_while_away = True

    @classmethod
    def all_for(cls, wearer: Wearer, settings: KindSettings) -> dict[str, Any]:
        falls_count = wearer.hub.settings.alerts.overridden_by(wearer.settings.alerts).fall.enabled
        return {"": cls(wearer, settings), "gap": AfterGap(wearer, settings)} if falls_count else {}

    def verdict(self, elapsed_s: float) -> Verdict | None:
        watched = WATCHED[self.wearer]
        if watched.percent is None:
            return None
        lost_s = watched.lost_s.total() - watched.lost_s["off"]
        if watched.known_s >= RECOVERED_AFTER_S and watched.percent >= 100 * RECOVERED_SHARE:
            return self.over("falls can be seen again")
        told = "signal_lost" in self.wearer.parts["alerts"].open_kinds
        if lost_s <= WINDOW_S / 2 or watched.lost_s["fault"] < LEAST_FAULT_S or told:
            self.lasted_s = 0.0
            return None
        self.lasted_s += elapsed_s
        if self.lasted_s < GRACE_S:
            return None
        causes_s = watched.causes_s(watched.stepped_s - WINDOW_S, watched.stepped_s)
        faults = (cause for cause, _ in causes_s.most_common() if cause.blame == "fault")
        share = (
            f"a fall could have been seen in only {watched.percent} % of the last {in_words(watched.known_s)}"
        )
        return Verdict(True, f"{next(faults, PATCHY).words}; {share}")


class AfterGap(Condition[KindSettings]):
    """Most gaps are harmless. A long outage is told, and so is a gap after which someone lies still."""

    quiet_while_away = True

    def __init__(self, wearer: Wearer, settings: KindSettings) -> None:
        super().__init__(wearer, settings)
        self._doubt = self._news = ""
        self._lively_s, self._moved = 0.0, False

    def on_event(self, event: Event, payload: Payload) -> None:
        if not isinstance(event, Gap):
            self._moved |= is_moving_about(event, payload)
            return
        at = f"{self.wearer.hub.clock.local(self.wearer.timeline.wall_s(event.time_s)):%H:%M}"
        when = (
            f"for a time before {at}"
            if event.duration_s is None
            else f"for {in_words(event.duration_s)} from {at}"
        )
        # A press that comes by the broker is lost with the samples around it.
        by_broker = self.wearer.id in self.wearer.hub.links.of_wearers
        if event.outage and (by_broker or event.duration_s is None or event.duration_s >= LONG_OUTAGE_S):
            self._news = f"a fall or a call for help may have been missed {when}: {event.cause}"
        elif event.turned:
            self._doubt = (
                f"a fall could not have been seen {when} ({event.cause}), and they have kept still since"
            )
        else:
            return
        self.lasted_s, self._lively_s, self._moved = 0.0, 0.0, False

    def verdict(self, elapsed_s: float) -> Verdict | None:
        body = self.wearer.body
        if self._news:
            news, self._news, self._doubt = self._news, "", ""
            return Verdict(True, news)
        self._lively_s += elapsed_s * any(site.motion == "high" for site in body.sites.values())
        if self._moved or (self._doubt and self._lively_s >= LIVELY_AFTER_GAP_S):
            self._moved, self._doubt = False, ""
            return self.over("they are moving about")
        if self._doubt and not body.fallen:
            self.lasted_s += elapsed_s
        if self._doubt and ("fall" in self.wearer.parts["alerts"].open_kinds or body.worn is False):
            self._doubt = ""
        if self._doubt and self.lasted_s >= STILL_AFTER_GAP_S:
            doubt, self._doubt = self._doubt, ""
            return Verdict(True, doubt)
        return None

    def snapshot(self) -> dict[str, Any]:
        return {"doubt": self._doubt} if self._doubt else {}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        self._doubt = str(snapshot["doubt"])


CONDITION = MostlyUnwatched
