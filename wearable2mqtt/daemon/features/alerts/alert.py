"""An alert, and the notices that tell people about it."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import TypeAdapter

from wearable2mqtt.config.alerts import ALERT_KINDS, LATCHED_KINDS, AlertKind, AlertKinds
from wearable2mqtt.daemon.features.alerts.wording import title_and_message
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.plugins.action import Urgency

Stage = Literal[
    "raised", "again", "reminder", "escalated", "acknowledged", "cleared", "drill", "follow_up", "all_well"
]
Notice = dict[str, Any]
Details = Mapping[str, str | None]
"""Any of `DETAIL_KEYS`."""
DETAIL_KEYS = ("since", "room", "address", "phone", "note")

SOMEONE = "Someone"
"""Whoever answers on a channel that is no contact's."""
DAEMON_ID = "bridge"
"""Stands for the wearer in an alert about the daemon itself."""

HEADLINES = {kind: str(row.title) for kind, row in AlertKinds.model_fields.items()}
_SETTLED_STAGES = ("acknowledged", "cleared", "all_well")


def in_words(duration_s: float) -> str:
    if duration_s < 120:
        return f"{duration_s:.0f} s"
    return f"{duration_s / 60:.0f} min" if duration_s < 7200 else f"{round(duration_s / 3600, 1):g} h"


@dataclass(kw_only=True)
class Alert:
    """Stored field by field, so a new field needs a default."""

    wearer: str
    wearer_name: str
    kind: AlertKind
    cause: str
    raised_at_s: float
    """On the wall clock."""
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    device: str = ""
    """Which one, for the kinds that are about a device."""
    notices: int = 0
    level: int = 0
    """How many steps of the escalation have been taken."""
    age_s: float = 0.0
    noticed_at_s: float = 0.0
    """The wall clock when `age_s` was noted, to go on counting after a restart."""
    outcome: str | None = None
    """Why it is closed; None while it is open."""
    false_alarm: bool = False
    answer: str | None = None
    """Set when someone answers one that only its condition can close. It is then repeated no more."""
    by: str | None = None
    """Who answered."""
    secret: str = field(default_factory=lambda: secrets.token_hex(16), repr=False)
    """Its buttons' tokens are made from this."""

    @classmethod
    def stored(cls, document: Any) -> Self:
        """Raises for one that is spoilt."""
        alert = TypeAdapter(cls).validate_python(document)
        if alert.kind not in ALERT_KINDS or document.keys() - vars(alert).keys():
            raise ValueError("it has an unknown kind or field")
        return alert

    @classmethod
    def of_notice(cls, notice: Notice) -> Self:
        """Rebuilt from its entry in the history."""
        raised_at_s, noticed_at_s = (
            datetime.fromisoformat(notice[key]).timestamp() for key in ("time", "notice_time")
        )
        own = {key: notice[key] for key in ("id", "wearer", "wearer_name", "kind", "cause")}
        times = {
            "raised_at_s": raised_at_s,
            "noticed_at_s": noticed_at_s,
            "age_s": max(noticed_at_s - raised_at_s, 0),
        }
        return cls.stored(own | times | {"notices": notice["notice"]})

    @property
    def latched(self) -> bool:
        return self.kind in LATCHED_KINDS

    @property
    def severity(self) -> int:
        """0 is the most severe."""
        return ALERT_KINDS.index(self.kind)

    def urgency(self, stage: Stage) -> Urgency:
        if stage in _SETTLED_STAGES or self.kind == "battery_low":
            return "quiet"
        return "emergency" if self.latched and stage != "follow_up" else "high"

    def notice(self, stage: Stage, clock: Clock, details: Details | None = None) -> Notice:
        """Says who, what, when and why."""
        is_open = self.outcome is None and stage != "drill"
        notice = {
            "type": "alert",
            # Not the kind once it is over, or an automation on `fall` would sound for the all-clear.
            "event_type": self.kind if is_open and stage != "acknowledged" else stage,
            "id": self.id,
            "notice": self.notices,
            "wearer": self.wearer,
            "wearer_name": self.wearer_name,
            "kind": self.kind,
            "stage": stage,
            "open": is_open,
            "latched": self.latched,
            "time": clock.iso(self.raised_at_s),
            "notice_time": clock.iso(),
            "cause": self.cause,
            "outcome": self.outcome or self.answer,
            "false_alarm": self.false_alarm,
            "headline": HEADLINES[self.kind],
            "severity": self.severity,
            "urgency": self.urgency(stage),
            "by": self.by,
            **{
                key: details.get(key) if details and self.urgency(stage) != "quiet" else None
                for key in DETAIL_KEYS
            },
        }
        when = f"{clock.local(self.raised_at_s):%a %d %b at %H:%M}"
        insists = is_open and (self.latched or stage == "reminder")
        title, message = title_and_message(notice, when, insists)
        return notice | {"title": title, "message": message}
