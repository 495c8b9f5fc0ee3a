"""How long each device's battery will last, learnt from how fast it has been falling."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Any, Self

from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.wearer import Wearer

SAMPLE_EVERY_S = 300.0
MEMORY_H = 24.0
LONGEST_GAP_H = 0.5
"""Out of range a device does other work, or is charged unseen."""
CHARGED_PERCENT = 6
"""A gauge that reads the voltage wavers by less."""
MIN_FALLS = 3
MIN_SPAN_H = 3.0
MIN_FALL_PERCENT = 2.5


@dataclass
class Drain:
    """One slope, fitted by least squares to every stretch of discharge. Old readings fade."""

    falls: int = 0
    weight: float = 0.0
    spread: float = 0.0
    covariance: float = 0.0
    # The present stretch. It begins at a fall, because a coarse gauge may have stood still for long.
    lowest_percent: float | None = None
    stretch_weight: float = 0.0
    mean_age_h: float = 0.0
    mean_percent: float = 0.0

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> Self:
        drain = cls(**{field.name: saved[field.name] for field in fields(cls) if field.name in saved})
        drain.interrupt()
        return drain

    @property
    def percent_per_h(self) -> float | None:
        if self.falls < MIN_FALLS or not self.spread:
            return None
        rate, span_h = self.covariance / self.spread, math.sqrt(12 * self.spread / self.weight)
        return rate if span_h >= MIN_SPAN_H and rate * span_h >= MIN_FALL_PERCENT else None

    def interrupt(self) -> None:
        """What was learnt stands, but the next reading does not follow from the last."""
        self.lowest_percent, self.stretch_weight = None, 0.0

    def add(self, percent: float, elapsed_h: float) -> None:
        lowest = self.lowest_percent
        if lowest is None or elapsed_h > LONGEST_GAP_H or percent >= lowest + CHARGED_PERCENT:
            self.lowest_percent, self.stretch_weight = percent, 0.0
            return
        if percent < lowest:
            self.lowest_percent, self.falls = percent, min(self.falls + 1, MIN_FALLS)
        elif not self.stretch_weight:
            return
        kept = math.exp(-elapsed_h / MEMORY_H)
        earlier, self.mean_age_h = kept * self.stretch_weight, self.mean_age_h + elapsed_h
        self.stretch_weight, self.weight = earlier + 1, kept * self.weight + 1
        share, excess = earlier / self.stretch_weight, self.mean_percent - percent
        self.spread = kept * self.spread + share * self.mean_age_h**2
        self.covariance = kept * self.covariance + share * self.mean_age_h * excess
        self.mean_age_h, self.mean_percent = share * self.mean_age_h, percent + share * excess


class Gauges:
    def __init__(self, wearer: Wearer, saved: dict[str, Any]) -> None:
        self._wearer = wearer
        identities = (device.settings.identity for device in wearer.devices)
        self.drains = {identity: Drain.restored(saved.get(identity, {})) for identity in identities}
        self._sampled_s = wearer.timeline.now_s()

    @property
    def least_hours_left(self) -> int | None:
        known = [hours for device in self._wearer.devices if (hours := self.hours_left(device)) is not None]
        return round(min(known)) if known else None

    def hours_left(self, device: DeviceHost) -> float | None:
        percent = device.status.get("battery_percent")
        if percent is None or device.status.get("charging"):
            return None
        rate = self.drains[device.settings.identity].percent_per_h
        return percent / rate if rate else None

    def sample(self) -> None:
        now_s = self._wearer.timeline.now_s()
        if (elapsed_s := now_s - self._sampled_s) < SAMPLE_EVERY_S:
            return
        self._sampled_s = now_s
        for device in {device.settings.identity: device for device in self._wearer.devices}.values():
            drain, percent = self.drains[device.settings.identity], device.status.get("battery_percent")
            if percent is None or device.status.get("charging") or not self._heard_lately(device):
                drain.interrupt()
            else:
                drain.add(percent, elapsed_s / 3600)

    @staticmethod
    def _heard_lately(device: DeviceHost) -> bool:
        return device.now_s() - device.heard_s < LONGEST_GAP_H * 3600


GAUGES = Part[Gauges]("batteries")


class Batteries(Feature):
    def attach(self, wearer: Wearer) -> None:
        GAUGES[wearer] = Gauges(wearer, self.hub.store.get("batteries", wearer.id, {}))

    def on_step(self, wearer: Wearer) -> None:
        GAUGES[wearer].sample()

    def save_wearer(self, wearer: Wearer) -> None:
        drains = GAUGES[wearer].drains.items()
        if learnt := {identity: asdict(drain) for identity, drain in drains if drain.falls}:
            self.hub.store.put("batteries", wearer.id, learnt)
