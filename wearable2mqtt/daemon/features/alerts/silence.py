"""When a device's signal counts as lost, and as back."""

import math

from wearable2mqtt.daemon.core.device_host import SILENT_AFTER_S, DeviceHost
from wearable2mqtt.daemon.features.alerts.alert import in_words

REPAYMENT = 20.0
"""Each second of data makes up for so many of silence."""


def _heard_s(device: DeviceHost) -> float:
    """Falls are found in acceleration, so a heart rate does not stand in for it once it has been seen."""
    streams = device.wearer.body.all_streams
    heads_s = [streams[key].head_s for key in device.capabilities.streams if key[1] == "acc"]
    head_s = max(heads_s, default=-math.inf)
    return device.heard_s if head_s == -math.inf else min(head_s, device.heard_s)


class Silence:
    """Of some devices taken together. Gaps add up, so a band at the edge of its range counts as lost."""

    def __init__(self, devices: list[DeviceHost], limit_s: float, now_s: float) -> None:
        self.lost = self.recovered = False
        self._devices, self._limit_s = devices, limit_s
        self._heard_s = -math.inf
        self.count_from(now_s)

    def count_from(self, now_s: float) -> None:
        self._counted_from_s, self._missed_s = now_s, 0.0

    def update(self, now_s: float) -> None:
        heard_s, self.recovered = max(map(_heard_s, self._devices)), False
        if heard_s > self._heard_s:
            step_s = heard_s - self._heard_s
            if step_s > SILENT_AFTER_S:
                gap_s = heard_s - max(self._heard_s, self._counted_from_s)
                self._missed_s = min(self._missed_s + max(gap_s, 0.0), self._limit_s)
            else:
                self._missed_s = max(self._missed_s - REPAYMENT * step_s, 0.0)
                self.recovered = not self._missed_s
            self._heard_s = heard_s
        silent_s = now_s - max(self._heard_s, self._counted_from_s)
        self.lost = silent_s + (self._missed_s if silent_s > SILENT_AFTER_S else 0.0) >= self._limit_s

    def cause(self, now_s: float) -> str:
        device = max(self._devices, key=_heard_s)
        if self._heard_s == -math.inf:
            what = f"nothing has come from the {device.label} device since the start"
        elif (silent_s := now_s - self._heard_s) >= self._limit_s:
            what = f"nothing has come from the {device.label} device for {in_words(silent_s)}"
        else:
            what = f"the {device.label} device is only heard now and then"
        room = f" (last heard in: {room})" if (room := device.status.get("room")) else ""
        return f"{what}{room}; it may be out of range, switched off or flat"
