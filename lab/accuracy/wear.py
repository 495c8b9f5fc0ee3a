"""Worn or doffed, and nothing found in a band that lies on a table."""

from functools import partial

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.edits import joined, resampled
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, grid, inside, mean, states


def is_doffed(recording: Recording) -> bool:
    return "worn" in recording.truth and not any(worn for *_, worn in recording.truth["worn"])


def wear_metrics(name: str, recordings: list[Recording]) -> Metrics:
    worn_states, doffs = [], 0
    for r in recordings:
        if spans := [span for span in r.truth["worn"] if span[2]]:
            worn_states += states(r.of("worn"), "worn", grid(spans, 10)[0], delay=0)
            doffs += inside(np.array([e["decided"] for e in r.of("worn", worn=False)]), spans).sum()
    if worn_states:
        yield f"{name}.worn_recall", mean(state is True for state in worn_states)
        yield f"{name}.false_doffs_per_8h", doffs / (len(worn_states) / 2880)


def put_down(walk: np.ndarray, doffed: np.ndarray) -> Recording:
    """Five minutes of walking about, then ten at rest; a short rest is repeated."""
    rate = (len(doffed) - 1) / (doffed[-1, 0] - doffed[0, 0])
    rest = np.column_stack(
        [np.arange(round(600 * rate)) / rate, np.resize(doffed[:, 1:], (round(600 * rate), 3))]
    )
    return Recording({}, {"wrist.acc": joined(resampled(walk[walk[:, 0] < 300], rate), rest)})


def ghost_pulses(bench: Bench, doffed: list[Recording]) -> int:
    rng, time = np.random.default_rng(0), np.arange(0, 600, 0.01)
    noises = rng.normal(0, 40, len(time)), rng.normal(0, 4, len(time)).cumsum(), 0 * time
    empty = [Recording({}, {"wrist.ppg": np.column_stack([time, (2e4 + noise).round()])}) for noise in noises]
    empty += [
        Recording({}, {"chest.acc": np.column_stack([time, rng.normal((0, 0, 1), 0.005, (len(time), 3))])})
    ]
    empty += [
        Recording({}, {f"{place}.acc": r.streams["wrist.acc"]})
        for r in doffed
        for place in ("wrist", "chest")
    ]
    return sum(len(r.of("heart_rate") + r.of("heart_phase")) for r in bench.analyze(empty))


def one_hour(table: np.ndarray, hour: int) -> np.ndarray:
    return table[table[:, 0] // 3600 == hour, :]


def wear(bench: Bench) -> Metrics:
    walk = bench.labelled("semiregular")[0].table("wrist.acc")
    for name, recordings in bench.having(is_doffed):
        doffed = [r for r in recordings if is_doffed(r)]
        done = bench.analyze([put_down(walk, r.table("wrist.acc")) for r in doffed])
        found = [
            state for r in done for state in states(r.of("worn"), "worn", np.arange(480, 900, 10), delay=0)
        ]
        yield "put_down.doffed_after_3_min", mean(state is False for state in found)
        done += bench.analyze(doffed)
        periods = [p for r in done for e in r.of("sleep_summary") for p in e["periods"]]
        yield f"{name}.ghost_sleeps", len(periods) + sum(len(r.of("sleep", state="asleep")) for r in done)
        yield f"{name}.ghost_pulses", ghost_pulses(bench, doffed)
        nights = [r for r in recordings if not is_doffed(r)]
        yield from wear_metrics(name, bench.analyze(nights))
        hours = [r.edited(partial(one_hour, hour=h)) for r in nights for h in (2, 3, 4, 5)]
        if hours:
            yield (
                "restarted_asleep.false_doffs",
                sum(len(r.of("worn", worn=False)) for r in bench.analyze(hours)),
            )
