"""From an impact to a doubt or a suspected fall, and on to confirmed or recovered."""

from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.falls.aftermath import Aftermath, Outcome
from wearable2mqtt.algorithms.falls.doubts import Doubt
from wearable2mqtt.algorithms.falls.drops import all_look_dropped
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.falls.followed import SAME_IMPACT_S, Followed
from wearable2mqtt.algorithms.falls.impacts import TRIGGER_G, Jolt
from wearable2mqtt.algorithms.falls.judges import CLEAR_LOG_ODDS, TrainedJudge, judge_for, peak_g
from wearable2mqtt.algorithms.falls.lessons import Lessons, Movement
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.falls.sentry import STRIDES_S, Sentry
from wearable2mqtt.algorithms.falls.triage import triage
from wearable2mqtt.algorithms.falls.window import Window
from wearable2mqtt.algorithms.names import Placement

SAME_FALL_S = SAME_IMPACT_S
RECONNECT_S = 20.0
"""After a restart, silence is expected for this long."""
TIME_TO_CANCEL_S = 20.0
UP_FOR_S = 120.0
UP_STEPS = (12, 30)
"""In that time before an impact. Turning in bed can give the first; the second ends any rest."""


class FallDetector(Detector):
    """Keeps `body.fallen` from a suspicion until the wearer is up again or a caregiver has seen to it."""

    def __init__(self, body: Body, options: FallOptions) -> None:
        super().__init__(body)
        self.options = options
        self.judge = judge_for(options)
        self.lessons = Lessons()
        self._sentries: dict[Placement, Sentry] = {}
        self._followed = Followed(body)
        self._alerted: Movement | None = None
        self._steps: int | None = None
        self._steps_s: deque[float] = deque(maxlen=2 * UP_STEPS[1])

    @property
    def undecided(self) -> bool:
        """Whether a jolt waits to be judged, or an impact is still being followed."""
        followed = self._followed
        return bool(followed.suspected or followed.doubts) or any(s.waiting for s in self._sentries.values())

    @property
    def down_since_s(self) -> float | None:
        """The impact of the confirmed fall from which the wearer has not got up."""
        return self._followed.confirmed.impact_s if self._followed.confirmed else None

    @property
    def moved_while_down(self) -> bool:
        return bool(self._followed.confirmed and self._followed.confirmed.moved)

    def step(self) -> None:
        if self.judge is None:
            return
        body = self.body
        if len(self._sentries) < len(body.sites):
            self._meet_devices()
        new_steps, self._steps = (0 if self._steps is None else max(body.steps - self._steps, 0)), body.steps
        if new_steps:
            self._steps_s.extend([body.last_step_s] * min(new_steps, UP_STEPS[1]))
        for sentry in self._sentries.values():
            if jolt := sentry.step(body.now_s):
                self._consider(sentry, jolt)
            if new_steps and not body.fallen:
                sentry.learn_walking_posture()
        if body.fallen:
            self._follow(new_steps)
        if self._followed.doubts:
            self._follow_doubts(new_steps)

    def finish(self) -> None:
        if self.judge is None:
            return
        self._meet_devices()
        for sentry in self._sentries.values():
            for jolt in sentry.remaining_jolts(self.body.now_s):
                self._consider(sentry, jolt)
        self._followed.doubts = []
        self._settle(Outcome("confirmed", "the signal ended after an impact like a fall"))

    def cancel(self, reason: str) -> bool:
        """The wearer is fine. Tells whether a suspected fall was waiting."""
        if fall := self._followed.suspected:
            self.lessons.learn(fall.movement, "cancelled", self.body.now_s)
            self._followed.doubts = []
        return self._settle(Outcome("recovered", reason))

    def acknowledged(self) -> None:
        """A caregiver has dealt with the confirmed fall. A newer one that is only suspected runs on."""
        self._followed.keep(self._followed.suspected, None)

    def believe(self) -> None:
        """People act on the confirmed fall, so however slight the impact, it lasts until the wearer is up."""
        if fall := self._followed.confirmed:
            fall.borderline = False

    def false_alarm(self) -> None:
        """A caregiver has answered that the last confirmed fall was none, even if the wearer is up by now."""
        self.lessons.learn(self._alerted, "false_alarm", self.body.now_s)
        self._alerted = None
        self.acknowledged()

    def snapshot(self) -> dict[str, Any]:
        learnt = {"lessons": self.lessons.snapshot(self.body.now_s), "alerted": list(self._alerted or ())}
        return self._followed.snapshot() | {key: value for key, value in learnt.items() if value}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        elapsed_s = max(elapsed_s, 0.0)
        self._followed, self._alerted = Followed(self.body), None
        self._followed.keep(None, None)
        self.adopt(snapshot, elapsed_s)
        self.lessons.restore(snapshot.get("lessons", ()), self.body.now_s - elapsed_s)
        if "alerted" in snapshot:
            self._alerted = Movement(*snapshot["alerted"])

    def adopt(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        """Also follow what another detector was following `elapsed_s` ago. Nothing is emitted."""
        if self.judge is None:
            return
        before = self._followed.confirmed
        self._followed.adopt(snapshot, self.body.now_s - elapsed_s, self.body.now_s + RECONNECT_S)
        if (confirmed := self._followed.confirmed) and confirmed is not before:
            self._alerted = confirmed.movement

    def _meet_devices(self) -> None:
        for stream in self.body.streams("acc"):
            if stream.placement not in self._sentries:
                self._sentries[stream.placement] = Sentry(self.body, stream)

    def _consider(self, jolted: Sentry, jolt: Jolt) -> None:
        if not (self.judge and self.judge.wants(jolt)):
            return
        own = jolted.window(jolt.second_s)
        if own is None or peak_g(own) < TRIGGER_G or self._followed.knows(own.impact_s):
            return
        windows = {jolted.site.placement: own}
        for placement, other in self._sentries.items():
            if (
                other is not jolted
                and other.site.worn is not False
                and (window := other.window(jolt.second_s))
            ):
                windows[placement] = window
        if isinstance(self.judge, TrainedJudge):
            self._weigh(self.judge, own.impact_s, windows)
        elif verdict := self.judge.verdict(windows):
            dropped = all_look_dropped(windows, verdict.witnesses)
            self._suspect(Aftermath(own.impact_s, verdict.witnesses, verdict.borderline, dropped))

    def _weigh(self, judge: TrainedJudge, impact_s: float, windows: Mapping[Placement, Window]) -> None:
        if not (evidence := judge.evidence(windows)):
            return
        (witnesses, log_odds), now_s = evidence, self.body.now_s
        window, steps = (
            windows[witnesses[0]],
            sum(0 < impact_s - step_s < UP_FOR_S for step_s in self._steps_s),
        )
        restfulness = min(self._sentries[place].restfulness for place in witnesses)
        restfulness *= float(np.interp(steps, UP_STEPS, (1, 0)))
        if not (urgency := triage(window, log_odds, judge.needed_log_odds, restfulness)):
            return
        fall = Aftermath(impact_s, witnesses, log_odds < CLEAR_LOG_ODDS, all_look_dropped(windows, witnesses))
        # A clear fall teaches nothing, and no lesson weighs on one.
        fall.movement = Movement.of(witnesses[0], window) if fall.borderline else None
        if not urgency.at_once:
            self._followed.add_doubt(Doubt(fall, urgency.margin_log_odds))
        elif fall.movement and urgency.margin_log_odds < self.lessons.discount_log_odds(fall.movement, now_s):
            self._followed.add_doubt(Doubt.of_familiar(fall))
        else:
            self._suspect(fall)

    def _suspect(self, fall: Aftermath, what: str = "an impact like a fall") -> None:
        followed = self._followed
        followed.remember(fall.impact_s)
        if followed.suspected is None:
            followed.keep(fall, followed.confirmed)
            reason = f"{what}, felt at the {fall.witnesses[0]}"
            self.body.emit(Fall(time_s=fall.impact_s, stage="suspected", reason=reason))
        elif fall.borderline and self.options.dismiss_when_busy:
            followed.suspected.doubt_recovery()
        else:
            followed.suspected = followed.suspected.joined(fall)

    def _steps_since(self, impact_s: float, new_steps: int) -> int:
        return 0 if self.body.last_step_s < impact_s + STRIDES_S else new_steps

    def _follow(self, new_steps: int) -> None:
        followed = self._followed
        new_steps = self._steps_since(followed.last_impact_s, new_steps)
        if followed.confirmed:
            followed.confirmed.observe(self.body, self._sentries, new_steps)
            if followed.confirmed.is_up_again(self.body):
                followed.keep(followed.suspected, None)
        if fall := followed.suspected:
            fall.observe(self.body, self._sentries, new_steps)
            if outcome := fall.outcome(self.body, self.options.dismiss_when_busy):
                if fall.never_lay_down:
                    self.lessons.learn(fall.movement, "walked_off", self.body.now_s)
                self._settle(outcome)

    def _follow_doubts(self, new_steps: int) -> None:
        for doubt in list(self._followed.doubts):
            doubt.observe(self.body, self._sentries, self._steps_since(doubt.fall.impact_s, new_steps))
            if outcome := doubt.outcome(self.body):
                self._followed.doubts = [each for each in self._followed.doubts if each is not doubt]
                if outcome == "down" and not self._followed.knows(doubt.fall.impact_s):
                    doubt.fall.earliest_s = self.body.now_s + TIME_TO_CANCEL_S
                    self._suspect(doubt.fall, "little movement after an impact")

    def _settle(self, outcome: Outcome) -> bool:
        followed = self._followed
        if (fall := followed.suspected) is None:
            return False
        if outcome.stage == "confirmed":
            # What was doubted meanwhile is part of this fall.
            self._alerted, followed.doubts = fall.movement, []
        followed.keep(None, fall if outcome.stage == "confirmed" else followed.confirmed)
        self.body.emit(Fall(time_s=fall.impact_s, stage=outcome.stage, reason=outcome.reason))
        return True
