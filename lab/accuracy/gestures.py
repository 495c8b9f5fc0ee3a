"""Gestures learned from a few examples: told apart, spotted in a stream, and absent from daily life."""

import json
import random
from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording, by_person
from lab.accuracy.metrics import Metrics, inside, mean, median

EXAMPLES_PER_GESTURE = 5


def cut_to(recording: Recording, spans: list[Any], blind: bool = False) -> Recording:
    """Only the given spans, in a shuffled order when blind, so that position gives nothing away."""
    spans = random.Random(0).sample(spans, len(spans)) if blind else spans
    starts = np.cumsum([0] + [end - start + 5 for start, end, _ in spans])

    def gather(table: np.ndarray) -> np.ndarray:
        pieces = [table[inside(table[:, 0], [span])] for span in spans]
        for piece, span, start in zip(pieces, spans, starts, strict=False):
            piece[:, 0] += start - span[0]
        return np.vstack(pieces)

    moved = [
        (round(s - 1e-4, 4), round(s + b - a + 1e-4, 4), name)
        for s, (a, b, name) in zip(starts, spans, strict=False)
    ]
    labels = [(start, end, "?") for start, end, _ in moved] if blind else moved
    return replace(recording.edited(gather), truth={"gestures": moved}, labels=labels)


def isolated_accuracy(bench: Bench, recordings: list[Recording], names: set[str] | None = None) -> float:
    """Each gesture's first examples train a person's model, and the rest test it."""
    seen: Counter[str] = Counter()
    training, tests, right = [], [], []
    for r in recordings:
        early: list[Any] = []
        late: list[Any] = []
        for span in r.truth["gestures"]:
            if span[1] > span[0] and (names is None or span[2] in names):
                seen[span[2]] += 1
                (early if seen[span[2]] <= EXAMPLES_PER_GESTURE else late).append(span)
        training += [cut_to(r, early)] if early else []
        tests += [cut_to(r, late, blind=True)] if late else []
    model = bench.train(training)
    for r in tests:
        lines = bench.run("gestures", "classify", "--json", model, bench.stage(r)).splitlines()
        right += [
            json.loads(line)["name"] == s[2] for line, s in zip(lines, r.truth["gestures"], strict=True)
        ]
    return mean(right)


def enrolment(recordings: list[Recording]) -> tuple[list[Recording], list[Recording]]:
    """The first recordings, up to half, that hold enough examples of each gesture; and the rest."""
    names = {name for r in recordings for *_, name in r.truth["gestures"]}
    for used in range(1, len(recordings) // 2 + 1):
        seen = Counter(name for r in recordings[:used] for *_, name in r.truth["gestures"])
        if all(seen[name] >= EXAMPLES_PER_GESTURE for name in names):
            break
    return [replace(r, labels=r.truth["gestures"]) for r in recordings[:used]], recordings[used:]


def spotting(bench: Bench, name: str, recordings: list[Recording]) -> Metrics:
    delays, wanted, wrong, false, hours = [], 0, 0, 0, 0.0
    for training, tests in map(enrolment, by_person(recordings)):
        for r in bench.analyze(tests, "--gestures", bench.train(training)):
            left = [e for e in r.of("gesture") if not inside(np.array([e["time"]]), r.truth["unsure"])[0]]
            for start, end, label in r.truth["gestures"]:
                near = [e for e in left if start - 1 <= e["time"] <= end + 1]
                left = [e for e in left if e not in near]
                hit = [e for e in near if e["name"] == label][:1]
                delays += [e["decided"] - end for e in hit]
                wanted, wrong = wanted + 1, wrong + len(near) - len(hit)
            false, hours = false + len(left), hours + r.hours()
    yield f"{name}.recall", len(delays) / wanted
    yield f"{name}.wrong_or_repeated_share", wrong / wanted
    yield f"{name}.false_per_hour", false / hours
    yield f"{name}.median_delay_s", median(delays)


def daily_life(bench: Bench, recordings: list[Recording]) -> Metrics:
    """Each enrolled person's model listens to a share of other people's ordinary days."""
    enrolled = [enrolment(person) for person in by_person(recordings)]
    for daily, others in bench.having(lambda r: r.truth.get("falls") == [] == r.truth.get("gestures")):
        shares = [others[i :: len(enrolled)] for i in range(len(enrolled))]
        done = []
        for (training, _), share in zip(enrolled, shares, strict=False):
            model = bench.train([r.only(*others[0].streams) for r in training])
            done += bench.analyze(share, "--gestures", model)
        yield (
            f"{daily}.false_per_hour",
            sum(len(r.of("gesture")) for r in done) / sum(r.hours() for r in done),
        )


def gestures(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: r.truth.get("gestures")):
        if "unsure" in recordings[0].truth:
            yield from spotting(bench, name, recordings)
            yield from spotting(bench, f"{name}.no_gyro", [r.only("*.acc") for r in recordings])
            yield from daily_life(bench, recordings)
            continue
        optical = "wrist.ppg" in recordings[0].streams
        people = by_person([r.only("*.ppg") if optical else r for r in recordings])
        yield f"{name}.accuracy", mean(isolated_accuracy(bench, person) for person in people)
        three = {"fist", "pinch", "watch_tap"}
        if three <= {label for *_, label in recordings[0].truth["gestures"]}:
            yield (
                f"{name}.accuracy_of_three",
                mean(isolated_accuracy(bench, person, three) for person in people),
            )
