"""One placement's PPG: switching it, letting it settle, and reading it while it is on."""

import math

from wearable2mqtt.algorithms.body import Body, PulseCheck, Site
from wearable2mqtt.algorithms.heart.ppg.beats import SPAN_S
from wearable2mqtt.algorithms.heart.ppg.cleaning import WINDOW_S
from wearable2mqtt.algorithms.heart.ppg.tracker import (
    SHORTEST_CELLS,
    SHORTEST_HINTED_CELLS,
    PpgModel,
    PpgTracker,
)
from wearable2mqtt.algorithms.heart.readings import READING_EVERY_S, Source
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.stream import Stream

SETTLING_S = 2.0
MAX_AGE_S = 2.0
FORGET_AFTER_S = 30.0
"""After a longer silence, the track and the evidence for it say nothing any more."""
ACC_MARGIN_S = 0.3
MIN_ACC_HZ = 8.0


class OpticalSource(Source):
    name = "ppg"

    def __init__(self, body: Body, site: Site, stream: Stream, model: PpgModel | None = None) -> None:
        super().__init__(body, site)
        self.patience_s = 2 * READING_EVERY_S
        self.needed = False
        """For the heart rate, as opposed to another detector's request."""
        self.needed_until_s = -math.inf
        self._stream, self._model = stream, model
        self._tracker: PpgTracker | None = None
        self._switched_on_s = self._tracked_s = -math.inf
        self._never_switched = True

    @property
    def delivering(self) -> bool:
        return self._stream.age_s <= MAX_AGE_S

    def switch(self, on: bool) -> None:
        if on == self.site.ppg_on and not self._never_switched:
            return
        now_s, first_s = self.body.now_s, self._stream.first_s
        # A stream that began in this very second was on before the first decision could be made.
        self._switched_on_s = first_s if now_s - 1 <= first_s < now_s else now_s
        self.site.ppg_on, self._never_switched = on, False
        self._stream.usable_from_s, self._tracker = math.inf, None
        self.break_run()
        self._settle()

    def step(self, hint_bpm: float | None) -> None:
        """`hint_bpm` is the wearer's rate as last known, if that was a moment ago."""
        now_s = self.body.now_s
        if not self.site.ppg_on:
            return
        self._settle()
        if now_s - self._tracked_s < READING_EVERY_S or not self.delivering:
            return
        light = self._stream.grid(now_s - SPAN_S)
        cells = light.between(now_s - WINDOW_S - 2 / GRID_HZ, now_s).size
        if cells < (SHORTEST_HINTED_CELLS if hint_bpm else SHORTEST_CELLS):
            return
        if self._tracker is None or now_s - self._tracked_s > FORGET_AFTER_S:
            self._tracker = PpgTracker(now_s, hint_bpm, self._model)
        self._tracked_s = now_s
        acc = self.body.stream(self.site.placement, "acc")
        fast_enough = acc and acc.rate_hz() >= MIN_ACC_HZ
        acceleration = acc.grid(now_s - WINDOW_S - ACC_MARGIN_S) if acc and fast_enough else None
        reading, pulse = self._tracker.update(now_s, light, acceleration)
        if pulse is not None:
            self.site.pulse = PulseCheck(now_s, pulse)
        if reading:
            self.record(reading)

    def _settle(self) -> None:
        """A device starts some time after being asked, so settling counts from its first sample."""
        if self.site.ppg_on and self._stream.usable_from_s == math.inf:
            self._stream.usable_from_s = self._switched_on_s
            times = self._stream.raw(self._switched_on_s).time_s
            self._stream.usable_from_s = float(times[0]) + SETTLING_S if len(times) else math.inf
