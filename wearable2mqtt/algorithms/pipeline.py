"""One wearer's detectors, run in step with the samples. Live and recorded data take the same path."""

import math
from collections.abc import Callable, Iterable
from contextlib import nullcontext
from typing import cast

from wearable2mqtt.algorithms.activity.detector import ActivityDetector
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.description import DetectorDescription
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.detector import FallDetector
from wearable2mqtt.algorithms.gestures.detector import GestureDetector
from wearable2mqtt.algorithms.heart.detector import HeartDetector
from wearable2mqtt.algorithms.names import LIMBS, Placement, Sensor
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.probation import Probation, TimeLimit
from wearable2mqtt.algorithms.registry import added_detectors, all_detectors, built_in_detectors
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.algorithms.sleep.detector import SleepDetector
from wearable2mqtt.algorithms.steps.detector import StepDetector
from wearable2mqtt.algorithms.stream import Stream
from wearable2mqtt.algorithms.wear.detector import WearDetector

LONG_SILENCE_S = 600
SILENT_STEP_S = 60

FailureHandler = Callable[[str, Exception], None]


class Pipeline:
    """`add` blocks of samples, then `advance` to a time up to which every stream is complete.

    With `on_failure`, a built-in detector that raises is reported by name and the others go on. Another
    package's detector never raises: it ends up in `switched_off`, as it does for passing `time_limit`.
    """

    def __init__(
        self,
        options: PipelineOptions | None = None,
        on_failure: FailureHandler | None = None,
        *,
        time_limit: TimeLimit = nullcontext,
    ) -> None:
        options = options or PipelineOptions()
        self.body = body = Body(options.age_years)
        self.detectors: dict[str, Detector] = {}
        self.descriptions: dict[str, DetectorDescription] = {}
        for name, description in all_detectors().items():
            own, built_in = options.detectors.get(name, description.options()), name in built_in_detectors()
            if built_in:
                self.detectors[name] = description.make(body, getattr(options, name, own))
            elif own is not None:
                self.detectors[name] = Probation(body, description, own, time_limit)
            if name in self.detectors:
                self.descriptions[name] = description
        self.steps = cast(StepDetector, self.detectors["steps"])
        self.falls = cast(FallDetector, self.detectors["falls"])
        self.wear = cast(WearDetector, self.detectors["wear"])
        self.activity = cast(ActivityDetector, self.detectors["activity"])
        self.heart = cast(HeartDetector, self.detectors["heart"])
        self.sleep = cast(SleepDetector, self.detectors["sleep"])
        self.gestures = cast(GestureDetector, self.detectors["gestures"])
        self.essentials_only = False
        """Set while the processor cannot keep up."""
        self._on_failure = on_failure
        self._heard_s = -math.inf
        self._limbs: list[Stream] = []

    @property
    def switched_off(self) -> dict[str, str]:
        """Other packages' detectors that do not run, each with the reason."""
        tried = {name: each for name, each in self.detectors.items() if isinstance(each, Probation)}
        reasons = {name: each.switched_off for name, each in tried.items() if each.switched_off}
        return {**added_detectors().faults, **reasons}

    def declare(self, placement: Placement, sensors: Iterable[Sensor]) -> None:
        """Say what a device can deliver, so that a PPG that is off can still be asked for."""
        for sensor in sensors:
            self.body.site(placement).sensors.add(sensor)
            if (placement, sensor) not in self.body.all_streams:
                stream = self.body.all_streams[placement, sensor] = Stream(placement, sensor, self.body.clock)
                if sensor == "acc" and placement in LIMBS:
                    self._limbs.append(stream)

    def start_at(self, time_s: float) -> None:
        """Start the clock without waiting for a sample."""
        self.body.clock.now_s = self._heard_s = float(math.floor(time_s))

    def add(self, samples: Samples) -> None:
        key = samples.placement, samples.sensor
        if key not in self.body.all_streams:
            self.declare(samples.placement, [samples.sensor])
        self.body.all_streams[key].append(samples.time_s, samples.values)

    def advance(self, until_s: float) -> list[Event]:
        """Step the detectors through each whole second up to `until_s`, and return what they found."""
        clock = self.body.clock
        if clock.now_s == -math.inf:
            first_s = min((stream.first_s for stream in self.body.all_streams.values()), default=math.inf)
            if first_s > until_s:
                return []
            self.start_at(first_s)
        while clock.now_s + 1 <= until_s and (step_s := self._next_step_s()) <= until_s:
            clock.now_s = step_s
            for name, detector in self.detectors.items():
                if not self.essentials_only or self.descriptions[name].essential:
                    self._guarded(name, detector.step)
        return self.take_events()

    def hurry_gestures(self) -> list[Event]:
        """Look for gestures in the very newest samples, without waiting for slower streams."""
        clock, newest_s = self.body.clock, -math.inf
        for stream in self._limbs:
            newest_s = max(newest_s, stream.head_s)
        if self.gestures.names and newest_s > clock.now_s > -math.inf and newest_s >= self.gestures.due_s:
            stepped_s, clock.now_s = clock.now_s, newest_s
            try:
                self._guarded("gestures", self.gestures.step)
            finally:
                clock.now_s = stepped_s
        return self.take_events()

    def finish(self) -> list[Event]:
        """The data has ended: run to its last sample and settle what is pending."""
        last_s = max((stream.head_s for stream in self.body.all_streams.values()), default=-math.inf)
        if last_s == -math.inf:
            return []
        events = self.advance(last_s)
        self.body.clock.now_s = max(last_s, self.body.now_s)
        for name, detector in self.detectors.items():
            self._guarded(name, detector.finish)
        return events + self.take_events()

    def take_events(self) -> list[Event]:
        """Events not yet handed out, such as those that a command to a detector caused."""
        events, self.body.emitted = self.body.emitted, []
        return events

    def _next_step_s(self) -> float:
        now_s, streams = self.body.clock.now_s, self.body.all_streams.values()
        if now_s - self._heard_s > LONG_SILENCE_S:
            self._heard_s = max([self._heard_s, *(stream.latest_s for stream in streams)])
        if now_s - self._heard_s <= LONG_SILENCE_S:
            return math.floor(now_s) + 1.0
        resumes_s = min((stream.next_after(now_s) for stream in streams), default=math.inf)
        return float(math.ceil(min(resumes_s, now_s + SILENT_STEP_S)))

    def _guarded(self, name: str, work: Callable[[], None]) -> None:
        try:
            work()
        except Exception as error:
            if self._on_failure is None:
                raise
            self._on_failure(name, error)
