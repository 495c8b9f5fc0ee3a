"""From an impact to a suspected fall, and on to confirmed or recovered."""

import math
from typing import Any

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.falls.aftermath import Aftermath, Outcome
from wearable2mqtt.algorithms.falls.drops import looks_dropped
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.falls.impacts import TRIGGER_G, Jolt
from wearable2mqtt.algorithms.falls.judges import judge_for, peak_g
from wearable2mqtt.algorithms.falls.options import FallOptions
from wearable2mqtt.algorithms.falls.sentry import STRIDES_S, Sentry
from wearable2mqtt.algorithms.names import PLACEMENTS, Placement

SAME_FALL_S = 5.0
"""Impacts this close are bounces of one fall, or two devices' views of it."""
RECONNECT_S = 20.0
"""After a restart, silence is expected for this long."""


class FallDetector(Detector):
    """Keeps `body.fallen` from a suspicion until the wearer is up again or a caregiver has seen to it."""

    def __init__(self, body: Body, options: FallOptions) -> None:
        super().__init__(body)
        self.options = options
        self.judge = judge_for(options)
        self._sentries: dict[Placement, Sentry] = {}
        self._suspected: Aftermath | None = None
        self._confirmed: Aftermath | None = None
        self._last_impact_s = -math.inf
        self._steps: int | None = None

    def step(self) -> None:
        if self.judge is None:
            return
        body = self.body
        if len(self._sentries) < len(body.sites):
            self._meet_devices()
        new_steps, self._steps = (0 if self._steps is None else max(body.steps - self._steps, 0)), body.steps
        for sentry in self._sentries.values():
            if jolt := sentry.step(body.now_s):
                self._consider(sentry, jolt)
            if new_steps and not body.fallen:
                sentry.learn_walking_posture()
        if body.fallen:
            self._follow(new_steps)

    def finish(self) -> None:
        if self.judge is None:
            return
        self._meet_devices()
        for sentry in self._sentries.values():
            for jolt in sentry.remaining_jolts(self.body.now_s):
                self._consider(sentry, jolt)
        self._settle(Outcome("confirmed", "the signal ended after an impact like a fall"))

    def cancel(self, reason: str) -> bool:
        """The wearer is fine. Tells whether a suspected fall was waiting."""
        return self._settle(Outcome("recovered", reason))

    def acknowledged(self) -> None:
        """A caregiver has dealt with the confirmed fall. A newer one that is only suspected runs on."""
        self._keep(self._suspected, None)

    def snapshot(self) -> dict[str, Any]:
        return {
            stage: {"impact_ago_s": self.body.now_s - fall.impact_s, "witnesses": list(fall.witnesses)}
            for stage, fall in (("suspected", self._suspected), ("confirmed", self._confirmed))
            if fall
        }

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        """What happened meanwhile is unknown, so neither hard work nor a drop can dismiss the fall."""
        now_s, falls = self.body.now_s, {}
        for stage in snapshot.keys() & {"suspected", "confirmed"} if self.judge else ():
            impact_s = now_s - snapshot[stage]["impact_ago_s"] - max(elapsed_s, 0.0)
            witnesses = [place for place in PLACEMENTS if place in snapshot[stage]["witnesses"]]
            falls[stage] = Aftermath(impact_s, witnesses, interrupted=True, heard_s=now_s + RECONNECT_S)
        self._keep(falls.get("suspected"), falls.get("confirmed"))

    def _meet_devices(self) -> None:
        for stream in self.body.streams("acc"):
            if stream.placement not in self._sentries:
                self._sentries[stream.placement] = Sentry(self.body, stream)

    def _consider(self, jolted: Sentry, jolt: Jolt) -> None:
        if not (self.judge and self.judge.wants(jolt)):
            return
        own = jolted.window(jolt.second_s)
        if own is None or peak_g(own) < TRIGGER_G or own.impact_s - self._last_impact_s < SAME_FALL_S:
            return
        windows = {jolted.site.placement: own}
        for placement, other in self._sentries.items():
            if (
                other is not jolted
                and other.site.worn is not False
                and (window := other.window(jolt.second_s))
            ):
                windows[placement] = window
        if verdict := self.judge.verdict(windows):
            dropped = all(looks_dropped(windows[witness]) for witness in verdict.witnesses)
            self._suspect(Aftermath(own.impact_s, verdict.witnesses, verdict.borderline, dropped))

    def _suspect(self, fall: Aftermath) -> None:
        self._last_impact_s = fall.impact_s
        if self._suspected is None:
            self._keep(fall, self._confirmed)
            reason = f"an impact like a fall, felt at the {fall.witnesses[0]}"
            self.body.emit(Fall(time_s=fall.impact_s, stage="suspected", reason=reason))
        elif fall.borderline and self.options.dismiss_when_busy:
            self._suspected.doubt_recovery()
        else:
            # Down again: the first deadline stands, and the signs of recovery count afresh.
            first = self._suspected
            borderline = first.borderline and fall.borderline
            self._suspected = Aftermath(first.impact_s, fall.witnesses, borderline, moved=True)

    def _follow(self, new_steps: int) -> None:
        if self.body.last_step_s < self._last_impact_s + STRIDES_S:
            new_steps = 0
        if self._confirmed:
            self._confirmed.observe(self.body, self._sentries, new_steps)
            if self._confirmed.is_up_again(self.body):
                self._keep(self._suspected, None)
        if self._suspected:
            self._suspected.observe(self.body, self._sentries, new_steps)
            if outcome := self._suspected.outcome(self.body, self.options.dismiss_when_busy):
                self._settle(outcome)

    def _settle(self, outcome: Outcome) -> bool:
        if (fall := self._suspected) is None:
            return False
        self._keep(None, fall if outcome.stage == "confirmed" else self._confirmed)
        self.body.emit(Fall(time_s=fall.impact_s, stage=outcome.stage, reason=outcome.reason))
        return True

    def _keep(self, suspected: Aftermath | None, confirmed: Aftermath | None) -> None:
        self._suspected, self._confirmed = suspected, confirmed
        self.body.fallen = bool(suspected or confirmed)
