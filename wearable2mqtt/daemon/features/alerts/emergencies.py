"""Falls and calls for help: what raises one, what cancels one, and the answers that close one."""

import math
from collections.abc import Callable
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.config.alerts import AlertKind, KindSettings
from wearable2mqtt.config.fields import folded
from wearable2mqtt.config.schedule import ALWAYS, in_schedule
from wearable2mqtt.daemon.core.commands import is_pressed
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import STALE_AFTER_S, Button, Wearer
from wearable2mqtt.daemon.features.alerts.alert import Alert, in_words
from wearable2mqtt.daemon.features.alerts.conditions.inactive import is_moving_about
from wearable2mqtt.daemon.features.alerts.ledger import Ledger
from wearable2mqtt.daemon.features.alerts.standing import STANDING
from wearable2mqtt.daemon.features.detector_state import save_detectors
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.errors import InputError

SUSPECTED_BUZZ_S = 1.0
SOS_BUZZ_S = 0.5
CANCELLED_BUZZ_S = 0.15
STILL_DOWN_AFTER_S = 1800.0
CALLING_FOR_S = 120.0
"""After one press, a further one within this time is a call for help, whatever is being asked."""
HELD_UP_S = 2.5
_SENT_EARLIER = "this may have been sent before that happened, so it does not count; send it again"


def is_scheduled(settings: KindSettings, clock: Clock, wall_s: float | None = None) -> bool:
    return settings.schedule == ALWAYS or in_schedule(settings.schedule, clock.local(wall_s))


