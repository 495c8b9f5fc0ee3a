"""What the wearer is doing, judged from the best-placed device a few seconds after the fact."""

import math
from collections import deque

from wearable2mqtt.algorithms.activity.events import Activity
from wearable2mqtt.algorithms.activity.frames import (
    CONTEXT_FRAMES,
    FRAME_CELLS,
    FRAME_HZ,
    RESTING,
    RISING,
    SINKING,
    WALKING,
    Classifier,
    padded,
)
from wearable2mqtt.algorithms.activity.models import shipped_classifier
from wearable2mqtt.algorithms.activity.options import ActivityOptions
from wearable2mqtt.algorithms.activity.posture import PostureDecoder
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.names import LIMBS, ActivityState, Placement
from wearable2mqtt.algorithms.resampling import GRID_HZ
from wearable2mqtt.algorithms.steps.pedometer import MIN_RATE_HZ, buzzed
from wearable2mqtt.algorithms.stream import Second, Stream

BEST_FIRST: tuple[Placement, ...] = ("waist", "chest", "chest2", *LIMBS, "pocket")
"""The trunk shows posture best. A phone comes last, since it is often left lying."""
SILENT_AFTER_S = 3.0
MOVING_VARIANCE_G2 = 0.025**2
WATCH_AFTER_MOVING_S = 4.0
WATCH_BEFORE_MOVING_FRAMES = 2 * FRAME_HZ
LAG_FRAMES = 6
BUSY_FRAMES = 3 * FRAME_HZ
"""So many frames of movement turn `still` into `other`."""
CALM_S = 2
"""So many seconds without movement turn it back."""
WALKED_WITHIN_S = 4.0

_STATE_OF: dict[int, ActivityState] = {WALKING: "walking", RISING: "standing_up", SINKING: "sitting_down"}


class ActivityDetector(Detector):
    def __init__(self, body: Body, options: ActivityOptions, classifier: Classifier | None = None) -> None:
        super().__init__(body)
        self.options = options
        self._classifier = classifier or shipped_classifier(options.classifier)
        self._decoder = PostureDecoder()
        self._stream: Stream | None = None
        self._heard_s: dict[Placement, float] = {}
        self._moved_s = deque([-math.inf], maxlen=10)
        """The end of each recent second with movement."""
        self._changed_s = -math.inf
        self._busy_frames = 0
        self._watching = False
        self._next_frame = self._unsettled_frame = 0

    def step(self) -> None:
        stream, second = self._best_source()
        if stream is not self._stream:
            self._stop_watching()
            self._stream = stream
            self._changed_s = max(self._changed_s, stream.first_s if stream else -math.inf)
        if stream is None:
            self.body.activity = None
            return
        now_s = self.body.clock.now_s
        if second and second.variance > MOVING_VARIANCE_G2 and not buzzed(self.body, stream.placement):
            self._moved_s.append(now_s)
        if now_s - self._moved_s[-1] <= WATCH_AFTER_MOVING_S:
            self._judge(stream, final=False)
        elif self._watching or self.body.activity != "still":
            since_s = self._next_frame / FRAME_HZ if self._watching else now_s - 1
            self._stop_watching()
            self._report("still", since_s)

    def finish(self) -> None:
        if self._stream and self._watching:
            self._judge(self._stream, final=True)

    def _best_source(self) -> tuple[Stream | None, Second | None]:
        body = self.body
        for placement in BEST_FIRST:
            site = body.sites.get(placement)
            if site and site.worn is not False and (stream := body.stream(placement, "acc")):
                second = stream.last_second()
                if second and second.samples >= MIN_RATE_HZ:
                    self._heard_s[placement] = body.clock.now_s
                if body.clock.now_s - self._heard_s.get(placement, -math.inf) < SILENT_AFTER_S:
                    return stream, second
        return None, None

    def _stop_watching(self) -> None:
        if self._watching:
            self._settle(0)
            self._watching, self._busy_frames = False, 0

    def _judge(self, stream: Stream, final: bool) -> None:
        """Score each new frame whose context is complete; with `final`, all that are left."""
        window = stream.recent(2 * CONTEXT_FRAMES / FRAME_HZ + 3)
        if window.size < FRAME_CELLS:
            return
        first_cell = round(float(window.time_s[0]) * GRID_HZ)
        first, stop = -(-first_cell // FRAME_CELLS), (first_cell + window.size) // FRAME_CELLS
        if not self._watching or self._next_frame < first:
            self._stop_watching()
            start = max(first, self._next_frame, stop - FRAME_HZ - WATCH_BEFORE_MOVING_FRAMES)
            self._watching, self._next_frame, self._unsettled_frame = True, start, start
        judged_stop = stop if final else stop - CONTEXT_FRAMES
        if judged_stop > self._next_frame:
            wanted = self._next_frame - CONTEXT_FRAMES
            cells = window.values[
                max(wanted, first) * FRAME_CELLS - first_cell : stop * FRAME_CELLS - first_cell
            ]
            before, after = max(first - wanted, 0), CONTEXT_FRAMES if final else 0
            cells = padded(cells, before * FRAME_CELLS, after * FRAME_CELLS)
            for scores in self._classifier.scores(cells, stream.placement).tolist():
                self._decoder.take(scores)
            self._next_frame = judged_stop
        self._settle(0 if final else LAG_FRAMES)

    def _settle(self, lag_frames: int) -> None:
        for judged in self._decoder.settle(lag_frames):
            # The first state also covers the part of a frame with which the data began.
            frame = self._unsettled_frame - (self.body.activity is None)
            self._report(self._state(judged), frame / FRAME_HZ)
            self._unsettled_frame += 1

    def _state(self, judged: int) -> ActivityState:
        body = self.body
        # In bed or on the floor an arm can mimic anything, so only counted steps show that the wearer is up.
        lying = body.fallen or body.sleep == "asleep"
        doubted = lying and body.now_s - body.last_step_s > WALKED_WITHIN_S
        if judged != RESTING and not doubted:
            self._busy_frames = 0
            return _STATE_OF[judged]
        second_end_s = self._unsettled_frame // FRAME_HZ + 1
        if second_end_s in self._moved_s:
            self._busy_frames += 1
        elif not any(second_end_s + later in self._moved_s for later in range(1, CALM_S)):
            self._busy_frames = 0
        return "other" if self._busy_frames > BUSY_FRAMES else "still"

    def _report(self, state: ActivityState, time_s: float) -> None:
        if state != self.body.activity:
            self.body.activity, self._changed_s = state, max(time_s, self._changed_s)
            self.body.emit(Activity(time_s=self._changed_s, state=state))
