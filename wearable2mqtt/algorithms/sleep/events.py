"""Events of the sleep detector."""

from dataclasses import dataclass, field
from typing import Any, Literal

from wearable2mqtt.algorithms.events import Event, TimeFormat, rounded_s
from wearable2mqtt.algorithms.names import SleepState

MorningReason = Literal["up", "alarm", "data_ended"]


@dataclass(kw_only=True)
class Sleep(Event):
    type = "sleep"

    state: SleepState
    previous: SleepState

    @property
    def kind(self) -> str:
        return self.state


@dataclass(kw_only=True)
class GotUp(Event):
    type = "got_up"


@dataclass(kw_only=True)
class Bedtime(Event):
    """The night's sleep began at `time_s`. Once a night."""

    type = "bedtime"


@dataclass(kw_only=True)
class UpInNight(Event):
    """The wearer got up, and it is too early to be the morning."""

    type = "up_in_night"


@dataclass(kw_only=True)
class BackToBed(Event):
    type = "back_to_bed"


@dataclass(kw_only=True)
class Morning(Event):
    """The wearer is up for the day, having woken at `time_s`. Once a night."""

    type = "morning"

    reason: MorningReason


@dataclass
class Trace:
    """A night epoch by epoch, from going to bed, for drawing."""

    states: str = ""
    """A letter an epoch: S asleep, W awake, D doffed, - no data."""
    movement: list[int] = field(default_factory=list)
    """From 0 to 100."""
    heart_rate_bpm: list[int] = field(default_factory=list)
    """0 where there was none."""
    stages: str = ""
    """`states` with l, d or r in the place of S, for light, deep and REM. Empty without a heart rate."""


@dataclass(kw_only=True)
class SleepSummary(Event):
    """`time_s` is the last waking. If the wearer goes back to sleep, a longer summary replaces this one."""

    type = "sleep_summary"
    time_fields = ("periods", "in_bed", "stages")

    periods: list[tuple[float, float]]
    total_sleep_min: float
    onset_latency_min: float | None
    wake_after_onset_min: float
    efficiency: float | None
    """From 0 to 1."""
    awakenings: int
    resting_heart_rate: float | None
    unmonitored_min: float
    nap: bool
    in_bed: float | None = None
    trace: Trace = field(default_factory=Trace, repr=False)
    cut_short: bool = False
    """The data ended during sleep, so `time_s` is no waking."""
    stages: list[tuple[float, float, str]] | None = None
    stage_min: dict[str, float] | None = None
    message: str = ""

    def payload(self, time_format: TimeFormat = rounded_s) -> dict[str, Any]:
        """Without the trace, which is too long to publish."""
        return {key: value for key, value in super().payload(time_format).items() if key != "trace"}
