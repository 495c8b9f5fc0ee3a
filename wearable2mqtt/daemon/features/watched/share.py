"""One wearer's share of being watched, what cost the rest, and the gaps in it."""

import math
from collections import Counter
from dataclasses import dataclass, field

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.features.watched.causes import LOST_ON_THE_WAY, Blame, Cause
from wearable2mqtt.daemon.features.watched.coverage import Coverage, Run

WINDOW_S = 600.0
LEAST_KNOWN_S = 20.0
SETTLED_AFTER_S = 10.0
"""After a hole, for its samples to come after all, and for the wearer to come to rest."""
TURNED_G = 0.15
MAX_SPELLS = 1000


@dataclass(kw_only=True)
class Gap(Event):
    """From `time_s` on, a fall could not have been seen."""

    type = "gap"

    duration_s: float | None
    """None after a crash. `time_s` is then the gap's end."""
    cause: str
    outage: bool
    """It lay with the daemon or its broker, so a call for help may be lost as well."""
    turned: bool = False
    """The wearer was awake before it, and lies differently after it."""


@dataclass
class Spell:
    blame: Blame
    words: str
    start_s: float
    end_s: float


@dataclass
class Watched:
    known_from_s: float
    told_to_s: float = 0.0
    coverage: Coverage = field(default_factory=Coverage)
    spells: list[Spell] = field(default_factory=list)
    """Of not being watched."""
    crashed: bool = False
    percent: int | None = None
    """None where falls are not looked for, and just after the start."""
    known_s: float = 0.0
    lost_s: Counter[Blame] = field(default_factory=Counter)
    """Within the window."""
    stepped_s: float = -math.inf
    measured_s: float = -math.inf

    @property
    def faulty(self) -> bool:
        """Under half, for other reasons than a band that is off or charging."""
        return self.percent is not None and self.lost_s.total() - self.lost_s["off"] > self.known_s / 2

    def causes_s(self, start_s: float, end_s: float) -> Counter[Cause]:
        """How long each cause was in force in that time."""
        found = Counter[Cause]()
        for spell in self.spells:
            overlap_s = min(spell.end_s, end_s) - max(spell.start_s, start_s)
            found[Cause(spell.blame, spell.words)] += max(math.ceil(overlap_s), 0)
        return +found

    def note(self, cause: Cause | None, now_s: float) -> None:
        """What has been in force since the last call."""
        last = self.spells[-1] if self.spells else None
        if cause and last and last.words == cause.words and last.end_s == self.stepped_s:
            last.end_s = now_s
        elif cause:
            self.spells.append(Spell(*cause, max(self.stepped_s, self.known_from_s), now_s))
        self.stepped_s = now_s

    def measure(self, end_s: float) -> None:
        start_s, coverage = max(end_s - WINDOW_S, self.known_from_s), self.coverage
        self.known_s = end_s - start_s
        if self.known_s < LEAST_KNOWN_S:
            return
        covered_s = coverage.covered_s(start_s, end_s)
        self.percent, self.lost_s = round(100 * covered_s / self.known_s), Counter()
        for spell in self.spells:
            # One whose samples came after all lost nothing.
            from_s, to_s = max(spell.start_s, start_s), min(spell.end_s, end_s)
            self.lost_s[spell.blame] += round(max(to_s - from_s - coverage.covered_s(from_s, to_s), 0))
        self.lost_s["fault"] += max(round(self.known_s - covered_s) - self.lost_s.total(), 0)
        coverage.forget(start_s)
        needed_s = min([start_s, *(run.end_s for run in coverage.runs[:1])])
        self.spells = [spell for spell in self.spells if spell.end_s > needed_s][-MAX_SPELLS:]

    def new_gaps(self, now_s: float) -> list[Gap]:
        gaps = []
        if self.crashed:
            words = "the daemon had stopped without warning, by a crash or a power cut"
            gaps.append(Gap(time_s=self.known_from_s, duration_s=None, cause=words, outage=True))
            self.crashed = False
        for before, after in self.coverage.holes():
            if after.start_s > self.told_to_s and now_s - after.start_s >= SETTLED_AFTER_S:
                self.told_to_s = after.start_s
                causes_s = self.causes_s(before.end_s, after.start_s)
                outages = (cause for cause in causes_s if cause.blame == "outage")
                longest = max(causes_s, key=causes_s.__getitem__, default=LOST_ON_THE_WAY)
                if longest.blame != "off":
                    gaps.append(_gap(before, after, next(outages, longest)))
        return gaps


def _gap(before: Run, after: Run, cause: Cause) -> Gap:
    now = dict(after.poses)
    turned = any(place not in now or math.dist(pose, now[place]) > TURNED_G for place, pose in before.poses)
    return Gap(
        time_s=before.end_s,
        duration_s=after.start_s - before.end_s,
        cause=cause.words,
        outage=cause.blame == "outage",
        turned=turned and not before.asleep,
    )
