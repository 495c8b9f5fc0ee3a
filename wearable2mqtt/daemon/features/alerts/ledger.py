"""The open alerts: raising, repeating, escalating and closing them, across restarts."""

import contextlib
import logging
import math
import secrets
from collections.abc import Callable
from dataclasses import asdict

from wearable2mqtt.config.alerts import AlertKind
from wearable2mqtt.daemon.features.alerts.alert import Alert, Details, Notice, Stage
from wearable2mqtt.daemon.features.alerts.outbox import Outbox
from wearable2mqtt.daemon.features.alerts.pacing import level_at, pause_s
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.storage.store import Store

log = logging.getLogger(__name__)

MENDED_FROM_NEWEST = 1000
AGAIN_AFTER_S = 30.0
"""A button pressed over and over sends a new notice no more often than this, and less often in time."""


class Ledger:
    """A wearer has at most one open alert of each kind, or one for each device."""

    def __init__(
        self,
        store: Store,
        clock: Clock,
        outbox: Outbox,
        repeat_s: float,
        escalation_ages_s: list[float],
        on_notice: Callable[[Notice], None],
        details: Callable[[Alert], Details] = lambda _: {},
        insists_from_s: Callable[[Alert], float | None] = lambda _: None,
    ) -> None:
        """`insists_from_s` gives the age from which one that is not latched repeats; None for not now."""
        self._store, self._clock, self._outbox, self._on_notice = store, clock, outbox, on_notice
        self._repeat_s, self._escalation_ages_s = repeat_s, escalation_ages_s
        self._details, self._insists_from_s = details, insists_from_s
        self.open: dict[tuple[str, AlertKind, str], Alert] = {}
        self._raised_s: dict[str, float] = {}
        self._noticed_s: dict[str, float] = {}
        self._last_raised_s: dict[str, float] = {}
        for key in store.keys("open_alerts"):
            if alert := store.parsed("open_alerts", key, Alert.stored):
                self._take_up(alert)

    async def mend(self) -> None:
        """The history has a second copy of each alert, for one whose record or waiting notice was spoilt."""
        lost = [(name, key) for name, key in self._store.lost_keys if name in ("open_alerts", "outbox")]
        history = await self._store.history("alerts", limit=MENDED_FROM_NEWEST) if lost else []
        for notice in history:
            with contextlib.suppress(ValueError, LookupError, TypeError):
                for name, key in (each for each in lost if notice["id"] in each[1]):
                    if name == "outbox":
                        self._outbox.post_to(key.partition("/")[0], notice)
                    elif notice["open"]:
                        self._take_up(alert := Alert.of_notice(notice))
                        self._store.put("open_alerts", alert.id, asdict(alert))

    def age_s(self, alert: Alert) -> float:
        return self._clock.monotonic_s() - self._raised_s[alert.id]

    def last_raised_s(self, alert: Alert) -> float:
        """On the monotonic clock. An answer that was sent earlier is not about all of this alert."""
        return self._last_raised_s[alert.id]

    def move(self, alert: Alert, wearer_id: str) -> None:
        if (wearer_id, alert.kind, alert.device) not in self.open:
            self.open[wearer_id, alert.kind, alert.device] = self.open.pop(
                (alert.wearer, alert.kind, alert.device)
            )
            alert.wearer = wearer_id
            self._store.put("open_alerts", alert.id, asdict(alert))

    def widen(self, alert: Alert, level: int) -> None:
        """Tell the steps of the escalation up to that one as well."""
        if level > alert.level:
            alert.level = level
            self._notify(alert, "escalated")

    def pace(self, repeat_s: float, escalation_ages_s: list[float]) -> None:
        self._repeat_s, self._escalation_ages_s = repeat_s, escalation_ages_s

    def of(self, wearer_id: str) -> list[Alert]:
        """The most severe first."""
        return sorted(
            (alert for alert in self.open.values() if alert.wearer == wearer_id), key=lambda a: a.severity
        )

    def raise_(
        self, wearer_id: str, name: str, kind: AlertKind, cause: str, wall_s: float, device: str = ""
    ) -> Alert:
        now_s = self._clock.monotonic_s()
        if alert := self.open.get((wearer_id, kind, device)):
            self._last_raised_s[alert.id] = now_s
            if (
                now_s - self._noticed_s[alert.id] >= pause_s(AGAIN_AFTER_S, alert.age_s, True)
                or kind == "fall"
            ):
                alert.secret = secrets.token_hex(16)  # An answer to the earlier call is none to this one.
                alert.cause = f"{cause} (again at {self._clock.local(wall_s):%H:%M})"
                self._notify(alert, "again")
            return alert
        alert = Alert(
            wearer=wearer_id, wearer_name=name, kind=kind, device=device, cause=cause, raised_at_s=wall_s
        )
        self.open[wearer_id, kind, device], self._raised_s[alert.id] = alert, now_s
        self._last_raised_s[alert.id] = now_s
        self._notify(alert, "raised")
        return alert

    def amend(self, alert: Alert, news: str) -> None:
        """Add to the cause once, for the page and the next reminder."""
        if news not in alert.cause:
            alert.cause = f"{alert.cause}; {news} {self._clock.local():%H:%M}"
            self._store.put("open_alerts", alert.id, asdict(alert))

    def close(self, alert: Alert, outcome: str) -> None:
        alert.outcome = outcome
        self._notify(alert, "acknowledged" if alert.latched else "cleared")
        del (
            self.open[alert.wearer, alert.kind, alert.device],
            self._raised_s[alert.id],
            self._noticed_s[alert.id],
            self._last_raised_s[alert.id],
        )

    def answer(self, alert: Alert, words: str) -> None:
        if alert.latched:
            self.close(alert, words)
        else:
            alert.answer = words
            self._notify(alert, "acknowledged")

    def remind(self) -> None:
        """Repeat and escalate what is due."""
        now_s = self._clock.monotonic_s()
        for alert in list(self.open.values()):
            from_s = 0.0 if alert.latched else None if alert.answer else self._insists_from_s(alert)
            if from_s is None or (age_s := now_s - self._raised_s[alert.id]) < from_s:
                continue
            self.widen(alert, level_at(age_s, self._escalation_ages_s, from_s))
            if now_s - self._noticed_s[alert.id] >= pause_s(self._repeat_s, alert.age_s, alert.latched):
                self._notify(alert, "reminder")

    def _take_up(self, alert: Alert) -> None:
        now_s = self._clock.monotonic_s()
        self.open[alert.wearer, alert.kind, alert.device] = alert
        self._noticed_s[alert.id] = now_s - self._clock.since_s(alert.noticed_at_s)
        self._raised_s[alert.id] = self._noticed_s[alert.id] - alert.age_s
        # What the broker has yet to hear of, nobody can have answered through it.
        self._last_raised_s[alert.id] = now_s if self._outbox.is_news_to_broker(alert.id) else -math.inf

    def _notify(self, alert: Alert, stage: Stage) -> None:
        now_s = self._noticed_s[alert.id] = self._clock.monotonic_s()
        alert.notices += 1
        alert.age_s, alert.noticed_at_s = now_s - self._raised_s[alert.id], self._clock.wall_s()
        notice = alert.notice(stage, self._clock, self._details(alert))
        if alert.outcome is None:
            self._store.put("open_alerts", alert.id, asdict(alert))
        else:
            self._store.delete("open_alerts", alert.id)
        self._outbox.post(notice, alert.level)
        if stage != "reminder":
            self._store.record("alerts", alert.id, alert.wearer, alert.raised_at_s, notice)
            log.log(
                logging.WARNING if notice["open"] else logging.INFO,
                "Alert: %s: %s",
                notice["title"],
                notice["outcome"] or alert.cause,
            )
            self._on_notice(notice)
