"""Settings of caregiver alerts."""

import re
from collections.abc import Collection, Iterator
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from wearable2mqtt.config.contacts import ContactSettings
from wearable2mqtt.config.fields import HttpUrl, Identifier, Seconds, Section, SettingError, suggestion
from wearable2mqtt.config.plugins import ActionEntry, ActionSettings
from wearable2mqtt.config.schedule import ALWAYS, Schedule, parse_period

AlertKind = str
"""A key of `AlertKinds`."""


DAYTIME = (parse_period("08:00-22:00"),)


def minute_of_day(text: Any) -> int:
    if not (time := re.fullmatch(r"([01]?\d|2[0-3]):([0-5]\d)", str(text).strip())):
        raise ValueError('write a time of day, such as "09:30"')
    return 60 * int(time[1]) + int(time[2])


MinuteOfDay = Annotated[int, BeforeValidator(minute_of_day)]


class KindSettings(Section):
    enabled: bool = True
    schedule: Schedule = ALWAYS
    escalate_after: Seconds | None = None
    """The age from which it repeats and escalates. A fall or an SOS always does."""
    escalate_during: Schedule = ALWAYS

    @field_validator("escalate_after", mode="before")
    @classmethod
    def _never(cls, value: Any) -> Any:
        return None if str(value).lower() in ("never", "off", "false") else value

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, data: Any) -> Any:
        """`doffed: off` is short for `doffed: {enabled: false}`."""
        return {"enabled": data} if isinstance(data, bool | str) else data


class LastingSettings(KindSettings):
    after: Seconds


class DoffedSettings(LastingSettings):
    after: Seconds = 1800.0
    escalate_after: Seconds | None = 2 * 3600.0
    escalate_during: Schedule = DAYTIME
    charging: Seconds = 3 * 3600.0
    overnight: Schedule = (parse_period("21:00-08:00"),)


class SignalLostSettings(LastingSettings):
    after: Seconds = 300.0
    escalate_after: Seconds | None = 2 * 3600.0


class NotBackSettings(LastingSettings):
    after: Seconds = 6 * 3600.0
    escalate_after: Seconds | None = 2 * 3600.0


class NotUpSettings(KindSettings):
    by: MinuteOfDay = 11 * 60


class UpAtNightSettings(LastingSettings):
    after: Seconds = 3600.0


class FaultSettings(LastingSettings):
    after: Seconds = 120.0


class InactiveSettings(LastingSettings):
    after: Seconds = 4 * 3600.0
    schedule: Schedule = DAYTIME


class BatterySettings(LastingSettings):
    after: Seconds = 0.0
    below_percent: int = Field(default=20, ge=1, le=90)
    night: Schedule = (parse_period("22:00-08:00"),)
    """A device that will not last through it is told of in the hours before."""


class NoHeartRateSettings(LastingSettings):
    after: Seconds = 1800.0


class HeartRateSettings(LastingSettings):
    after: Seconds = 300.0
    above_bpm: float | None = Field(default=None, gt=0)
    below_bpm: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _limits_leave_room(self) -> Self:
        if self.above_bpm and self.below_bpm and self.below_bpm >= self.above_bpm:
            raise ValueError("below_bpm must be less than above_bpm")
        return self


class AlertKinds(Section):
    """The table of kinds, the most severe first, each with the headline and the news of its notices."""

    fall: KindSettings = Field(
        default_factory=KindSettings, title="Fall", description="{name} seems to have had a fall"
    )
    sos: KindSettings = Field(
        default_factory=KindSettings, title="SOS", description="{name} is calling for help"
    )
    heart_rate: HeartRateSettings = Field(
        default_factory=HeartRateSettings,
        title="Heart rate beyond its limit",
        description="{name}'s heart rate is beyond its limit",
    )
    not_up: NotUpSettings = Field(
        default_factory=NotUpSettings, title="Not up yet", description="{name} is not up yet"
    )
    up_at_night: UpAtNightSettings = Field(
        default_factory=UpAtNightSettings,
        title="Up at night",
        description="{name} is up at night, and not back in bed",
    )
    not_back: NotBackSettings = Field(
        default_factory=NotBackSettings, title="Not back", description="{name} is not back"
    )
    signal_lost: SignalLostSettings = Field(
        default_factory=SignalLostSettings,
        title="No signal",
        description="There is no signal from {name}'s wearable",
    )
    unwatched: KindSettings = Field(
        default_factory=KindSettings, title="Not watched", description="{name} was not watched for falls"
    )
    fault: FaultSettings = Field(
        default_factory=FaultSettings, title="Fault", description="{name} has a fault"
    )
    inactive: InactiveSettings = Field(
        default_factory=InactiveSettings, title="Not moving about", description="{name} is not moving about"
    )
    doffed: DoffedSettings = Field(
        default_factory=DoffedSettings,
        title="Wearable taken off",
        description="{name} has taken the wearable off",
    )
    no_heart_rate: NoHeartRateSettings = Field(
        default_factory=NoHeartRateSettings,
        title="No heart rate",
        description="No heart rate comes from {name}",
    )
    battery_low: BatterySettings = Field(
        default_factory=BatterySettings, title="Battery low", description="{name}'s wearable needs charging"
    )


