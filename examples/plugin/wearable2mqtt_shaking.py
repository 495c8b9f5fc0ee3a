"""A detector to copy from: an arm that shakes hard and evenly for a long time. It is no medical device."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from wearable2mqtt import Body, Detector, DetectorDescription, Entity, Event, EventType

WINDOW_S = 4.0
RHYTHM_HZ = (3.0, 8.0)
"""Above the pace of walking."""
RHYTHM_SHARE = 0.7
PAUSE_S = 3.0
STAGES = ("started", "stopped")


@dataclass(frozen=True)
class ShakingOptions:
    after_s: float = 15.0
    least_g: float = 0.2

    def __post_init__(self) -> None:
        if self.after_s < WINDOW_S:
            raise ValueError(f"after_s must be at least {WINDOW_S:g}")


@dataclass(kw_only=True)
class Shaking(Event):
    type = "shaking"

    stage: Literal["started", "stopped"]

    @property
    def kind(self) -> str:
        return self.stage


class ShakingDetector(Detector):
    def __init__(self, body: Body, options: ShakingOptions) -> None:
        super().__init__(body)
        self.options = options
        self._told = False
        self._first_s: float | None = None
        self._last_s = 0.0

    def step(self) -> None:
        now_s = self.body.now_s
        if self._shakes():
            self._first_s, self._last_s = now_s - 1 if self._first_s is None else self._first_s, now_s
            if not self._told and now_s - self._first_s >= self.options.after_s:
                self._told = True
                self.body.emit(Shaking(time_s=self._first_s, stage="started"))
        elif now_s - self._last_s >= PAUSE_S:
            if self._told:
                self.body.emit(Shaking(time_s=self._last_s, stage="stopped"))
            self._told, self._first_s = False, None

    def _shakes(self) -> bool:
        for stream in self.body.streams("acc", ("wrist", "arm")):
            second = stream.last_second()
            # Most seconds end at this test, which costs next to nothing.
            if second is None or 3 * second.variance < self.options.least_g**2:
                continue
            time_s, values = stream.recent(WINDOW_S)
            if len(time_s) > 10:
                power = (np.abs(np.fft.rfft(values - values.mean(axis=0), axis=0)) ** 2).sum(axis=1)
                rates_hz = np.fft.rfftfreq(len(time_s), time_s[1] - time_s[0])
                in_rhythm = (rates_hz >= RHYTHM_HZ[0]) & (rates_hz <= RHYTHM_HZ[1])
                if power[in_rhythm].sum() > RHYTHM_SHARE * power.sum():
                    return True
        return False


DESCRIPTION = DetectorDescription(
    make=ShakingDetector,
    options=ShakingOptions,
    events=(EventType("shaking", STAGES, triggers_rules=True),),
    entities=(
        Entity(
            key="shaking",
            name="Shaking",
            about="An arm has been shaking hard and evenly",
            platform="binary_sensor",
            device_class="vibration",
            value=lambda wearer: wearer.latest.get("shaking", {}).get("stage") == "started",
            needs="movement",
        ),
    ),
)
