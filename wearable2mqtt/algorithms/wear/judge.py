"""Whether one device is worn, from every sign that it gives."""

import math
from typing import Any

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.liveness import Cadence
from wearable2mqtt.algorithms.stream import Second, Stream
from wearable2mqtt.algorithms.wear import rest as evidence
from wearable2mqtt.algorithms.wear.movement import MEMORY_S, SHAKE_G2, Movement, has_shifted
from wearable2mqtt.algorithms.wear.pulse import PulseProbe, ReportedPulse
from wearable2mqtt.algorithms.wear.rest import Rest
from wearable2mqtt.algorithms.wear.stillness import MINUTE_S, inspect

SETTLING_S = 5
FIRST_VERDICT_S = SETTLING_S + 2 * MINUTE_S
MOVES_PER_STEP = 3
"""Moving seconds in a minute that turn doffed into unknown, or unknown into worn. A knock makes fewer."""
ABRUPT_S = 20
ABRUPT_BUSY_SHARE = 0.25
PULSE_LAG_S = 30
"""A pulse reported this soon after a movement may date from before it."""
PULSE_LASTS_S = 60
NO_CONTACT_S = 10
MAX_BRIDGED_GAP_S = 1800


class WearJudge:
    def __init__(self, body: Body, site: Site) -> None:
        self.body, self.site = body, site
        self.cadence = Cadence()
        self.since_s = body.now_s
        """The last movement or sign of life: when a doffed device was put down."""
        self._verdict: bool | None = None
        self._movement = Movement()
        self._rest: Rest | None = None
        self._moved_s = body.now_s
        self._next_look_s = body.now_s + SETTLING_S + MINUTE_S
        self._awaiting_probe = self._heard_asleep = self._charged = False
        self._probe = PulseProbe(site)
        self._reported = ReportedPulse(body, site)
        self._pulse_until_s = self._doffed_s = self._asleep_s = -math.inf
        self._contact: bool | None = None
        self._contact_changed_s = -math.inf

    def add(self, now_s: float, second: Second) -> None:
        """Take one second of acceleration."""
        was_silent = now_s > self.cadence.silent_from_s
        waited_s = self.cadence.hear(now_s)
        if was_silent:
            self._resume(now_s, second, waited_s)
        self._heard_asleep = self.body.sleep == "asleep"
        if self._charged and not self.site.charging and second.variance > SHAKE_G2:
            self._verdict = None  # It was doffed only by its own word, and is on the move.
        self._charged = bool(self.site.charging)
        if self._movement.add(now_s, second, waited_s, self._verdict):
            self._moved(now_s)

    def judge(self, now_s: float, stream: Stream | None, doffed_threshold: float | None) -> bool | None:
        self._listen_for_pulse(now_s)
        has_motion = stream is not None and now_s <= self.cadence.silent_from_s
        if (has_motion or stream is None) and self._device_says_off(now_s):
            self.declare_doffed(now_s)
        elif stream is None or not has_motion:
            if now_s <= self._pulse_until_s:
                return True
            self._probe.request(now_s)
            return None
        elif self.body.fallen:
            self._alive(now_s, proven=True)
        elif now_s >= self._next_look_s or (self._awaiting_probe and not self._probe.running):
            self._look(now_s, stream, doffed_threshold)
        return self._verdict

    def declare_doffed(self, now_s: float) -> None:
        self._verdict, self._rest, self.since_s = False, None, now_s

    def snapshot(self) -> dict[str, Any]:
        now_s = self.body.now_s
        if self._movement.pose is None:
            return {}
        return {
            "worn": self._verdict,
            "pose": self._movement.pose,
            "proven_worn": bool(self._rest and self._rest.proven_worn),
            "asleep": self._heard_asleep,
            "lifeless_s": now_s - self.since_s,
            "silent_s": now_s - self.cadence.heard_s,
        }

    def restore(self, saved: dict[str, Any], elapsed_s: float) -> None:
        """The verdict stands again once a sample shows that the device has not moved."""
        if saved:
            then_s = self.body.now_s - elapsed_s
            self._verdict, self._movement.pose = saved["worn"], saved["pose"]
            self._heard_asleep = saved.get("asleep", False)
            self._rest = Rest(saved["pose"], proven_worn=saved["proven_worn"])
            self.since_s, self.cadence.heard_s = then_s - saved["lifeless_s"], then_s - saved["silent_s"]

    def _resume(self, now_s: float, second: Second, gap_s: float) -> None:
        pose = self._movement.pose
        if pose is None or gap_s > MAX_BRIDGED_GAP_S or has_shifted(pose, second):
            self._movement = Movement()
            turned_in_sleep = self._verdict and self._heard_asleep and gap_s <= MAX_BRIDGED_GAP_S
            self._verdict = True if turned_in_sleep or now_s <= self._pulse_until_s else None
            self._restart_rest(now_s)

    def _moved(self, now_s: float) -> None:
        if self._verdict is False:
            self._doffed_s = now_s
        if self.body.sleep == "asleep":
            self._asleep_s = now_s
        if not self._verdict:
            steps = self._movement.moving_seconds(now_s - MINUTE_S) // MOVES_PER_STEP
            if steps:
                self._verdict = True if steps > 1 or now_s - self._doffed_s > MINUTE_S else None
        self._restart_rest(now_s)

    def _restart_rest(self, now_s: float) -> None:
        self._rest, self._awaiting_probe = None, False
        self._moved_s = self.since_s = now_s
        self._next_look_s = now_s + SETTLING_S + MINUTE_S
        self._probe.forget()

    def _current_rest(self) -> Rest:
        if self._rest is None:
            start_s, movement = self._moved_s, self._movement
            points = evidence.JUST_DOFFED_POINTS * (start_s - self._doffed_s < MINUTE_S)
            points += evidence.ASLEEP_POINTS * (start_s - self._asleep_s < MINUTE_S)
            if movement.busy_share(start_s, ABRUPT_S) >= ABRUPT_BUSY_SHARE:
                points += evidence.put_down_points(movement.busy_share(start_s, MEMORY_S), movement.sparse)
            self._rest = Rest(movement.pose or [0.0, 0.0, 0.0], points)
        return self._rest

    def _alive(self, now_s: float, proven: bool) -> None:
        self._verdict, self.since_s = True, now_s
        if proven:
            self._current_rest().proven_worn = True

    def _listen_for_pulse(self, now_s: float) -> None:
        sensors = self.site.sensors
        if "ppg" in sensors and self._probe.found(now_s):
            self._pulse_until_s = now_s + PULSE_LASTS_S
            settled = now_s - self._moved_s > PULSE_LAG_S
            self._alive(now_s, proven=settled)
            if not settled:
                self._probe.forget()
        if ("hr" in sensors or "rr" in sensors) and self._reported.found(now_s):
            self._pulse_until_s = self._reported.cadence.silent_from_s
            self._alive(now_s, proven=False)
        if self.site.placement == "chest" and self.body.heart_rate_bpm and len(self.body.sites) == 1:
            self._alive(now_s, proven=False)

    def _device_says_off(self, now_s: float) -> bool:
        contact = self.site.skin_contact
        if contact != self._contact:
            self._contact, self._contact_changed_s = contact, now_s
            if contact:
                self._alive(now_s, proven=False)
        return bool(self.site.charging) or (
            contact is False and now_s - self._contact_changed_s >= NO_CONTACT_S and not self.body.fallen
        )

    def _look(self, now_s: float, stream: Stream, doffed_threshold: float | None) -> None:
        rest = self._current_rest()
        if now_s >= self._next_look_s:
            self._next_look_s = now_s + MINUTE_S
            rest.add(inspect(stream, now_s))
        if rest.breathing_minutes >= evidence.BREATHING_MINUTES + (self._verdict is False):
            self._alive(now_s, proven=True)
        lifeless_s = now_s - self.since_s
        if lifeless_s >= FIRST_VERDICT_S or self._verdict is None:
            self._probe.request(now_s)
        self._awaiting_probe = self._probe.running
        if self._verdict is False or lifeless_s < FIRST_VERDICT_S or self._awaiting_probe:
            return
        points = (
            rest.points(self.site.placement, doffed_threshold)
            + lifeless_s / evidence.SECONDS_PER_POINT
            + evidence.PULSELESS_POINTS[min(self._probe.misses, len(evidence.PULSELESS_POINTS) - 1)]
            + evidence.CONTACT_POINTS * bool(self._contact)
        )
        if points >= evidence.UNSURE_POINTS:
            self._verdict = False if points >= evidence.DOFFED_POINTS else None
