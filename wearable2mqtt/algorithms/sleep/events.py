"""Events of the sleep detector."""

from dataclasses import dataclass, field
from typing import Any

from wearable2mqtt.algorithms.events import Event, TimeFormat, rounded_s
from wearable2mqtt.algorithms.names import SleepState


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


@dataclass
class Trace:
    """A night epoch by epoch, from going to bed, for drawing."""

    states: str = ""
    """A letter an epoch: S asleep, W awake, D doffed, - no data."""
    movement: list[int] = field(default_factory=list)
    """From 0 to 100."""
    heart_rate_bpm: list[int] = field(default_factory=list)
    """0 where there was none."""


@dataclass(kw_only=True)
class SleepSummary(Event):
    """`time_s` is the last waking. If the wearer goes back to sleep, a longer summary replaces this one."""

    type = "sleep_summary"
    time_fields = ("periods", "in_bed")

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

    def payload(self, time_format: TimeFormat = rounded_s) -> dict[str, Any]:
        """Without the trace, which is too long to publish."""
        return {key: value for key, value in super().payload(time_format).items() if key != "trace"}
