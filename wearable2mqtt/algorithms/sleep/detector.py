"""The live sleep state, the turns of the night, and the summary in the morning."""

import math
from typing import Any

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.names import SleepState
from wearable2mqtt.algorithms.sleep.epochs import EPOCH_S, WEAR, WORN, Epoch, EpochLog, moved, up_and_about
from wearable2mqtt.algorithms.sleep.events import GotUp, Sleep, SleepSummary
from wearable2mqtt.algorithms.sleep.night import IDLE_HISTORY_S, NightHours, NightKeeper
from wearable2mqtt.algorithms.sleep.options import SleepOptions
from wearable2mqtt.algorithms.sleep.recorder import EpochRecorder
from wearable2mqtt.algorithms.sleep.routine import Routine
from wearable2mqtt.algorithms.sleep.scorers import Scorer, scorer_named
from wearable2mqtt.algorithms.sleep.stages import Stager

SNAPSHOT_FORMAT = 2
STATE_OUTLASTS_S = 1200
UP_EPOCHS = 6
"""Without counted steps, so many busy epochs in a row show that the wearer is up."""
SAT_STILL_S = 1800
"""Less sleep than this, ended by a gesture, was none."""
AWAKE_AFTER_GESTURE_S = 1200


class SleepDetector(Detector):
    def __init__(
        self, body: Body, options: SleepOptions, scorer: Scorer | None = None, stager: Stager | None = None
    ) -> None:
        super().__init__(body)
        self.options = options
        self.scorer = scorer or scorer_named(options.scorer, body.age_years)
        self.routine = Routine(body)
        self.stirred_s = -math.inf
        """The end of the last epoch with a movement in it: a sign of light sleep or waking."""
        self._stager = stager
        self._recorder = EpochRecorder(body, self.scorer.needs_counts)
        self._night: NightKeeper | None = None
        self._asleep: bool | None = None
        """Outlasts a short loss of data, during which the published state is unknown."""
        self._in_bed = self._doffed = False
        self._monitored_s = self._up_s = self._changed_s = self._gestured_s = -math.inf

    def step(self) -> None:
        body, recorder, now_s = self.body, self._recorder, self.body.now_s
        night = self._night = self._night or self._keep(NightKeeper(now_s - 1))
        recorder.step(now_s)
        if recorder.monitoring:
            if now_s - self._monitored_s > STATE_OUTLASTS_S:
                self._asleep = None
            self._monitored_s = now_s
        if body.fallen or (recorder.monitoring and recorder.walking):
            self._rise(night, now_s)
        if body.gestured_s != self._gestured_s:
            self._take_gesture(night, now_s)
        if self._doffed != (body.worn is False):
            self._doffed = not self._doffed
            if self._doffed:
                self._take_off(night)
        happened_s = now_s
        while now_s >= night.log.end_s + EPOCH_S:
            if not night.under_way and now_s - night.log.end_s > IDLE_HISTORY_S:
                night = self._night = self._keep(NightKeeper(now_s - 1))
            else:
                happened_s = self._take_epoch(night, recorder.close(night.log.end_s + EPOCH_S))
        self._publish(happened_s)

    @property
    def log(self) -> EpochLog | None:
        """The epochs of the night under way, or of the last few hours."""
        return self._night.log if self._night else None

    @property
    def active_s(self) -> int:
        """A count of the seconds in which the wearer moved."""
        return self._recorder.active_s

    def use_hours(self, hours: NightHours) -> None:
        """A clock tells a nap from bedtime, and a trip in the night from the morning, far sooner."""
        self.routine.hours = hours
        if self._night:
            self._keep(self._night)

    def so_far(self) -> SleepSummary | None:
        """The night under way as it stands, unless its summary has been given."""
        return self._night.so_far(self.scorer) if self._night else None

    def finish(self) -> None:
        self.routine.finish()
        if self._night and (summary := self._night.finish(self.scorer)):
            self.body.emit(summary)

    def snapshot(self) -> dict[str, Any]:
        if self._night is None:
            return {}
        now_s = self.body.now_s
        return {
            "format": SNAPSHOT_FORMAT,
            "night": self._night.snapshot(now_s),
            "routine": self.routine.snapshot(),
            "asleep": self._asleep,
            "in_bed": self._in_bed,
            "unmonitored_s": min(now_s - self._monitored_s, IDLE_HISTORY_S),
        }

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        if snapshot.get("format") in (1, SNAPSHOT_FORMAT):
            saved_s = self.body.now_s - round(max(elapsed_s, 0.0))
            self._night = self._keep(NightKeeper.restored(snapshot["night"], saved_s))
            self.routine.restore(snapshot.get("routine"), saved_s)
            self._asleep, self._in_bed = snapshot["asleep"], snapshot["in_bed"]
            self._monitored_s = saved_s - snapshot["unmonitored_s"]

    def _keep(self, night: NightKeeper) -> NightKeeper:
        night.hours, night.stager = self.routine.hours, self._stager
        return night

    def _take_epoch(self, night: NightKeeper, epoch: Epoch) -> float:
        """Returns the time that the state now stands for."""
        if summary := night.add(epoch, self.scorer):
            self._in_bed = False
            self.body.emit(summary)
        table, now_s = night.log.table, self.body.now_s
        self._in_bed |= self.routine.watch(table, night.under_way)
        if epoch.wear != WORN:
            return now_s
        if moved(table[-1:])[0]:
            self.stirred_s = night.log.end_s
        if self._in_bed and up_and_about(table[-UP_EPOCHS:]).sum() == UP_EPOCHS:
            self._rise(night, now_s)
        # After a loss of data in bed, one turn is not waking: the scorer decides.
        if self._asleep is None and not self._in_bed and self.stirred_s == night.log.end_s:
            self._asleep = False
        row = len(table) - 1 - self.scorer.ahead
        if row < 0 or table[row, WEAR] != WORN or (row_s := night.log.time_of(row)) < self._up_s:
            return now_s
        chance, was_asleep = self.scorer.chance(table, row), self._asleep
        slept = self._in_bed if was_asleep is None else was_asleep
        if chance >= (self.scorer.awake_below if slept else self.scorer.asleep_from):
            self._asleep = self._in_bed = True
            night.slept_at(row_s)
            self.routine.slept(row_s, table[row + 1 :])
        elif slept:
            self._asleep = False
        return now_s if self._asleep == was_asleep else row_s

    def _rise(self, night: NightKeeper, now_s: float) -> None:
        """Being up ends sleep at once, without the scorer's wait."""
        if self._in_bed and night.under_way:
            self.body.emit(GotUp(time_s=now_s))
        self.routine.rose(on_foot=not self.body.fallen)
        self._asleep, self._in_bed, self._up_s = False, False, max(now_s, self._up_s)

    def _take_gesture(self, night: NightKeeper, now_s: float) -> None:
        """Whoever gestures is awake, however still they sit."""
        self._gestured_s, self._up_s = self.body.gestured_s, max(now_s, self._up_s)
        if self._asleep:
            self._up_s = now_s + AWAKE_AFTER_GESTURE_S
            self.routine.rose(on_foot=False)
            if night.withdraw_doze(SAT_STILL_S):
                self._in_bed = False
                self.routine.forget()
        self._asleep = False

    def _take_off(self, night: NightKeeper) -> None:
        self._asleep, self._in_bed = None, False
        # A device that reports it itself does so promptly; stillness is only judged afterwards.
        if not any(site.charging or site.skin_contact is False for site in self.body.sites.values()):
            night.retract_stillness()
        if night.under_way:
            self.routine.rose(on_foot=False)
        else:
            self.routine.forget()

    def _publish(self, happened_s: float) -> None:
        state: SleepState = "unknown"
        if self._recorder.monitoring and self._asleep is not None:
            state = "asleep" if self._asleep else "awake"
        if state != self.body.sleep:
            self._changed_s = max(happened_s, self._changed_s)
            self.body.emit(Sleep(time_s=self._changed_s, state=state, previous=self.body.sleep))
            self.body.sleep = state
