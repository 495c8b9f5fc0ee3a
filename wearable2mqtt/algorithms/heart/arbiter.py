"""Which of several sources speaks for the wearer, and a handover between them without a false jump."""

import math

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.events import HeartRate
from wearable2mqtt.algorithms.heart.readings import READING_EVERY_S, Source
from wearable2mqtt.algorithms.heart.reported import ReportedSource

STALE_S = 15.0
AGREEING_BPM = 12.0
CHANGE_BPM_PER_S = 1.5
"""How fast a heart may have changed its rate during a gap."""
SUCCESSION_S = 4.0
"""A source that contradicts the last rate must be steady this long to follow a silent one..."""
OVERRULING_S = 20.0
"""...and this long to replace one that still delivers."""
GOOD_QUALITY = 0.5
STILL_MERIT = 0.4
BETTER_MERIT = 0.2
STRAP_RANK, SCG_RANK, PPG_RANK, DEVICE_RANK = 3, 2, 1, 0


def rank(source: Source) -> int:
    if isinstance(source, ReportedSource):
        return STRAP_RANK if source.preferred else DEVICE_RANK
    return SCG_RANK if source.name == "scg" else PPG_RANK


def _merit(source: Source) -> float:
    """Rank decides; within a rank, stillness and quality do."""
    return 2 * rank(source) + source.quality + STILL_MERIT * (source.site.motion != "high")


class Arbiter:
    def __init__(self, body: Body) -> None:
        self.body = body
        self.leader: Source | None = None
        self._bpm = 0.0
        self._published_s = self._stale_s = -math.inf

    @property
    def recent_bpm(self) -> float | None:
        """The published rate, unless it is only being held between spot readings."""
        return self.body.heart_rate_bpm if self.body.now_s <= self._stale_s else None

    def step(self, candidates: list[Source], hold_s: float = 0.0) -> None:
        """Choose among the sources that may speak now, and publish the choice's newest reading.

        The wearer's rate stands for at least `hold_s` after it.
        """
        body = self.body
        live = [source for source in candidates if source.live]
        if self.leader not in live:
            self.leader = None
        for source in live:
            if source is not self.leader and self._takes_over(source):
                self.leader = source
        leader = self.leader
        if leader and leader.read_s > self._published_s and body.now_s - self._published_s >= READING_EVERY_S:
            self._publish(leader)
        elif body.now_s > max(self._stale_s, self._published_s + hold_s):
            body.heart_rate_bpm = None

    def withdraw(self) -> None:
        """Nothing is being measured, so the last rate is void at once."""
        self.leader, self.body.heart_rate_bpm, self._stale_s = None, None, -math.inf

    def _takes_over(self, source: Source) -> bool:
        now_s = self.body.now_s
        leeway_bpm = AGREEING_BPM + CHANGE_BPM_PER_S * min(now_s - self._published_s, STALE_S)
        agrees = now_s > self._stale_s or abs(source.reading.bpm - self._bpm) <= leeway_bpm
        if self.leader is None:
            return agrees or source.steady_s >= SUCCESSION_S
        if _merit(source) < _merit(self.leader) + BETTER_MERIT:
            return False
        return agrees or (source.steady_s >= OVERRULING_S and source.quality >= GOOD_QUALITY)

    def _publish(self, source: Source) -> None:
        time_s, bpm, quality = source.reading
        self.body.heart_rate_bpm = self._bpm = round(bpm, 1)
        self._published_s = self.body.now_s
        self._stale_s = source.read_s + max(STALE_S, source.patience_s)
        self.body.emit(
            HeartRate(
                time_s=time_s,
                bpm=self._bpm,
                source=source.name,
                quality=round(quality, 2),
                placement=source.site.placement,
            )
        )
