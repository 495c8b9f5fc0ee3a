"""An alert, and the notices that tell people about it."""

import secrets
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, Self

from pydantic import TypeAdapter

from wearable2mqtt.config.alerts import ALERT_KINDS, LATCHED_KINDS, AlertKind, AlertKinds
from wearable2mqtt.daemon.runtime.clock import Clock

Stage = Literal["raised", "again", "reminder", "escalated", "acknowledged", "cleared", "drill"]
Notice = dict[str, Any]

DAEMON_ID = "bridge"
"""Stands for the wearer in an alert about the daemon itself."""

HEADLINES = {kind: str(row.title) for kind, row in AlertKinds.model_fields.items()}
_PREFIXES: dict[Stage, str] = {
    "raised": "",
    "again": "Again. ",
    "reminder": "Still open. ",
    "escalated": "Nobody has answered. ",
    "acknowledged": "Acknowledged. ",
    "cleared": "All clear. ",
    "drill": "DRILL, not real. ",
}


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

    def notice(self, stage: Stage, clock: Clock) -> Notice:
        """Says who, what, when and why."""
        title = f"{_PREFIXES[stage]}{HEADLINES[self.kind]}: {self.wearer_name}"
        parts = [f"{title}, {clock.local(self.raised_at_s):%a %d %b at %H:%M}", self.cause, self.outcome]
        is_open = self.outcome is None and stage != "drill"
        if is_open and self.latched:
            parts.append("This repeats until someone acknowledges it")
        return {
            "type": "alert",
            # Not the kind once it is over, or an automation on `fall` would sound for the all-clear.
            "event_type": self.kind if is_open else stage,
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
            "outcome": self.outcome,
            "false_alarm": self.false_alarm,
            "headline": HEADLINES[self.kind],
            "severity": self.severity,
            "title": title,
            "message": " ".join(f"{part[0].upper()}{part[1:].rstrip('.')}." for part in parts if part),
        }
