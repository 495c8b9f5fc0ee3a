"""What the detectors of one wearer share: the streams, each other's conclusions, and a way to emit."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import (
    PLACEMENTS,
    ActivityState,
    MotionState,
    Placement,
    Sensor,
    SleepState,
)
from wearable2mqtt.algorithms.stream import SampleClock, Stream


class PulseCheck(NamedTuple):
    """The verdict on one full window of a switched-on PPG."""

    time_s: float
    found: bool


@dataclass
class Site:
    """One placement on the body, and the device there. Each group of fields has one writer."""

    placement: Placement
    sensors: set[Sensor] = field(default_factory=set)
    """What the device can deliver, whether or not it does now."""

    # The device, through the daemon. None where it cannot tell.
    charging: bool | None = None
    skin_contact: bool | None = None
    buzzing_s: tuple[float, float] = (-math.inf, -math.inf)
    """Start and end of the last buzz, which is not the wearer's movement."""

    # The wear detector.
    worn: bool | None = None
    motion: MotionState | None = None

    # The heart detector.
    ppg_on: bool = False
    pulse: PulseCheck | None = None
    wider_range: bool = False
    """The accelerometer clips, so the device should choose a wider range if it has one."""

    # Any detector, under its own name.
    ppg_wanted_by: set[str] = field(default_factory=set)
    gyro_wanted_by: set[str] = field(default_factory=set)

    # The heart detector again.
    faster_acc: bool = False
    """The pulse is being felt for, so a slow accelerometer should give 25 Hz if it can."""


class Body:
    def __init__(self, age_years: float | None = None) -> None:
        self.age_years = age_years
        self.clock = SampleClock()
        self.sites: dict[Placement, Site] = {}
        self.all_streams: dict[tuple[Placement, Sensor], Stream] = {}
        """For the pipeline. Detectors use `stream` and `streams`, which hide those yet to start."""
        self.emitted: list[Event] = []

        self.worn: bool | None = None
        self.sleep: SleepState = "unknown"
        self.heart_rate_bpm: float | None = None
        self.steps = 0
        self.last_step_s = -math.inf
        self.activity: ActivityState | None = None
        self.gestured_s = -math.inf
        """The end of the last gesture that no sleeper would make."""
        self.fallen = False
        """From a suspected fall until the wearer is up again: stillness is then neither doffed nor asleep."""

    @property
    def now_s(self) -> float:
        return self.clock.now_s

    def site(self, placement: Placement) -> Site:
        if placement not in self.sites:
            self.sites[placement] = Site(placement)
            self.sites = {known: self.sites[known] for known in PLACEMENTS if known in self.sites}
        return self.sites[placement]

    def stream(self, placement: Placement, sensor: Sensor) -> Stream | None:
        stream = self.all_streams.get((placement, sensor))
        return stream if stream and stream.first_s <= self.clock.now_s else None

    def streams(self, sensor: Sensor, placements: Iterable[Placement] | None = None) -> list[Stream]:
        """That sensor's streams which have started, in the order of `placements`."""
        chosen = self.sites if placements is None else placements
        return [stream for placement in chosen if (stream := self.stream(placement, sensor))]

    def emit(self, event: Event, decided_s: float | None = None) -> None:
        event.decided_s = self.clock.now_s if decided_s is None else decided_s
        self.emitted.append(event)
