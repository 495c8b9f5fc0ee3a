"""Events of the sleep detector."""

from dataclasses import dataclass

from wearable2mqtt.algorithms.events import Event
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


@dataclass(kw_only=True)
class SleepSummary(Event):
    type = "sleep_summary"
    time_fields = ("periods",)

    periods: list[tuple[float, float]]
    total_sleep_min: float
    onset_latency_min: float | None
    wake_after_onset_min: float
    efficiency: float | None
    awakenings: int
    resting_heart_rate: float | None
    unmonitored_min: float
    nap: bool
