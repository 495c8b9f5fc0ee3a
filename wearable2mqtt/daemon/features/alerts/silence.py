"""When a device's signal counts as lost, and as back."""

import math

from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.watched.causes import why_unheard

REPAYMENT = 10.0
"""It is back after unbroken data for this part of the limit."""
FLAKY_SHARE, FLAKY_WITHIN_LIMITS = 0.25, 4
"""A signal is not back while other gaps than the longest add up to this share of the limit."""

Span = tuple[float, float]


class Silence:
    """Of some devices taken together. Gaps add up: it is lost once they fill half of twice the limit."""

    def __init__(self, devices: list[DeviceHost], limit_s: float, now_s: float) -> None:
        self.lost = self.recovered = False
        self._earlier_gaps_s: list[Span] = []
        self._began_s = now_s
        self._devices, self._limit_s = devices, limit_s
        self.count_from(now_s)

    def count_from(self, now_s: float) -> None:
        self._counted_from_s = now_s

    def restore(self, gaps_ago_s: list[Span], elapsed_s: float) -> None:
        """Gaps from before a restart, or a change to the wearer. The time in between counts for nothing."""
        if elapsed_s < FLAKY_WITHIN_LIMITS * self._limit_s:
            self._earlier_gaps_s = [(self._began_s - start, self._began_s - end) for start, end in gaps_ago_s]
            self._counted_from_s = min([self._began_s, *(start_s for start_s, _ in self._earlier_gaps_s)])

    def gaps_s(self, now_s: float) -> list[Span]:
        """Those of the device that was heard last, up to the present silence."""
        reception, from_s = self._best().reception, now_s - FLAKY_WITHIN_LIMITS * self._limit_s
        own_s = [
            (max(start_s, self._began_s), end_s)
            for start_s, end_s in reception.gaps_s
            if end_s > self._began_s
        ]
        if reception.first_s - self._began_s > reception.patience_s and reception.first_s < math.inf:
            own_s.insert(0, (self._began_s, reception.first_s))
        if now_s - reception.heard_to_s > reception.patience_s + self._best().capabilities.latency_s:
            own_s.append((max(reception.heard_to_s, self._began_s), now_s))
        gaps_s = list[Span]()
        for start_s, end_s in self._earlier_gaps_s + own_s:
            gaps_s.append((gaps_s.pop()[0] if gaps_s and start_s - gaps_s[-1][1] < 1 else start_s, end_s))
        return [(max(start_s, from_s), end_s) for start_s, end_s in gaps_s if end_s > from_s]

    def update(self, now_s: float) -> None:
        reception, gaps_s, limit_s = self._best().reception, self.gaps_s(now_s), self._limit_s
        lengths_s = sorted(end_s - start_s for start_s, end_s in gaps_s)
        unbroken_s = reception.heard_to_s - max([reception.first_s, *(end_s for _, end_s in gaps_s)])
        silent_s = now_s - max(reception.heard_to_s, self._counted_from_s, self._began_s)
        steady = unbroken_s >= limit_s or sum(lengths_s[:-1]) < FLAKY_SHARE * limit_s
        self.recovered = unbroken_s >= limit_s / REPAYMENT and steady and silent_s < limit_s
        from_s = max(now_s - 2 * limit_s, self._counted_from_s)
        missed_s = sum(max(end_s - max(start_s, from_s), 0.0) for start_s, end_s in gaps_s)
        self.lost = max(missed_s, silent_s) >= limit_s
        if self.lost and self.recovered:
            self.count_from(now_s)
            self.lost = False

    def cause(self, now_s: float, last_seen: str = "") -> str:
        device = self._best()
        if (heard_s := device.reception.heard_to_s) == -math.inf:
            what = f"nothing has come from the {device.label} device since the start"
        elif now_s - heard_s >= self._limit_s:
            what = f"nothing has come from the {device.label} device for {in_words(now_s - heard_s)}"
        else:
            what = f"the {device.label} device is only heard now and then"
        if known := why_unheard(device):
            return f"{known.words}; {what.replace('nothing', 'nothing usable')}"
        return f"{what}{last_seen}"

    def _best(self) -> DeviceHost:
        return max(self._devices, key=lambda device: device.reception.heard_to_s)
