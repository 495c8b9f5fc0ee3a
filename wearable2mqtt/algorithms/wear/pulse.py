"""A pulse as a sign of life: the device's own heart rate, and brief looks through its PPG."""

import math

from wearable2mqtt.algorithms.body import Body, PulseCheck, Site
from wearable2mqtt.algorithms.liveness import Cadence

PROBE_S = 30
PROBE_EVERY_S = 300
PROBE_AFTER_PULSE_S = 900
AGREEING_CHECKS = 2
MIN_BPM = 15
REPORTED_BPM = (MIN_BPM, 254)
"""Devices send 0 or 255 when they have lost the pulse."""
FROZEN_RATE_S = 600
"""Off the skin, some devices repeat their last reading for ever."""


class PulseProbe:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.misses = 0
        """Probes in a row that saw the PPG and no pulse."""
        self.running = False
        self._started_s = self._due_s = -math.inf
        self._check: PulseCheck | None = None
        self._found_in_a_row = 0

    def found(self, now_s: float) -> bool:
        """Whether a pulse has just been seen, whoever asked for the PPG. Ends a probe that is over."""
        check, found = self.site.pulse, False
        if check is not None and check is not self._check:
            self._check = check
            self._found_in_a_row = self._found_in_a_row + 1 if check.found else 0
            found = self._found_in_a_row >= AGREEING_CHECKS
        if found:
            self.misses, self._due_s = 0, now_s + PROBE_AFTER_PULSE_S
            self._switch(False)
        elif self.running and now_s - self._started_s >= PROBE_S:
            self.misses += check is not None and check.time_s > self._started_s and not check.found
            self._due_s = now_s + PROBE_EVERY_S
            self._switch(False)
        return found

    def request(self, now_s: float) -> None:
        """Switch the PPG on, if there is one and a look is due."""
        if not self.running and now_s >= self._due_s and "ppg" in self.site.sensors:
            self._started_s, self._found_in_a_row = now_s, 0
            self._switch(True)

    def forget(self) -> None:
        """The device has moved, so earlier looks say nothing about where it is now."""
        self.misses, self._due_s = 0, -math.inf

    def _switch(self, on: bool) -> None:
        self.running = on
        (self.site.ppg_wanted_by.add if on else self.site.ppg_wanted_by.discard)("wear")


class Repetition:
    """Whether a device has sent nothing but the same values for too long."""

    def __init__(self) -> None:
        self._values: dict[str, float] = {}
        self._changed_s = math.inf

    def hear(self, now_s: float, sensor: str, value: float) -> None:
        if abs(value - self._values.get(sensor, math.inf)) > 1e-6:
            self._values[sensor], self._changed_s = value, now_s

    def is_frozen(self, now_s: float) -> bool:
        return now_s - self._changed_s >= FROZEN_RATE_S


class ReportedPulse:
    """The `hr` and `rr` streams of one device."""

    def __init__(self, body: Body, site: Site) -> None:
        self.body, self.site = body, site
        self.cadence = Cadence()
        self._repetition = Repetition()

    def found(self, now_s: float) -> bool:
        heard = False
        for sensor in ("rr", "hr"):
            stream = self.body.stream(self.site.placement, sensor)
            if stream and (second := stream.last_second()):
                value = second.mean[0]
                self._repetition.hear(now_s, sensor, value)
                heard |= value >= MIN_BPM and (sensor == "rr" or value <= REPORTED_BPM[1])
        if not heard or self._repetition.is_frozen(now_s):
            return False
        self.cadence.hear(now_s)
        return True