ALERT_KINDS: tuple[AlertKind, ...] = tuple(AlertKinds.model_fields)
LATCHED_KINDS: tuple[AlertKind, ...] = ("fall", "sos")
"""These stay open, and repeat, until someone answers. Any other has a condition that clears it."""
NOTICE_FIELDS = (
    "type", "event_type", "id", "notice", "wearer", "wearer_name", "kind", "stage", "open", "latched", "time",
    "notice_time", "cause", "outcome", "false_alarm", "headline", "severity", "title", "message",
    "urgency", "by", "since", "room", "address", "phone", "note",
)  # fmt: skip
"""What a channel's placeholders may name."""


class EscalationSettings(Section):
    after: Seconds
    notify: tuple[ActionEntry, ...] = ()
    contacts: tuple[Identifier, ...] = ()

    @model_validator(mode="after")
    def _tells_someone(self) -> Self:
        if not (self.notify or self.contacts):
            raise SettingError("name who is told at this step, under `contacts` or `notify`", "contacts")
        return self


class HeartbeatSettings(Section):
    url: HttpUrl
    every: Seconds = Field(default=60.0, ge=1)


def _require_known(names: Collection[str], known: Collection[str], what: str, *path: str | int) -> None:
    for name in names:
        if name not in known:
            raise SettingError(f"there is no {what} {name!r}; {suggestion(name, list(known))}", *path)


class AlertSettings(AlertKinds):
    notify: tuple[ActionEntry, ...] = ()
    contacts: dict[Identifier, ContactSettings] = Field(default_factory=dict)
    daily: MinuteOfDay | None = None
    repeat: Seconds = Field(default=180.0, ge=1)
    escalate: tuple[EscalationSettings, ...] = ()
    heartbeat: HeartbeatSettings | None = None

    @model_validator(mode="after")
    def _has_a_first_line(self) -> Self:
        for index, step in enumerate(self.escalate):
            _require_known(step.contacts, self.contacts, "contact", "escalate", index, "contacts")
        for key, contact in self.contacts.items():
            _require_known(contact.kinds or (), (*ALERT_KINDS, "daily"), "kind", "contacts", key, "kinds")
        if self.escalate and not (self.notify or self.first_contacts):
            raise SettingError(
                "nobody hears first; add alerts.notify, or a contact who is in no step", "escalate"
            )
        return self

    def check_wearers(self, wearer_ids: Collection[str]) -> None:
        for key, contact in self.contacts.items():
            _require_known(contact.wearers or (), wearer_ids, "wearer", "alerts", "contacts", key, "wearers")

    @property
    def first_contacts(self) -> list[str]:
        """Those who are in no step of the escalation hear at once."""
        return [key for key in self.contacts if not any(key in step.contacts for step in self.escalate)]

    def entries(self) -> Iterator[ActionSettings]:
        yield from self.notify
        yield from (entry for contact in self.contacts.values() for entry in contact.notify)
        yield from (entry for step in self.escalate for entry in step.notify)

    @property
    def channel_count(self) -> int:
        """The broker aside."""
        return len(list(self.entries()))

    def overridden_by(self, own: AlertKinds) -> AlertKinds:
        """These settings, with whatever keys one wearer sets differently."""
        kinds: dict[str, KindSettings] = {}
        for kind in ALERT_KINDS:
            changes = getattr(own, kind)
            changed = {key: getattr(changes, key) for key in changes.model_fields_set}
            kinds[kind] = getattr(self, kind).model_copy(update=changed)
        return own.model_copy(update=kinds)
