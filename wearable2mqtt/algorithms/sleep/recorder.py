"""From the body's seconds to epochs, read from the first device that is worn."""

import math
from typing import TYPE_CHECKING

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.events import HeartRate
from wearable2mqtt.algorithms.liveness import Cadence
from wearable2mqtt.algorithms.sleep.epochs import (
    DOFFED,
    EPOCH_S,
    MISSING,
    NOT_MEASURED,
    Epoch,
    MovementTally,
)
from wearable2mqtt.algorithms.stream import Stream

if TYPE_CHECKING:
    from wearable2mqtt.algorithms.sleep.counts import EpochCounter

WALK_STEPS = 10
WALK_PAUSE_S = 15
LATE_SAMPLE = 1.5
COUNT_MARGIN_S = 3
MAX_COUNTS = 32_000
LEAST_HEART_QUALITY = 0.5
HEART_RATE_LASTS_S = 10


class EpochRecorder:
    def __init__(self, body: Body, with_counts: bool) -> None:
        self.body = body
        self.monitoring = False
        """A worn accelerometer is sending."""
        self.walking = False
        self.active_s = 0
        """A count of the seconds in which the wearer moved, buzzes left out."""
        self._stream: Stream | None = None
        self._tally = MovementTally()
        self._cadence = Cadence()
        self._counter: EpochCounter | None = None
        if with_counts:
            from wearable2mqtt.algorithms.sleep import counts

            self._counter = counts.EpochCounter()
        self._rates_bpm: list[float] = []
        self._rate_good_to_s = math.inf
        self._out_of_bed = False
        self._steps = self._steps_before_walk = body.steps
        self._stepped_s = -math.inf

    def step(self, now_s: float) -> None:
        body, stream = self.body, self._worn_stream()
        if stream is not None and stream is not self._stream:
            self._stream, self._tally, self._cadence = stream, MovementTally(), Cadence()
        if self._stream and (second := self._stream.last_second()):
            self._cadence.hear(now_s)
            if not (buzz := body.sites[self._stream.placement].buzzing_s)[0] < now_s < buzz[1] + 1:
                self.active_s += self._tally.add(second)
        self._tally.tick()
        self.monitoring = stream is not None and now_s <= self._cadence.silent_from_s
        if body.heart_rate_bpm:
            self._note_heart_rate(body.heart_rate_bpm, now_s)
        self.walking = body.steps != self._steps and self._took_steps(now_s)
        self._out_of_bed |= self.walking or body.fallen

    def close(self, end_s: float) -> Epoch:
        epoch, cadence = self._tally.close(), self._cadence
        sampled = end_s - cadence.heard_s < max(EPOCH_S, LATE_SAMPLE * cadence.interval_s)
        if self._stream and self.monitoring and sampled and end_s > self.body.now_s - EPOCH_S:
            epoch = epoch._replace(
                counts=self._counts(self._stream, end_s),
                heart_rate_bpm=round(sum(self._rates_bpm) / max(len(self._rates_bpm), 1)),
                out_of_bed=self._out_of_bed,
            )
        else:
            epoch = epoch._replace(wear=DOFFED if self.body.worn is False else MISSING)
        self._rates_bpm, self._out_of_bed = [], False
        return epoch

    def _note_heart_rate(self, bpm: float, now_s: float) -> None:
        """Only while its reading is fresh and good: the body holds any reading until the next."""
        for event in reversed(self.body.emitted):
            if event.decided_s < now_s - 1:
                break
            if isinstance(event, HeartRate) and event.decided_s == now_s:
                good = event.quality >= LEAST_HEART_QUALITY
                self._rate_good_to_s = now_s + HEART_RATE_LASTS_S if good else -math.inf
                break
        if now_s < self._rate_good_to_s:
            self._rates_bpm.append(bpm)

    def _worn_stream(self) -> Stream | None:
        for site in self.body.sites.values():
            if site.worn and site.motion:
                return self.body.stream(site.placement, "acc")
        return None

    def _took_steps(self, now_s: float) -> bool:
        """Whether the steps that have just been counted complete a walk."""
        if now_s - self._stepped_s > WALK_PAUSE_S or self.body.steps < self._steps:
            self._steps_before_walk = min(self._steps, self.body.steps)
        self._steps, self._stepped_s = self.body.steps, now_s
        recent = now_s - self.body.last_step_s < WALK_PAUSE_S
        return recent and self._steps - self._steps_before_walk >= WALK_STEPS

    def _counts(self, stream: Stream, end_s: float) -> int:
        if self._counter is None:
            return NOT_MEASURED
        start_s = end_s - EPOCH_S
        counts = self._counter.count(stream.raw(start_s - COUNT_MARGIN_S), start_s, end_s)
        return NOT_MEASURED if counts is None else min(counts, MAX_COUNTS)
