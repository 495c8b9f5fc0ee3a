"""A recording with its truth, and the events that were found in it."""

from __future__ import annotations

import fnmatch
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

Event = dict[str, Any]
Edit = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Recording:
    truth: dict[str, Any]
    streams: dict[str, Path | np.ndarray]
    labels: list[Any] | None = None
    events: list[Event] = field(default_factory=list)

    def table(self, stream: str) -> np.ndarray:
        source = self.streams[stream]
        if isinstance(source, Path):
            return np.loadtxt(source, delimiter=",", skiprows=1, ndmin=2)
        return source

    def only(self, *patterns: str) -> Recording:
        kept = {s: v for s, v in self.streams.items() if any(fnmatch.fnmatch(s, p) for p in patterns)}
        return replace(self, streams=kept)

    def edited(self, edit: Edit) -> Recording:
        return replace(self, streams={stream: edit(self.table(stream)) for stream in self.streams})

    def hours(self) -> float:
        """Time covered by samples, gaps left out."""
        steps = np.diff(self.table(min(self.streams))[:, 0])
        return float(steps[steps < 2].sum()) / 3600

    def of(self, kind: str, **fields: Any) -> list[Event]:
        return [e for e in self.events if e["type"] == kind and fields.items() <= e.items()]


def by_person(recordings: list[Recording]) -> list[list[Recording]]:
    people = defaultdict(list)
    for r in recordings:
        people[r.truth["subject"]].append(r)
    return list(people.values())
