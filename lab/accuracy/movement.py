"""Step counts and activity states."""

from collections import defaultdict

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, f1, grid, inside, mean, states


def step_total(recording: Recording) -> int:
    return max((event["total"] for event in recording.of("steps")), default=0)


def _wrist_if_any(recordings: list[Recording]) -> list[Recording]:
    return [r.only("wrist.*") if "wrist.acc" in r.streams else r for r in recordings]


def steps(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: "steps" in r.truth):
        counted = [r for r in recordings if "steps" in r.truth and "another" not in r.truth["label"]]
        done = bench.analyze(_wrist_if_any(counted))
        totals = [(r, step_total(r)) for r in done]
        errors = defaultdict(list)
        for r, total in totals:
            if r.truth["steps"] and r.truth["label"] != "irregular":
                gait = "indoor" if r.truth["label"] == "semiregular" else "walk"
                errors[gait].append(100 * abs(total / r.truth["steps"] - 1))
        for gait in sorted(errors):
            yield f"{name}.{gait}_error_percent", mean(errors[gait])
        if idle := [(r.hours(), total) for r, total in totals if not r.truth["steps"]]:
            yield f"{name}.false_steps_per_hour", sum(n for _, n in idle) / sum(hours for hours, _ in idle)


def activity(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: "activity" in r.truth):
        done = bench.analyze(_wrist_if_any(recordings))
        pairs: list[tuple[str, str | None]] = []
        scores = {}
        for r in done:
            times, truth = grid(r.truth["activity"], 0.25)
            pairs += zip(truth, states(r.of("activity"), "state", times, delay=5), strict=False)
        for state in ("still", "walking"):
            scores[state] = mean(found == state for truth, found in pairs if truth == state)
        for state in ("standing_up", "sitting_down"):
            hits = found = wanted = 0
            for r in done:
                times = np.array([e["time"] for e in r.of("activity", state=state)])
                spans = [(start - 1, end + 1) for start, end, label in r.truth["activity"] if label == state]
                judged = inside(times, [s for s in r.truth["activity"] if s[2] != "other"] + spans)
                hits += sum(bool(inside(times, [span]).any()) for span in spans)
                found, wanted = found + judged.sum(), wanted + len(spans)
            scores[state] = f1(hits, found, wanted)
        yield from ((f"{name}.{state}", score) for state, score in scores.items())
        yield f"{name}.mean", mean(scores.values())
    done = bench.analyze(bench.labelled("seated"))
    changes = sum(
        len(r.of("activity", state="standing_up") + r.of("activity", state="sitting_down")) for r in done
    )
    yield "seated.false_transitions_per_hour", changes / sum(r.hours() for r in done)
