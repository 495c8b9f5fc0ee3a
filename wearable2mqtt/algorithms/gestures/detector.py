"""Spotting taught and built-in gestures in the stream."""

import math
from dataclasses import replace
from typing import Any, Literal, NamedTuple, get_args

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.gestures.builtin import BUILTIN_TRIGGER, judge_builtin
from wearable2mqtt.algorithms.gestures.dialling import Dialling
from wearable2mqtt.algorithms.gestures.events import ContactProblem, Gesture, GestureWarning
from wearable2mqtt.algorithms.gestures.examples import ALL_SENSORS, Example, cut, grids_around
from wearable2mqtt.algorithms.gestures.lesson import Lesson
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.movements import MIN_MOVEMENT_S, NEVER, Span, could_be_gesture
from wearable2mqtt.algorithms.gestures.optical.movements import OpticalMovement
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES, GestureOptions, folded
from wearable2mqtt.algorithms.gestures.recogniser import Recogniser, Verdict
from wearable2mqtt.algorithms.gestures.shaking import ShakingJudge
from wearable2mqtt.algorithms.gestures.watchers import InertialWatcher, OpticalWatcher
from wearable2mqtt.algorithms.names import LIMBS, Placement, Sensor
from wearable2mqtt.algorithms.resampling import CELL_REACH_S, MAX_GAP_S
from wearable2mqtt.algorithms.stream import HISTORY_S, Stream

NAME = "gestures"
SILENT_S = 5.0
"""After so long without samples, another limb's device is listened to."""
LAG_S = 1.5
"""How long a movement waits for the packets of a second sensor."""
WARNING_INTERVAL_S = 600.0
DURATION_SLACK, JOINED_DURATION_SLACK = 2.0, 1.6
JOIN_GAP_S = 1.8
JOINED_DISCOUNT = 0.8
"""Of the confidence: everyday movement offers many more series than single movements."""
WAKING_CONFIDENCE = 0.6
"""A sleeper's movements stay below this."""
BREATHER_S = 2.0
"""Shaking that goes on after no longer a pause is the same call for help."""
_ACCELEROMETER: frozenset[Sensor] = frozenset({"acc"})


Kind = Literal["taught", "joined", "builtin", "shaking"]
KINDS: tuple[Kind, ...] = get_args(Kind)
"""In order of precedence, when one movement could be either."""


class _Candidate(NamedTuple):
    decided_s: float
    kind: Kind
    span: Span
    placement: Placement
    optical: OpticalMovement | None = None


