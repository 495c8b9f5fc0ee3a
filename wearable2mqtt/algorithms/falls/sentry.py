"""One accelerometer as the fall detector sees it: without its own buzzing, and with how its wearer walks."""

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.dsp import norm
from wearable2mqtt.algorithms.falls.impacts import TRIGGER_G, Jolt, JoltFinder
from wearable2mqtt.algorithms.falls.window import Window, window_around
from wearable2mqtt.algorithms.names import LIMBS
from wearable2mqtt.algorithms.resampling import GRID_HZ, interpolated, on_grid
from wearable2mqtt.algorithms.samples import Floats, Series
from wearable2mqtt.algorithms.stream import Second, Stream

BUZZ_MARGIN_S = 0.2
BUZZES_KEPT = 8
LOOK_BACK_S = 10.0

STRIDES_S = 2.5
"""The stretch before a step that is checked for walking."""
LEAST_BOUNCE_G = 0.1
HARDEST_STEP_G = 2.3
"""Beating on the floor is as rhythmic as walking, but harder."""
UPRIGHT_SHARE = 0.3
JERKY_SHARE = 0.25
JERKY_ABOVE_HZ = 3.0
POSTURE_TOLERANCE_DEG = 50.0
POSTURE_SECONDS = 30
"""Of walking, before the posture is trusted."""
POSTURE_GAIN = 0.01

STIRRING_G = 0.05
REST_MEMORY_SECONDS = 600
REST_KNOWN_SECONDS = (60, 180)
"""With less history than the first, nothing is assumed; with the second, it is trusted fully."""
STIRRING_SHARES = (0.3, 0.6)
"""Of the recent seconds. Up to the first the wearer is at rest, and from the second on active."""


class Sentry:
    def __init__(self, body: Body, stream: Stream) -> None:
        self.stream, self.site = stream, body.site(stream.placement)
        self._finder = JoltFinder()
        self._buzzes_s = deque([self.site.buzzing_s], maxlen=BUZZES_KEPT)
        self._walking_up = [0.0, 0.0, 0.0]
        self._walked_seconds = 0
        self._stirring_share, self._heard_seconds = 0.0, 0

    @property
    def restfulness(self) -> float:
        """From 0, for active or unknown, to 1 after minutes in a bed or an armchair."""
        known = np.interp(self._heard_seconds, REST_KNOWN_SECONDS, (0, 1))
        return float(known * np.interp(self._stirring_share, STIRRING_SHARES, (1, 0)))

    @property
    def waiting(self) -> bool:
        """Whether a jolt has yet to be judged."""
        return bool(self._finder.waiting)

    def step(self, now_s: float) -> Jolt | None:
        """The jolt that is due to be judged, if any."""
        if self.site.buzzing_s != self._buzzes_s[-1]:
            self._buzzes_s.append(self.site.buzzing_s)
        if self.site.worn is False:
            # It may be put on the other way round.
            self._walking_up, self._walked_seconds = [0.0, 0.0, 0.0], 0
            self._heard_seconds = 0
            return self._finder.step(now_s, None)
        if second := self.stream.last_second():
            if self._heard_seconds < REST_MEMORY_SECONDS:
                self._heard_seconds += 1
            self._stirring_share += (
                (second.variance > STIRRING_G**2) - self._stirring_share
            ) / self._heard_seconds
        return self._finder.step(now_s, second, self.buzzed(now_s - 1, now_s))

    def remaining_jolts(self, now_s: float) -> list[Jolt]:
        """The data has ended: those still waiting, and one in the last, unfinished second."""
        jolts, self._finder.waiting = self._finder.waiting, []
        last_s = float(math.floor(now_s))
        peak_g = float(norm(self.stream.raw(last_s).values).max(initial=0.0))
        if peak_g >= TRIGGER_G and self.site.worn is not False:
            jolts.append(Jolt(last_s, peak_g, variance=0.0))
        return jolts

    def buzzed(self, start_s: float, end_s: float) -> bool:
        if self._buzzes_s[-1][1] + BUZZ_MARGIN_S < start_s:
            return False
        return any(
            on_s - BUZZ_MARGIN_S < end_s and off_s + BUZZ_MARGIN_S > start_s for on_s, off_s in self._buzzes_s
        )

    def own_second(self, now_s: float) -> Second | None:
        """The last second, unless the motor ran in it."""
        return None if self.buzzed(now_s - 1, now_s) else self.stream.last_second()

    def window(self, second_s: float) -> Window | None:
        return window_around(self._without_buzzes(self.stream.raw(second_s - LOOK_BACK_S)), second_s)

    def learn_walking_posture(self) -> None:
        if second := self.stream.last_second():
            self._walked_seconds += 1
            gain = max(1 / self._walked_seconds, POSTURE_GAIN)
            self._walking_up = [
                up + gain * (g - up) for up, g in zip(self._walking_up, second.mean, strict=True)
            ]

    def denies_walking(self, step_s: float) -> bool:
        """Whether the device was too still, hard hit, shaken or wrongly tilted for that to be a step."""
        strides = self._without_buzzes(self.stream.raw(step_s - STRIDES_S, step_s))
        if len(values := strides.values) < 2:
            return False
        length = norm(values)
        if np.ptp(length) < LEAST_BOUNCE_G or length.max() > HARDEST_STEP_G:
            return True
        if self.site.placement in LIMBS and _is_arm_work(on_grid(strides).values):
            return True
        return self.denies_standing(values.mean(axis=0).tolist())

    def denies_standing(self, up: Sequence[float]) -> bool:
        """Whether that tilt is far from the one of walking, once that is known."""
        usual = self._walking_up
        least = math.cos(math.radians(POSTURE_TOLERANCE_DEG)) * math.hypot(*up) * math.hypot(*usual)
        return self._walked_seconds >= POSTURE_SECONDS and bool(np.dot(up, usual) < least)

    def _without_buzzes(self, raw: Series) -> Series:
        """With a straight line drawn across each buzz."""
        if not raw.size or not self.buzzed(raw.time_s[0], raw.time_s[-1]):
            return raw
        clean = np.ones(raw.size, bool)
        for on_s, off_s in self._buzzes_s:
            clean &= (raw.time_s < on_s - BUZZ_MARGIN_S) | (raw.time_s > off_s + BUZZ_MARGIN_S)
        if not clean.any():
            return raw.rows(0, 0)
        bridged = interpolated(Series(raw.time_s[clean], raw.values[clean]), raw.time_s)
        return Series(raw.time_s, np.where(clean[:, None], raw.values, bridged))


def _is_arm_work(values: Floats) -> bool:
    """Clapping and scrubbing are jerky and go across gravity. A walk is smooth, or bounces along it."""
    if len(values) < GRID_HZ:
        return False
    up, length = values.mean(axis=0), norm(values)
    across = (values @ up).var() < UPRIGHT_SHARE * (up @ up) * values.var(axis=0).sum()
    power = np.abs(np.fft.rfft((length - length.mean()) * np.hanning(len(length)))) ** 2
    jerky = power[np.fft.rfftfreq(len(length), 1 / GRID_HZ) > JERKY_ABOVE_HZ].sum()
    return bool(across and jerky > JERKY_SHARE * power.sum())
