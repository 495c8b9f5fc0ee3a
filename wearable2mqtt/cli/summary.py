"""A recording's events in a few readable lines. Times count from the recording's start."""

from collections import Counter, defaultdict
from itertools import accumulate
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.registry import built_in_detectors, event_types

LASTING_TYPES = ("worn", "sleep", "sensing", "activity")
MOST_LISTED = 20


def duration(seconds: float) -> str:
    if seconds < 119.5:
        return f"{seconds:.0f} s"
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min"


class Summary:
    def __init__(self, start_s: float, has_acceleration: bool) -> None:
        self._start_s, self._has_acceleration = start_s, has_acceleration
        self._states: dict[str, tuple[str, float]] = {}
        self._seconds: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._kinds: dict[str, Counter[str]] = defaultdict(Counter)
        self._rates_bpm: Counter[int] = Counter()
        self._sources: set[str] = set()
        self._nights: dict[float, dict[str, Any]] = {}
        self._falls: dict[float, list[str]] = {}
        self._steps = 0

    def add(self, event: Event) -> None:
        self._kinds[event.type][event.kind] += 1
        if event.type in LASTING_TYPES:
            self._states[event.type] = event.kind, self._close(event.type, event.time_s)
        elif event.type == "fall":
            self._falls.setdefault(event.time_s, []).append(event.kind)
        elif event.type == "heart_rate":
            fields = event.payload()
            self._rates_bpm[round(fields["bpm"])] += 1
            self._sources.add(fields["source"])
        elif event.type == "steps":
            self._steps = event.payload()["total"]
        elif event.type == "sleep_summary" and (night := event.payload())["periods"]:
            # A later summary of the same night replaces the earlier one.
            self._nights = {end_s: n for end_s, n in self._nights.items() if end_s <= night["periods"][0][0]}
            self._nights[night["periods"][-1][1]] = night

    def lines(self, end_s: float) -> list[str]:
        for kind in self._states:
            self._close(kind, end_s)
        falls = [f"{self._clock(time_s)} {', then '.join(stages)}" for time_s, stages in self._falls.items()]
        gestures = [f"{name} ({count})" for name, count in self._kinds["gesture"].most_common()]
        beats = self._kinds["heart_phase"].total()
        rows = {
            "Length": [duration(end_s - self._start_s)],
            "Wear": self._shares("worn") or ["unknown"],
            "Sleep": self._shares("sleep") or ["unknown"],
            "Sleep periods": [self._night(night) for night in self._nights.values()],
            "Sensing": self._shares("sensing"),
            "Heart rate": [self._heart_rate()],
            "Heartbeats": [str(beats)] if beats else [],
            "Activity": self._shares("activity"),
            "Steps": [str(self._steps)],
            "Gestures": [", ".join(gestures)] if gestures else [],
            "Falls": falls[:MOST_LISTED]
            + [f"and {len(falls) - MOST_LISTED} more"] * (len(falls) > MOST_LISTED)
            or ["none found"],
        }
        for name, kinds in self._kinds.items():
            if kinds and name not in event_types(built_in_detectors()):
                rows[name.capitalize()[:13]] = [
                    ", ".join(f"{kind} ({count})" for kind, count in kinds.items())
                ]
        if not self._has_acceleration:
            rows |= {name: ["unknown: no accelerometer"] for name in ("Steps", "Falls")}
        return [
            f"  {'' if i else name:14}{text}" for name, texts in rows.items() for i, text in enumerate(texts)
        ]

    def _close(self, kind: str, time_s: float) -> float:
        """End the present state, and return when the next may begin."""
        state, since_s = self._states.get(kind, ("unknown", self._start_s))
        time_s = max(time_s, since_s)
        self._seconds[kind][state] += time_s - since_s
        return time_s

    def _shares(self, kind: str) -> list[str]:
        longest = sorted(self._seconds[kind].items(), key=lambda item: -item[1])
        parts = [
            f"{state.replace('_', ' ')} {duration(seconds)}" for state, seconds in longest if seconds >= 1
        ]
        return [", ".join(parts)] if parts else []

    def _heart_rate(self) -> str:
        if not (rates := sorted(self._rates_bpm)):
            return "no pulse found"
        reached = accumulate(self._rates_bpm[bpm] for bpm in rates)
        median = next(
            bpm for bpm, count in zip(rates, reached, strict=True) if 2 * count >= self._rates_bpm.total()
        )
        return f"median {median} bpm, from {rates[0]} to {rates[-1]} ({', '.join(sorted(self._sources))})"

    def _night(self, night: dict[str, Any]) -> str:
        first_s, last_s = night["periods"][0][0], night["periods"][-1][1]
        return (
            f"{self._clock(first_s)} to {self._clock(last_s)}: {duration(60 * night['total_sleep_min'])} "
            "asleep "
            f"in hindsight, {duration(60 * night['wake_after_onset_min'])} awake in between"
        )

    def _clock(self, time_s: float) -> str:
        minutes, seconds = divmod(max(round(time_s - self._start_s), 0), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