class GestureDetector(Detector):
    """May be stepped at any moment, and at an earlier one after that; the events stay the same."""

    def __init__(self, body: Body, options: GestureOptions) -> None:
        super().__init__(body)
        self.options = options
        self.model: GestureModel | None = None
        self.last_trigger: Example | None = None
        """The movement behind the last taught gesture, ready to serve as a counter-example."""
        self._builtin = options.builtin
        self._sos: str | None = None
        self._called_to_s = -math.inf
        self._dial_names: tuple[str, ...] = ()
        self._dialling = Dialling(body)
        self.lesson: Lesson | None = None
        self._armed_until_s = self._reported_to_s = self._warned_s = self._stepped_s = -math.inf
        self._reconfigure()

    @property
    def names(self) -> tuple[str, ...]:
        """Every gesture that can be reported now."""
        return self._names

    @property
    def due_s(self) -> float:
        """A step before then cannot find a gesture, so packets until then need none of their own."""
        optical = self.model and self.model.recogniser.trigger is None
        if optical or self.lesson or self._waiting or self._dialling.is_open or self._inertial is None:
            return -math.inf
        # The last piece of a hesitant gesture may be as short as it likes.
        joining = self._stepped_s - self._series.end_s < JOIN_GAP_S + MAX_GAP_S
        return self._inertial.next_end_s(0.0 if joining else MIN_MOVEMENT_S)

    def enable_builtin(self, names: tuple[str, ...]) -> None:
        """Listen for just these built-in gestures, beside those of the options."""
        self._builtin = (*self.options.builtin, *names)
        self._reconfigure()

    def enable_dial(self, names: tuple[str, ...]) -> None:
        """Follow the wrist's turning after just these gestures, beside those of the options."""
        self._dial_names = names
        self._reconfigure()

    def reserve_for_sos(self, name: str | None) -> None:
        """This gesture wins over any other, is reported during a lesson, and as a shake may be kept up."""
        self._sos = name and folded(name)
        self._reconfigure()

    def use(self, model: GestureModel | None) -> None:
        """Spot this model's gestures from now on."""
        self.model, self.last_trigger = model, None
        self._reconfigure()

    def arm(self, duration_s: float) -> None:
        """Keep the PPG on for so long, if the model needs it."""
        self._armed_until_s = max(self.body.now_s, self._stepped_s) + duration_s
        self._ask_for_sensors()

    def teach(self, lesson: Lesson | None) -> None:
        """During a lesson all that device's sensors are on, and gestures but the SOS go to the lesson."""
        self.lesson = lesson
        self._ask_for_sensors()

    def step(self) -> None:
        if not self._names and not self.lesson:
            return
        if (now_s := float(self.body.now_s)) < self._stepped_s:
            if now_s > self._stepped_s - HISTORY_S:
                return
            # One device's clock leapt ahead; the others must not wait for that time to come.
            self._reconfigure()
        self._stepped_s = now_s
        if self.lesson:
            self.lesson.step()
        if self._costly_sensors:
            self._ask_for_sensors()
        if self._triggers:
            self._watch_acceleration(now_s)
        if self.model and self.model.recogniser.trigger is None:
            self._watch_light(now_s)
        if self._waiting:
            self._waiting.sort(key=lambda each: (each.decided_s, KINDS.index(each.kind)))
            while self._waiting and self._is_complete(self._waiting[0]):
                self._judge(self._waiting.pop(0))
        self._dialling.step(now_s)

    def finish(self) -> None:
        self.step()
        while self._waiting:
            self._judge(self._waiting.pop(0))
        self._dialling.close()

    def snapshot(self) -> dict[str, Any]:
        return self._dialling.snapshot()

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        self._dialling.restore(snapshot)

    def _reconfigure(self) -> None:
        taught = self.model.names if self.model else ()
        self._dialling.close()
        self._dialling.names = frozenset(map(folded, (*self.options.dial, *self._dial_names)))
        # A taught gesture replaces a built-in one of the same name; for an SOS, either will do.
        replaced = set(map(folded, taught))
        wanted = {*map(folded, self._builtin), *self._dialling.names} - replaced | {self._sos}
        self._listened = tuple(name for name in BUILTIN_GESTURES if name in wanted)
        self._names = (*taught, *(name for name in self._listened if name not in replaced))
        self._sensors = self.model.recogniser.sensors if self.model else frozenset()
        self._costly_sensors = self._sensors - {"acc"}
        self._limbs = tuple(sorted(LIMBS, key=lambda limb: not self.model or limb != self.model.placement))
        own_trigger = self.model.recogniser.trigger if self.model else None
        self._triggers = [each for each in {own_trigger, BUILTIN_TRIGGER if self._listened else None} if each]
        self._inertial: InertialWatcher | None = None
        self._optical: OpticalWatcher | None = None
        self._waiting: list[_Candidate] = []
        self._series = Span(*NEVER)
        self._shaking = ShakingJudge()
        self._ask_for_sensors()

    def _ask_for_sensors(self) -> None:
        body = self.body
        needed: Sensor = "acc" if self.model and self.model.recogniser.trigger else "ppg"
        able = (limb for limb in self._limbs if limb in body.sites and needed in body.sites[limb].sensors)
        home = next(able, None)
        armed = not self.options.armed_only or max(body.now_s, self._stepped_s) < self._armed_until_s
        for placement, site in body.sites.items():
            taught_here = self.lesson is not None and placement == self.lesson.placement
            used_here = placement == home
            _want(site.ppg_wanted_by, taught_here or (used_here and armed and "ppg" in self._sensors))
            _want(site.gyro_wanted_by, taught_here or (used_here and "gyro" in self._sensors))

    def _stream(self, sensor: Sensor, current: Stream | None) -> Stream | None:
        if current and current.placement == self._limbs[0] and current.age_s < SILENT_S:
            return current
        return next((each for each in self.body.streams(sensor, self._limbs) if each.age_s < SILENT_S), None)

    def _watch_acceleration(self, now_s: float) -> None:
        if (stream := self._stream("acc", self._inertial.stream if self._inertial else None)) is None:
            return
        if self._inertial is None or self._inertial.stream is not stream:
            self._inertial = InertialWatcher(
                stream, self._triggers, now_s - 2 * MAX_GAP_S, self._sos == "shake"
            )
        for trigger, span in self._inertial.poll(now_s, self.body.sites[stream.placement].buzzing_s):
            decided_s = _first_sample_s(stream, span.known_s + CELL_REACH_S)
            if self.model and trigger == self.model.recogniser.trigger:
                self._queue_taught(
                    self.model.recogniser, _Candidate(decided_s, "taught", span, stream.placement)
                )
            if self._listened and trigger == BUILTIN_TRIGGER:
                self._waiting.append(_Candidate(decided_s, "builtin", span, stream.placement))
        for span in self._inertial.vigorous:
            decided_s = _first_sample_s(stream, span.known_s + CELL_REACH_S)
            self._waiting.append(_Candidate(decided_s, "shaking", span, stream.placement))

    def _queue_taught(self, recogniser: Recogniser, candidate: _Candidate) -> None:
        """A gesture made more slowly than it was taught falls into pieces, so these are also tried joined."""
        span = candidate.span
        if could_be_gesture(span) and recogniser.has_time_for(span, DURATION_SLACK):
            self._waiting.append(candidate)
        if span.start_s - self._series.end_s > JOIN_GAP_S:
            self._series = span
            return
        self._series = span._replace(start_s=self._series.start_s)
        if could_be_gesture(self._series) and recogniser.has_time_for(self._series, JOINED_DURATION_SLACK):
            self._waiting.append(candidate._replace(kind="joined", span=self._series))

    def _watch_light(self, now_s: float) -> None:
        if (stream := self._stream("ppg", self._optical.stream if self._optical else None)) is None:
            return
        if self._optical is None or self._optical.stream is not stream:
            self._optical = OpticalWatcher(stream, now_s - 2 * MAX_GAP_S)
        buzz = Span(*self.body.sites[stream.placement].buzzing_s)
        for movement in self._optical.poll():
            span = movement.span
            if span.end_s < buzz.start_s or span.start_s > buzz.end_s:
                decided_s = _first_sample_s(stream, span.known_s + CELL_REACH_S / 4)
                self._waiting.append(_Candidate(decided_s, "taught", span, stream.placement, movement))

    def _is_complete(self, candidate: _Candidate) -> bool:
        """Sensors send their packets in turn, so another one may not have reached the movement's end yet."""
        if candidate.kind in ("builtin", "shaking") or self.body.now_s > candidate.decided_s + LAG_S:
            return True
        streams = (self.body.stream(candidate.placement, sensor) for sensor in self._sensors)
        end_s = candidate.span.end_s + 2 * CELL_REACH_S
        return not any(stream and end_s - LAG_S < stream.latest_s < end_s for stream in streams)

    def _judge(self, candidate: _Candidate) -> None:
        span, site = candidate.span, self.body.sites[candidate.placement]
        self._dialling.step(candidate.decided_s)
        if site.worn is False:
            return
        if candidate.kind == "shaking" and span.start_s < self._called_to_s + BREATHER_S:
            self._called_to_s = span.end_s
        spoken_for = span.start_s < self._reported_to_s or span.overlap(self._dialling.turned) > 0
        if span.start_s < self._called_to_s or (spoken_for and self._sos is None):
            return
        verdict, taught = self._verdict(candidate)
        is_sos = verdict is not None and folded(verdict.name) == self._sos
        if spoken_for and not is_sos:
            return
        if problem := self._contact_problem(candidate, site, verdict):
            if (time_s := (span.start_s + span.end_s) / 2) - self._warned_s > WARNING_INTERVAL_S:
                self._warned_s = time_s
                self.body.emit(GestureWarning(time_s=time_s, problem=problem), candidate.decided_s)
        elif verdict and self._is_sure(verdict, taught):
            self._report(candidate, verdict, taught, is_sos)
        elif verdict and self.lesson and candidate.kind == "taught":
            self.lesson.missed(verdict)

    def _is_sure(self, verdict: Verdict, taught: bool) -> bool:
        """A floor that was raised against false triggers does not mute a built-in SOS."""
        return verdict.confidence >= self.options.min_confidence or (not taught and verdict.name == self._sos)

    def _report(self, candidate: _Candidate, verdict: Verdict, taught: bool, is_sos: bool) -> None:
        body, span = self.body, candidate.span
        self._reported_to_s = span.end_s
        if is_sos:
            self._called_to_s = span.end_s
        if self.lesson:
            self.lesson.saw(verdict)
            if not is_sos or self.lesson.asked_for(verdict.name, span):
                return
            self.lesson.heard_sos(span)
        self.last_trigger = self._as_counter_example(candidate) if taught else None
        # A finger's twitch is too like a finger gesture to wake anyone.
        deliberate = is_sos or (verdict.confidence >= WAKING_CONFIDENCE and candidate.optical is None)
        if deliberate:
            body.gestured_s = span.end_s
        self._dialling.close()
        gesture = Gesture(
            time_s=(span.start_s + span.end_s) / 2,
            name=verdict.name,
            confidence=verdict.confidence,
            source=verdict.source,
            woke=deliberate and body.sleep == "asleep",
        )
        body.emit(gesture, candidate.decided_s)
        if self._dialling.names and (stream := body.stream(candidate.placement, "acc")):
            if judge_builtin(movement := self._movement(candidate), ("double_twist",)):
                self._dialling.learn_axis(movement.grids["acc"].between(span.start_s, span.end_s).values)
            self._dialling.follow(verdict.name, stream, candidate.decided_s, self.options)

    def _verdict(self, candidate: _Candidate) -> tuple[Verdict | None, bool]:
        """What it is, and whether that is a taught gesture. SOS beats taught, which beats built in."""
        if candidate.kind == "shaking":
            stream = self.body.all_streams[candidate.placement, "acc"]
            confidence = self._shaking.confidence(stream, candidate.span, self.body.fallen)
            return (Verdict("shake", confidence, "imu") if confidence else None), False
        if candidate.kind != "builtin":
            taught = self._taught_verdict(candidate)
            rivalled = taught and self._sos and self._sos in self._listened and candidate.optical is None
            sos = judge_builtin(self._movement(candidate), (str(self._sos),)) if rivalled else None
            return (sos, False) if sos else (taught, True)
        builtin = judge_builtin(self._movement(candidate), self._listened)
        # The model's own trigger may wait for a longer pause, so the model is asked now.
        if builtin and builtin.name != self._sos and self.model and self.model.recogniser.trigger:
            taught = self._taught_verdict(candidate)
            if taught and self._is_sure(taught, True):
                return taught, True
        return builtin, False

    def _movement(self, candidate: _Candidate, sensors: frozenset[Sensor] = _ACCELEROMETER) -> Example:
        span = candidate.span
        return Example(None, span, grids_around(self.body, candidate.placement, span, sensors))

    def _taught_verdict(self, candidate: _Candidate) -> Verdict | None:
        movement = self._movement(candidate, self._sensors | _ACCELEROMETER)
        verdict = self.model.recogniser.judge(movement, spare_hopeless=True) if self.model else None
        if verdict and candidate.kind == "joined":
            return verdict._replace(confidence=verdict.confidence * JOINED_DISCOUNT)
        return verdict

    def _contact_problem(
        self, candidate: _Candidate, site: Site, verdict: Verdict | None
    ) -> ContactProblem | None:
        if candidate.optical is None or self.model is None or verdict is None:
            return None
        if site.skin_contact is False or not candidate.optical.on_skin:
            return "off_skin"
        return "loose_strap" if candidate.optical.swing > self.model.recogniser.max_swing else None

    def _as_counter_example(self, candidate: _Candidate) -> Example:
        grids = grids_around(self.body, candidate.placement, candidate.span, ALL_SENSORS)
        return replace(cut(grids, None, candidate.span), mistaken=True)


def _want(wanted_by: set[str], wanted: bool) -> None:
    if wanted:
        wanted_by.add(NAME)
    else:
        wanted_by.discard(NAME)


def _first_sample_s(stream: Stream, from_s: float) -> float:
    times_s = stream.raw(from_s - 1e-6).time_s
    return float(times_s[0]) if len(times_s) else stream.latest_s
