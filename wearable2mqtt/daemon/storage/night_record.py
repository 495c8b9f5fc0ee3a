"""A night or a nap, as it is stored."""

from dataclasses import asdict, dataclass, fields
from datetime import datetime, tzinfo
from typing import Any

from wearable2mqtt.algorithms.sleep.epochs import EPOCH_S, PER_MINUTE
from wearable2mqtt.algorithms.sleep.events import SleepSummary
from wearable2mqtt.errors import InputError

COLLECTION = "nights"
FORMAT = 1
FIRST_REAL_TIME_S, LAST_REAL_TIME_S = 1e9, 1e10
"""Other times count from a recording's start, or from a device's."""


@dataclass(frozen=True, kw_only=True)
class Night:
    wearer: str
    in_bed_s: float
    """Seconds since 1970, so that a change of daylight saving alters no duration."""
    nap: bool
    total_sleep_min: float
    onset_latency_min: float | None
    wake_after_onset_min: float
    efficiency: float | None
    awakenings: int
    resting_heart_rate: float | None
    unmonitored_min: float
    states: str
    movement: list[int]
    heart_rate_bpm: list[int]
    stages: str = ""
    """These four are those of `Trace`."""
    cut_short: bool = False
    so_far: bool = False
    """The wearer may yet sleep on, and a finished night will replace this one."""

    @classmethod
    def of(cls, summary: SleepSummary, wearer: str, in_bed_s: float) -> "Night":
        figures = {field.name: getattr(summary, field.name) for field in fields(summary)}
        return cls._from(figures | asdict(summary.trace) | {"wearer": wearer, "in_bed_s": round(in_bed_s)})

    @classmethod
    def from_document(cls, document: dict[str, Any]) -> "Night":
        if document["format"] > FORMAT:
            raise InputError("these nights were stored by a newer wearable2mqtt; upgrade to read them")
        return cls._from(document)

    @classmethod
    def _from(cls, values: dict[str, Any]) -> "Night":
        return cls(**{field.name: values[field.name] for field in fields(cls) if field.name in values})

    def document(self) -> dict[str, Any]:
        return {"format": FORMAT, **asdict(self)}

    @property
    def woke_s(self) -> float:
        return self.time_of(len(self.states))

    @property
    def asleep_s(self) -> float:
        return self.in_bed_s + 60 * (self.onset_latency_min or 0)

    def stage_min(self, stage: str) -> float | None:
        """Of light, deep or rem."""
        return self.stages.count(stage[0]) / PER_MINUTE if self.stages else None

    @property
    def efficiency_percent(self) -> int | None:
        return None if self.efficiency is None else round(100 * self.efficiency)

    @property
    def on_wall_clock(self) -> bool:
        return FIRST_REAL_TIME_S <= self.in_bed_s < LAST_REAL_TIME_S

    def time_of(self, epoch: int) -> float:
        return self.in_bed_s + EPOCH_S * epoch

    def date(self, zone: tzinfo | None) -> str:
        """A night belongs to the day on which it ends."""
        return local(self.woke_s, zone).date().isoformat() if self.on_wall_clock else ""

    def clocks_changed(self, zone: tzinfo | None) -> bool:
        ends_s = self.in_bed_s, self.woke_s
        return self.on_wall_clock and len({local(end_s, zone).utcoffset() for end_s in ends_s}) > 1

    def clock(self, time_s: float, zone: tzinfo | None) -> str:
        if self.on_wall_clock:
            return f"{local(time_s, zone):%H:%M}"
        hours, minutes = divmod(int(abs(time_s) // 60), 60)
        return f"{'−' * (time_s < 0)}{hours}:{minutes:02}"


def local(wall_s: float, zone: tzinfo | None) -> datetime:
    """No zone means the system's own."""
    return datetime.fromtimestamp(wall_s, zone).astimezone(zone)
