"""Motion states and wear for each device, and what they add up to for the wearer."""

import math
from typing import Any

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.names import PLACEMENTS
from wearable2mqtt.algorithms.wear.events import Relaxation, Worn
from wearable2mqtt.algorithms.wear.monitor import SiteMonitor
from wearable2mqtt.algorithms.wear.options import WearOptions
from wearable2mqtt.algorithms.wear.relaxation import RelaxationMeter
from wearable2mqtt.algorithms.wear.thresholds import Thresholds


class WearDetector(Detector):
    def __init__(self, body: Body, options: WearOptions) -> None:
        super().__init__(body)
        self.options = options
        self._monitors: list[SiteMonitor] = []
        self._saved: dict[str, tuple[dict[str, Any], float]] = {}
        """Snapshots, with the time of each, of devices that have not appeared yet."""
        self._changed_s = -math.inf
        self._relaxation = RelaxationMeter()
        self._score: int | None = None
        self._next_score_s = -math.inf

    def step(self) -> None:
        now_s, lead = self.body.now_s, None
        if len(self._monitors) != len(self.body.sites):
            self._adopt_sites()
        for monitor in self._monitors:
            monitor.step(now_s)
            if lead is None and monitor.site.worn:
                lead = monitor
        worn = True if lead else self._verdict_with_none_worn(now_s)
        if worn is not self.body.worn:
            self.body.worn = worn
            put_down_s = max(self._monitors[0].judge.since_s, self._changed_s)
            self._changed_s = put_down_s if worn is False else now_s
            self.body.emit(Worn(time_s=self._changed_s, worn=worn))
        self._follow_relaxation(now_s, lead)

    def calibrate(self) -> None:
        """The devices lie unworn: learn their noise, which takes about a minute."""
        for monitor in self._monitors:
            monitor.calibrate()

    def reset_learned(self) -> None:
        """Forget every learned threshold."""
        self._saved.clear()
        for monitor in self._monitors:
            monitor.thresholds = Thresholds()

    def learned(self) -> dict[str, dict[str, float | None]]:
        """The thresholds in use, by placement, for showing."""
        return {placement: dict(saved["thresholds"]) for placement, saved in self.snapshot().items()}

    def snapshot(self) -> dict[str, Any]:
        absent = {place: {"thresholds": saved["thresholds"]} for place, (saved, _) in self._saved.items()}
        return absent | {monitor.site.placement: monitor.snapshot() for monitor in self._monitors}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        saved_s = self.body.now_s - elapsed_s
        self._saved = {place: (snapshot[place], saved_s) for place in PLACEMENTS if place in snapshot}

    def _adopt_sites(self) -> None:
        known = {monitor.site.placement: monitor for monitor in self._monitors}
        for placement, site in self.body.sites.items():
            if placement not in known:
                known[placement] = SiteMonitor(self.body, site, self.options.learn)
        self._monitors = [known[placement] for placement in self.body.sites]
        for placement in known.keys() & self._saved.keys():
            saved, saved_s = self._saved.pop(placement)
            known[placement].restore(saved, self.body.now_s - saved_s)

    def _verdict_with_none_worn(self, now_s: float) -> bool | None:
        """Doffed takes the word of the first device, and no doubt from another that is sending."""
        if not self._monitors or self._monitors[0].site.worn is None:
            return None
        doubt = any(m.site.worn is None and now_s <= m.judge.cadence.silent_from_s for m in self._monitors)
        return None if doubt else False

    def _follow_relaxation(self, now_s: float, lead: SiteMonitor | None) -> None:
        score = self._score
        if lead is None or lead.site.motion is None or self.body.sleep != "awake":
            score, self._next_score_s = None, now_s + 60
            self._relaxation.clear()
        else:
            self._relaxation.low_seconds += lead.site.motion == "low"
            if now_s >= self._next_score_s:
                self._next_score_s = now_s + 60
                score = self._relaxation.close_minute(lead.meter.measure(), lead.thresholds)
        if score != self._score:
            self._score = score
            self.body.emit(Relaxation(time_s=now_s, score=score))
