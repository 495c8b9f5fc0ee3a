"""Settings of caregiver alerts."""

from typing import Any, Self

from pydantic import Field, model_validator

from wearable2mqtt.config.fields import HttpUrl, Seconds, Section, SettingError
from wearable2mqtt.config.plugins import ActionEntry
from wearable2mqtt.config.schedule import ALWAYS, Schedule, parse_period

AlertKind = str
"""A key of `AlertKinds`."""


class KindSettings(Section):
    enabled: bool = True
    schedule: Schedule = ALWAYS

    @model_validator(mode="before")
    @classmethod
    def _switch(cls, data: Any) -> Any:
        """`doffed: off` is short for `doffed: {enabled: false}`."""
        return {"enabled": data} if isinstance(data, bool | str) else data


class LastingSettings(KindSettings):
    after: Seconds


class DoffedSettings(LastingSettings):
    after: Seconds = 1800.0


class SignalLostSettings(LastingSettings):
    after: Seconds = 300.0


class FaultSettings(LastingSettings):
    after: Seconds = 120.0


class InactiveSettings(LastingSettings):
    after: Seconds = 4 * 3600.0
    schedule: Schedule = (parse_period("08:00-22:00"),)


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
    """The table of kinds, the most severe first. A row's title is the headline of its notices."""

    fall: KindSettings = Field(default_factory=KindSettings, title="Fall")
    sos: KindSettings = Field(default_factory=KindSettings, title="SOS")
    heart_rate: HeartRateSettings = Field(
        default_factory=HeartRateSettings, title="Heart rate beyond its limit"
    )
    signal_lost: SignalLostSettings = Field(default_factory=SignalLostSettings, title="No signal")
    unwatched: KindSettings = Field(default_factory=KindSettings, title="Not watched")
    fault: FaultSettings = Field(default_factory=FaultSettings, title="Fault")
    inactive: InactiveSettings = Field(default_factory=InactiveSettings, title="Not moving about")
    doffed: DoffedSettings = Field(default_factory=DoffedSettings, title="Wearable taken off")
    no_heart_rate: NoHeartRateSettings = Field(default_factory=NoHeartRateSettings, title="No heart rate")
    battery_low: BatterySettings = Field(default_factory=BatterySettings, title="Battery low")


ALERT_KINDS: tuple[AlertKind, ...] = tuple(AlertKinds.model_fields)
LATCHED_KINDS: tuple[AlertKind, ...] = ("fall", "sos")
"""These stay open, and repeat, until someone answers. Any other has a condition that clears it."""
NOTICE_FIELDS = (
    "type", "event_type", "id", "notice", "wearer", "wearer_name", "kind", "stage", "open", "latched", "time",
    "notice_time", "cause", "outcome", "false_alarm", "headline", "severity", "title", "message",
)  # fmt: skip
"""What a channel's placeholders may name."""


class EscalationSettings(Section):
    after: Seconds
    notify: tuple[ActionEntry, ...] = Field(min_length=1)


class HeartbeatSettings(Section):
    url: HttpUrl
    every: Seconds = Field(default=60.0, ge=1)


class AlertSettings(AlertKinds):
    notify: tuple[ActionEntry, ...] = ()
    repeat: Seconds = Field(default=180.0, ge=1)
    escalate: tuple[EscalationSettings, ...] = ()
    heartbeat: HeartbeatSettings | None = None

    @model_validator(mode="after")
    def _has_a_first_line(self) -> Self:
        if self.escalate and not self.notify:
            raise SettingError(
                "only a fall or an SOS escalates; add alerts.notify for who hears first", "escalate"
            )
        return self

    @property
    def channel_count(self) -> int:
        """The broker aside."""
        return len(self.notify) + sum(len(step.notify) for step in self.escalate)

    def overridden_by(self, own: AlertKinds) -> AlertKinds:
        """These settings, with whatever keys one wearer sets differently."""
        kinds: dict[str, KindSettings] = {}
        for kind in ALERT_KINDS:
            changes = getattr(own, kind)
            changed = {key: getattr(changes, key) for key in changes.model_fields_set}
            kinds[kind] = getattr(self, kind).model_copy(update=changed)
        return own.model_copy(update=kinds)
