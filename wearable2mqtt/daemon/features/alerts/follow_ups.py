"""Asking whoever said that they are going whether all is well."""

import secrets
from collections.abc import Iterator
from dataclasses import asdict, replace
from functools import partial

from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.features.alerts.alert import Alert, Stage
from wearable2mqtt.daemon.features.alerts.answers import Question
from wearable2mqtt.daemon.features.alerts.outbox import Outbox

ASK_AFTER_S = 1800.0
GIVE_UP_AFTER_S = 24 * 3600.0
COLLECTION = "follow_ups"


class FollowUps:
    """Each is a copy of its alert, which has a `secret` again only once it has been asked."""

    def __init__(self, hub: Hub, outbox: Outbox) -> None:
        self._hub, self._outbox = hub, outbox
        self._waiting: dict[str, tuple[Alert, float]] = {}
        """With the monotonic time of the answer."""
        for key in hub.store.keys(COLLECTION):
            if alert := hub.store.parsed(COLLECTION, key, Alert.stored):
                self._waiting[key] = alert, hub.clock.monotonic_s() - hub.clock.since_s(alert.noticed_at_s)

    def expect(self, alert: Alert) -> None:
        copy = replace(alert, secret="", outcome=alert.outcome or "answered")
        self._waiting[alert.id] = copy, self._hub.clock.monotonic_s()
        self._hub.store.put(COLLECTION, alert.id, asdict(copy))

    def ask_what_is_due(self) -> None:
        for alert, answered_s in list(self._waiting.values()):
            waited_s = self._hub.clock.monotonic_s() - answered_s
            if waited_s >= GIVE_UP_AFTER_S:
                self._forget(alert)
            elif waited_s >= ASK_AFTER_S and not alert.secret:
                alert.secret = secrets.token_hex(16)
                self._post(alert, "follow_up")
                self._hub.store.put(COLLECTION, alert.id, asdict(alert))

    def drop(self, alert_id: str) -> None:
        """Its cause has gone, which answers the question."""
        if alert_id in self._waiting:
            self._forget(self._waiting[alert_id][0])

    def questions(self) -> Iterator[Question]:
        for alert, _ in self._waiting.values():
            if alert.secret:
                yield Question(alert.id, alert.secret, ("all_well",), partial(self._on_button, alert.id))

    def all_well(self, wearer_id: str, alert_id: str | None) -> list[str]:
        """For one alert, or for all of the wearer's."""
        own = [
            key
            for key, (each, _) in self._waiting.items()
            if each.wearer == wearer_id and alert_id in (None, key)
        ]
        for key in own:
            self._say(key)
        return own

    def _on_button(self, key: str, *_: object) -> None:
        self._say(key)

    def _say(self, key: str) -> None:
        alert, _ = self._waiting[key]
        self._forget(alert)
        self._post(alert, "all_well")

    def _post(self, alert: Alert, stage: Stage) -> None:
        # Numbered apart, since an alert that is still open goes on with notices of its own.
        notice = alert.notice(stage, self._hub.clock) | {
            "notice": alert.notices + (1000 if stage == "follow_up" else 2000)
        }
        self._outbox.post(notice, alert.level)

    def _forget(self, alert: Alert) -> None:
        del self._waiting[alert.id]
        self._hub.store.delete(COLLECTION, alert.id)
