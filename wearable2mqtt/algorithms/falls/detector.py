"""From an impact to a suspected fall, and on to confirmed or recovered."""

import math
from collections import deque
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
from wearable2mqtt.algorithms.names import Placement

SAME_FALL_S = 5.0
"""Impacts this close are bounces of one fall, or two devices' views of it."""
RECONNECT_S = 20.0
"""After a restart, silence is expected for this long."""
KNOWN_IMPACTS = 16
KNOWN_FOR_S = 15 * 60.0
"""A suspected impact is remembered for longer than samples can be late, so that it is never raised twice."""


class FallDetector(Detector):
    """Keeps `body.fallen` from a suspicion until the wearer is up again or a caregiver has seen to it."""

    def __init__(self, body: Body, options: FallOptions) -> None:
        super().__init__(body)
        self.options = options
        self.judge = judge_for(options)
        self._sentries: dict[Placement, Sentry] = {}
        self._suspected: Aftermath | None = None
        self._confirmed: Aftermath | None = None
        self._known_s: deque[float] = deque(maxlen=KNOWN_IMPACTS)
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

    def false_alarm(self) -> None:
        """A caregiver has answered that the confirmed fall was none."""
        self.acknowledged()

    @property
    def undecided(self) -> bool:
        """Whether a jolt waits to be judged, or an impact is still being followed."""
        return bool(self._suspected) or any(sentry.waiting for sentry in self._sentries.values())

    @property
    def down_since_s(self) -> float | None:
        """The impact of the confirmed fall from which the wearer has not got up."""
        return self._confirmed.impact_s if self._confirmed else None

    def snapshot(self) -> dict[str, Any]:
        now_s = self.body.now_s
        followed = {"suspected": self._suspected, "confirmed": self._confirmed}
        saved: dict[str, Any] = {stage: fall.snapshot(now_s) for stage, fall in followed.items() if fall}
        if known := [now_s - impact_s for impact_s in self._known_s if now_s - impact_s < KNOWN_FOR_S]:
            saved["known_ago_s"] = known
        return saved

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        self._keep(None, None)
        self._known_s.clear()
        self.adopt(snapshot, max(elapsed_s, 0.0))

    def adopt(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        """Also follow what another detector was following `elapsed_s` ago. Nothing is emitted."""
        if self.judge is None:
            return
        now_s = self.body.now_s
        then_s = now_s - elapsed_s
        suspected, confirmed = (
            Aftermath.restored(snapshot[stage], then_s, now_s + RECONNECT_S) if stage in snapshot else None
            for stage in ("suspected", "confirmed")
        )
        if confirmed:
            self._adopt_confirmed(confirmed)
        if suspected and not self._knows(suspected.impact_s):
            self._keep(suspected.joined(self._suspected) if self._suspected else suspected, self._confirmed)
        impacts_s = [then_s - ago_s for ago_s in snapshot.get("known_ago_s", ())]
        for impact_s in impacts_s + [fall.impact_s for fall in (confirmed, suspected) if fall]:
            if not self._knows(impact_s):
                self._known_s.append(impact_s)

    def _adopt_confirmed(self, fall: Aftermath) -> None:
        if self._suspected and abs(self._suspected.impact_s - fall.impact_s) < SAME_FALL_S:
            self._keep(None, fall)
        elif not self._knows(fall.impact_s):
            newest = max(fall, self._confirmed or fall, key=lambda each: each.impact_s)
            self._keep(self._suspected, newest)

    def _knows(self, impact_s: float) -> bool:
        return any(abs(impact_s - known_s) < SAME_FALL_S for known_s in self._known_s)

    def _meet_devices(self) -> None:
        for stream in self.body.streams("acc"):
            if stream.placement not in self._sentries:
                self._sentries[stream.placement] = Sentry(self.body, stream)

    def _consider(self, jolted: Sentry, jolt: Jolt) -> None:
        if not (self.judge and self.judge.wants(jolt)):
            return
        own = jolted.window(jolt.second_s)
        if own is None or peak_g(own) < TRIGGER_G or self._knows(own.impact_s):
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
        self._known_s.append(fall.impact_s)
        if self._suspected is None:
            self._keep(fall, self._confirmed)
            reason = f"an impact like a fall, felt at the {fall.witnesses[0]}"
            self.body.emit(Fall(time_s=fall.impact_s, stage="suspected", reason=reason))
        elif fall.borderline and self.options.dismiss_when_busy:
            self._suspected.doubt_recovery()
        else:
            self._suspected = self._suspected.joined(fall)

    def _follow(self, new_steps: int) -> None:
        if self.body.last_step_s < max(self._known_s, default=-math.inf) + STRIDES_S:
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
