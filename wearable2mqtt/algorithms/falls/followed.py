"""The impacts that one detector follows, and how they pass to another."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.falls.aftermath import Aftermath
from wearable2mqtt.algorithms.falls.doubts import Doubt

SAME_IMPACT_S = 5.0
"""Impacts this close are bounces of one fall, or two devices' views of it."""
KNOWN_IMPACTS = 16
KNOWN_FOR_S = 15 * 60.0
"""A suspected impact is remembered for longer than samples can be late, so that it is never raised twice."""
MOST_DOUBTS = 4


class Followed:
    """The one writer of `body.fallen`."""

    def __init__(self, body: Body) -> None:
        self._body = body
        self.suspected: Aftermath | None = None
        self.confirmed: Aftermath | None = None
        self.doubts: list[Doubt] = []
        self._known_s: deque[float] = deque(maxlen=KNOWN_IMPACTS)

    @property
    def last_impact_s(self) -> float:
        return max(self._known_s, default=-math.inf)

    def keep(self, suspected: Aftermath | None, confirmed: Aftermath | None) -> None:
        self.suspected, self.confirmed = suspected, confirmed
        self._body.fallen = bool(suspected or confirmed)

    def knows(self, impact_s: float) -> bool:
        return any(_same(impact_s, known_s) for known_s in self._known_s)

    def remember(self, impact_s: float) -> None:
        """It has been suspected, so there is no more to doubt about it."""
        if not self.knows(impact_s):
            self._known_s.append(impact_s)
        self.doubts = [doubt for doubt in self.doubts if not _same(doubt.fall.impact_s, impact_s)]

    def add_doubt(self, doubt: Doubt) -> None:
        """Of the views of one impact, and of too many impacts, the likeliest falls are kept."""
        kept: list[Doubt] = []
        for each in sorted([*self.doubts, doubt], key=lambda each: -each.margin_log_odds):
            if not any(_same(each.fall.impact_s, other.fall.impact_s) for other in kept):
                kept.append(each)
        self.doubts = kept[:MOST_DOUBTS]

    def snapshot(self) -> dict[str, Any]:
        now_s = self._body.now_s
        saved = {
            "suspected": self.suspected and self.suspected.snapshot(now_s),
            "confirmed": self.confirmed and self.confirmed.snapshot(now_s),
            "doubts": [doubt.snapshot(now_s) for doubt in self.doubts],
            "known_ago_s": [now_s - impact_s for impact_s in self._known_s if now_s - impact_s < KNOWN_FOR_S],
        }
        return {key: value for key, value in saved.items() if value}

    def adopt(self, saved: Mapping[str, Any], saved_s: float, heard_s: float) -> None:
        suspected, confirmed = (
            Aftermath.restored(saved[stage], saved_s, heard_s) if stage in saved else None
            for stage in ("suspected", "confirmed")
        )
        if confirmed:
            self._adopt_confirmed(confirmed)
        if suspected and not self.knows(suspected.impact_s):
            self.keep(suspected.joined(self.suspected) if self.suspected else suspected, self.confirmed)
        impacts_s = [saved_s - ago_s for ago_s in saved.get("known_ago_s", ())]
        for impact_s in impacts_s + [fall.impact_s for fall in (confirmed, suspected) if fall]:
            self.remember(impact_s)
        for doubt in (Doubt.restored(each, saved_s, heard_s) for each in saved.get("doubts", ())):
            walked_since = self._body.last_step_s > doubt.fall.impact_s + SAME_IMPACT_S
            if not (walked_since or self.knows(doubt.fall.impact_s)):
                self.add_doubt(doubt)

    def _adopt_confirmed(self, fall: Aftermath) -> None:
        if self.suspected and _same(self.suspected.impact_s, fall.impact_s):
            self.keep(None, fall)
        elif not self.knows(fall.impact_s):
            self.keep(self.suspected, max(fall, self.confirmed or fall, key=lambda each: each.impact_s))


def _same(first_s: float, second_s: float) -> bool:
    return abs(first_s - second_s) < SAME_IMPACT_S