class Emergencies:
    def __init__(self, hub: Hub, ledger: Ledger, on_going: Callable[[Alert], None]) -> None:
        self._on_going = on_going
        self._hub, self._ledger, self._now_s = hub, ledger, hub.clock.monotonic_s
        commands = hub.commands
        commands.add_button("sos", lambda wearer: self._sos(wearer, "an SOS was raised by a command"))
        commands.add("acknowledge", self.acknowledge)
        commands.add("false_alarm", lambda wearer, which: self.acknowledge(wearer, which, false_alarm=True))
        commands.add_button("cancel_fall", self._cancel_by_command)
        commands.keep |= {"sos", "acknowledge", "false_alarm", "cancel_fall"}

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, Fall):
            self._on_fall(wearer, event)
        elif isinstance(event, Button):
            self._on_button(wearer, event)
        elif isinstance(event, Gesture):
            self._on_gesture(wearer, event)
        elif event.type == "steps" and is_moving_about(event, payload) and not wearer.body.fallen:
            STANDING[wearer].walked_s = event.time_s
            if fall := self._ledger.open.get((wearer.id, "fall", "")):
                self._ledger.amend(fall, "then steps were counted at")

    def on_step(self, wearer: Wearer) -> None:
        """An acknowledgement is no recovery."""
        standing, impact_s = STANDING[wearer], wearer.pipeline.falls.down_since_s
        standing.down, now_s = impact_s is not None, wearer.body.now_s
        standing.seen_from_s = min(standing.seen_from_s, now_s) if wearer.online else math.inf
        if any(site.motion == "high" for site in wearer.body.sites.values()):
            standing.moved_s = now_s
        if impact_s is None or (wearer.id, "fall", "") in self._ledger.open:
            return
        down_s = wearer.timeline.now_s() - impact_s
        if min(down_s, self._now_s() - standing.quiet_from_s) >= STILL_DOWN_AFTER_S:
            seen = "they are still down" if wearer.online else "they have not been seen to get up"
            self._raise(wearer, "fall", f"{seen}, {in_words(down_s)} after the fall", impact_s, repeated=True)

    def acknowledge(self, wearer: Wearer, which: Any, false_alarm: bool = False) -> list[str]:
        """`true` for all of the wearer's latched alerts, one alert's id, or an object with `id` and `by`."""
        by = None
        if isinstance(which, dict):
            which, by = which.get("id", True), " ".join(str(which.get("by") or "").split())[:100] or None
        standing, everything, sent_after_s = (
            STANDING[wearer],
            is_pressed(which),
            self._hub.commands.sent_after_s,
        )
        own, orphans = [alert for alert in self._ledger.of(wearer.id) if alert.latched], self.orphans()
        alerts = (
            (own or orphans)
            if everything
            else [each for each in self._ledger.of(wearer.id) + orphans if each.id == which]
        )
        if not alerts and not everything:
            raise InputError("give true, or the id of an open alert")
        answered = [alert for alert in alerts if self._ledger.last_raised_s(alert) <= sent_after_s]
        without_alert = everything and not any(alert.kind == "fall" for alert in own)
        if without_alert and standing.down and standing.confirmed_s <= sent_after_s:
            self._answer_fall(wearer, false_alarm)
        for alert in answered:
            self.answer(alert, by, false_alarm)
        if len(answered) < len(alerts):
            raise InputError(f"an alert stays open: {_SENT_EARLIER}")
        return [alert.id for alert in answered]

    def answer(self, alert: Alert, by: str | None, false_alarm: bool) -> None:
        if alert.answer:
            return
        if alert.kind == "fall" and (wearer := self._hub.wearers.get(alert.wearer)):
            self._answer_fall(wearer, false_alarm)
        alert.by, alert.false_alarm = by, false_alarm
        words = "answered as a false alarm" if false_alarm else "acknowledged"
        if by:
            words = f"{by} {words}" if false_alarm else f'{by} answered "I am going"'
        self._ledger.answer(alert, f"{words} at {self._hub.clock.local():%H:%M}")
        if by and not false_alarm:
            self._on_going(alert)

    def orphans(self) -> list[Alert]:
        """Open falls and calls of wearers who have left the settings. Any wearer's command answers them."""
        return [
            each
            for each in self._ledger.open.values()
            if each.latched and each.wearer not in self._hub.wearers
        ]

    def _answer_fall(self, wearer: Wearer, false_alarm: bool) -> None:
        standing = STANDING[wearer]
        standing.answered_at_s, standing.quiet_from_s = self._hub.clock.wall_s(), self._now_s()
        self._hub.store.put("answered_fall", wearer.id, standing.answered_at_s)
        if false_alarm:
            wearer.pipeline.falls.false_alarm()
        else:
            wearer.pipeline.falls.believe()
        save_detectors(wearer)
        self._hub.save_soon()

    def _cancel_by_command(self, wearer: Wearer) -> bool:
        """With no suspicion and no open alert, it says that someone who was down is up again."""
        standing, falls = STANDING[wearer], wearer.pipeline.falls
        if (
            wearer.body.fallen
            and max(standing.suspected_s, standing.confirmed_s) > self._hub.commands.sent_after_s
        ):
            raise InputError(f"the fall stands: {_SENT_EARLIER}")
        if falls.cancel("cancelled by a command"):
            return True
        if falls.down_since_s is None or (wearer.id, "fall", "") in self._ledger.open:
            return False
        falls.acknowledged()
        save_detectors(wearer)
        self._hub.save_soon()
        return True

    def _on_fall(self, wearer: Wearer, fall: Fall) -> None:
        standing = STANDING[wearer]
        if fall.stage == "suspected":
            standing.suspected_s = self._now_s()
            if standing.watch.kinds.fall.enabled and wearer.pipeline.falls.undecided:
                wearer.buzz(SUSPECTED_BUZZ_S)
        elif fall.stage == "confirmed":
            standing.confirmed_s, standing.answered_at_s = self._now_s(), None
            self._hub.store.delete("answered_fall", wearer.id)
            if (
                self._raise(wearer, "fall", fall.reason, fall.time_s)
                and self._hub.settings.alerts.channel_count
            ):
                wearer.pipeline.falls.believe()

    def _on_button(self, wearer: Wearer, press: Button) -> None:
        standing = STANDING[wearer]
        if press.meaning == "fine":
            self._cancel(wearer, "cancelled on the wearable")
            return
        calling = standing.sos or self._now_s() - standing.pressed_s < CALLING_FOR_S
        standing.pressed_s = self._now_s()
        may_cancel = not (press.meaning or calling) and wearer.settings.button == "cancel_or_sos"
        if not (may_cancel and self._cancel(wearer, "cancelled with the button")):
            fall = wearer.latest.get("fall")
            after_fall = calling and fall and self._now_s() - standing.suspected_s < CALLING_FOR_S
            cause = "they pressed the button on their wearable" + ", after an impact like a fall" * bool(
                after_fall
            )
            self._sos(wearer, cause, press.time_s)

    def _on_gesture(self, wearer: Wearer, gesture: Gesture) -> None:
        name, settings = folded(gesture.name), wearer.settings
        # One that was made before the wearer was asked is no answer.
        asked_s = self._now_s() - STANDING[wearer].suspected_s
        in_time = wearer.timeline.now_s() - gesture.decided_s <= asked_s + STALE_AFTER_S
        answers = name == settings.cancel_gesture and in_time and not STANDING[wearer].sos
        if not (answers and self._cancel(wearer, "cancelled by gesture")) and name == settings.sos_gesture:
            self._sos(wearer, "they made their SOS gesture", gesture.time_s)

    def _cancel(self, wearer: Wearer, reason: str) -> bool:
        if cancelled := wearer.pipeline.falls.cancel(reason):
            wearer.buzz(CANCELLED_BUZZ_S)
        return cancelled

    def _sos(self, wearer: Wearer, cause: str, time_s: float | None = None) -> str | None:
        link, sent_after_s = self._hub.links.of_wearers.get(wearer.id), self._hub.commands.sent_after_s
        if (link and link.delivering and link.late) or self._now_s() - sent_after_s > HELD_UP_S:
            cause += "; it may have been held up on its way"
        if alert_id := self._raise(
            wearer, "sos", cause, wearer.timeline.now_s() if time_s is None else time_s
        ):
            wearer.buzz(SOS_BUZZ_S)
        return alert_id

    def _raise(
        self, wearer: Wearer, kind: AlertKind, cause: str, time_s: float, repeated: bool = False
    ) -> str | None:
        settings, clock = getattr(STANDING[wearer].watch.kinds, kind), self._hub.clock
        wall_s = wearer.timeline.wall_s(time_s)
        scheduled = is_scheduled(settings, clock) or (not repeated and is_scheduled(settings, clock, wall_s))
        if not (settings.enabled and scheduled):
            return None
        if room := wearer.room:
            cause = f"{cause.rstrip('.')} (last heard in: {room})"
        return self._ledger.raise_(wearer.id, wearer.name, kind, cause, wall_s).id
