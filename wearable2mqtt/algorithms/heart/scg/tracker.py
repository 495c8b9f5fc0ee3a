"""Following the heartbeat in one placement's acceleration."""

import math
from typing import NamedTuple

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.scg.beats import Beat, beats_after, systole_times_s
from wearable2mqtt.algorithms.heart.scg.cancelling import RECTIFYING, keeps_step
from wearable2mqtt.algorithms.heart.scg.clipping import clips
from wearable2mqtt.algorithms.heart.scg.energy_phases import ENERGY_BAND, ENERGY_DETECTORS, energy_beats
from wearable2mqtt.algorithms.heart.scg.events import HeartPhase
from wearable2mqtt.algorithms.heart.scg.matching import TINY
from wearable2mqtt.algorithms.heart.scg.options import CancellingName, PhaseDetectorName
from wearable2mqtt.algorithms.heart.scg.points import MIN_POINTS_RATE_HZ, POINT_NAMES
from wearable2mqtt.algorithms.heart.scg.pulse import Pulse, PulseFinder
from wearable2mqtt.algorithms.heart.scg.rhythm import MIN_INTERVALS, in_time
from wearable2mqtt.algorithms.heart.scg.source import MIN_RATE_HZ, WINDOW_S, VibrationSource
from wearable2mqtt.algorithms.heart.scg.vibration import CHEST_BAND, LIMB_BAND, RATE_HZ, cells
from wearable2mqtt.algorithms.heart.scg.vitals import VitalsReporter
from wearable2mqtt.algorithms.names import LIMBS, Placement
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stream import Stream

__all__ = ["MIN_RATE_HZ", "ScgReading", "ScgTracker"]

SHORTEST_WINDOW_S = 4.0
READING_SPAN_S = 8.0
MAX_LAST_BEAT_AGE_S = 2.0
"""On top of two periods. Older beats say nothing about now."""
MAX_STEP_GAP_S = 10.0
"""After a longer break a pulse must prove itself anew."""


class ScgReading(NamedTuple):
    time_s: float
    """The centre of the window."""
    bpm: float
    quality: float


class ScgTracker:
    """On the chest it also emits each beat's phases and the vitals. A limb gives only the rate."""

    def __init__(
        self,
        body: Body,
        placement: Placement,
        detector_name: PhaseDetectorName,
        cancelling_name: CancellingName,
    ) -> None:
        self.body, self.placement = body, placement
        self.source = VibrationSource(body, placement, cancelling_name)
        self._energy_detector = ENERGY_DETECTORS.get(detector_name)
        self._finder = PulseFinder()
        self._vitals = VitalsReporter(body)
        self._searched_s = self._last_beat_s = self._last_phase_s = -math.inf

    @property
    def cancels_motion(self) -> bool:
        """A second chest sensor is delivering, so the pulse is worth seeking in movement too."""
        return self.source.far is not None

    def step(self) -> ScgReading | None:
        """Call every second while inertial sensing is wanted here. None means no pulse just now."""
        self._vitals.expire()
        stream = self.body.stream(self.placement, "acc")
        second = stream and stream.last_second()
        if not stream or not second or second.samples < MIN_RATE_HZ * 0.6 or stream.rate_hz() < MIN_RATE_HZ:
            return None
        self._watch_range(stream)
        if not self.source.prepare(stream, second.variance):
            return None
        window = self.source.window(stream, LIMB_BAND if self.placement in LIMBS else CHEST_BAND)
        if not (pulse := self._pulse(stream, window)):
            return None
        if self.placement in LIMBS:
            return self._reading(systole_times_s(window, pulse), pulse)
        up = np.array(second.mean) / (math.hypot(*second.mean) + TINY)
        return self._follow_chest(stream, window, pulse, up)

    def pause(self) -> None:
        """The calls to `step` stop for now."""
        self._vitals.withdraw()

    def _watch_range(self, stream: Stream) -> None:
        for watched in (stream, self.source.far):
            if watched and clips(watched, self.body.now_s):
                self.body.site(watched.placement).wider_range = True

    def _pulse(self, stream: Stream, window: Series) -> Pulse | None:
        if window.size < cells(SHORTEST_WINDOW_S):
            return None
        if self.body.now_s - self._searched_s > MAX_STEP_GAP_S:
            self._finder = PulseFinder()
        self._searched_s = self.body.now_s
        pulse = self._finder.find(window.values)
        if not pulse or not self._cancelled_lately:
            return pulse
        return None if keeps_step(stream.recent(WINDOW_S), pulse.rhythm.period / RATE_HZ) else pulse

    @property
    def _cancelled_lately(self) -> bool:
        return self.body.now_s - self.source.cancelled_s < WINDOW_S

    def _follow_chest(self, stream: Stream, window: Series, pulse: Pulse, up: Floats) -> ScgReading | None:
        period_s = pulse.rhythm.period / RATE_HZ
        beats = beats_after(self._last_beat_s + 0.6 * period_s, window, pulse, up, self._shows_points(stream))
        if beats:
            self._last_beat_s = beats[-1].systole_s
        self._vitals.add(beats, stream, 60 / period_s)
        if self._energy_detector:
            time_s, vibration = self.source.window(stream, ENERGY_BAND)
            # Total acceleration swings as the part along gravity does. Two sensors may leave only z.
            axis = up if vibration[:, :2].any() else np.array([0.0, 0.0, 1.0])
            wave = Series(time_s, vibration @ axis)
            beats = energy_beats(self._energy_detector, wave, pulse.rhythm.period, self._vitals.beats)
            times_s = np.array([beat.systole_s for beat in beats])
        else:
            times_s = systole_times_s(window, pulse)
        for beat in beats:
            if beat.systole_s > self._last_phase_s + 0.5 * period_s:
                self._emit(beat)
        return self._reading(times_s, pulse)

    def _shows_points(self, stream: Stream) -> bool:
        rectified = self._cancelled_lately and self.source.cancelling_name in RECTIFYING
        return stream.rate_hz() >= MIN_POINTS_RATE_HZ and not rectified

    def _emit(self, beat: Beat) -> None:
        self._last_phase_s = beat.systole_s
        points = {name: beat.points_s.get(name) for name in POINT_NAMES}
        self.body.emit(HeartPhase(time_s=beat.systole_s, diastole=beat.diastole_s, points=points))

    def _reading(self, times_s: Floats, pulse: Pulse) -> ScgReading | None:
        period_s = pulse.rhythm.period / RATE_HZ
        if not len(times_s) or self.body.now_s - times_s[-1] > 2 * period_s + MAX_LAST_BEAT_AGE_S:
            return None
        times_s = times_s[times_s >= times_s[-1] - READING_SPAN_S]
        intervals_s = times_s[1:] - times_s[:-1]
        regular = in_time(intervals_s, period_s)
        if np.count_nonzero(regular) < MIN_INTERVALS:
            return None
        centre_s = float((times_s[1:] - intervals_s / 2)[regular].mean())
        return ScgReading(centre_s, 60 / float(intervals_s[regular].mean()), pulse.quality)
