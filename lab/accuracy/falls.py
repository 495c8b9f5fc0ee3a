"""Falls found in trials, and false alarms in ordinary days."""

from functools import partial

from lab.accuracy.bench import Bench
from lab.accuracy.edits import coarse, ends_at_rest, joined, left_lying, resampled, stays_down
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, mean


def reached(recording: Recording, stage: str, seconds: float) -> bool:
    return any(e["decided"] - e["time"] <= seconds for e in recording.of("fall", stage=stage))


def fall_trials(bench: Bench, name: str, recordings: list[Recording]) -> Metrics:
    done = bench.analyze([r for r in recordings if r.streams])
    yield f"{name}.sensitivity", mean(reached(r, "suspected", 6) for r in done if r.truth["falls"])
    yield f"{name}.specificity", mean(not r.of("fall") for r in done if not r.truth["falls"])


def outcomes(bench: Bench, name: str, recordings: list[Recording]) -> Metrics:
    """Whether a caregiver hears: of a fall that keeps someone down, and of a task that ends at rest."""
    fallen = [
        r.edited(partial(stays_down, falls=r.truth["falls"]))
        for r in recordings
        if r.truth["falls"] and not r.truth.get("recovers")
    ]
    yield f"{name}.stays_down.alerted", mean(reached(r, "confirmed", 90) for r in bench.analyze(fallen))
    rested = [
        r.edited(left_lying)
        for r in recordings
        if not r.truth["falls"] and ends_at_rest(r.table("wrist.acc"))
    ]
    yield (
        f"{name}.then_rests.spared",
        mean(not r.of("fall", stage="confirmed") for r in bench.analyze(rested)),
    )


def falls(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: r.truth.get("falls")):
        if not any("wrist.acc" in r.streams for r in recordings):
            yield from fall_trials(bench, name, recordings)
            continue
        yield from fall_trials(bench, name, [r.only("wrist.*") for r in recordings])
        plain = [r.only("wrist.acc") for r in recordings if "wrist.acc" in r.streams]
        yield from fall_trials(bench, f"{name}.coarse", [r.edited(coarse) for r in plain])
        yield from fall_trials(bench, f"{name}.slow", [r.edited(lambda t: resampled(t, 12.5)) for r in plain])
        yield from outcomes(bench, name, plain)
        if "pocket.acc" in recordings[0].streams:
            yield from fall_trials(
                bench, f"{name}.with_phone", [r.only("wrist.*", "pocket.*") for r in recordings]
            )
            seated = bench.labelled("seated")[0].table("wrist.acc")
            stirring = [seated[(seated[:, 0] - 30) // 185 == i][:2400] for i in range(4)]
            fallen = [r for r in plain if r.truth["falls"]]
            for label, extended in (
                ("left_lying", [r.edited(left_lying) for r in fallen]),
                (
                    "left_stirring",
                    [r.edited(partial(joined, second=stirring[i % 4])) for i, r in enumerate(fallen)],
                ),
            ):
                yield (
                    f"{name}.{label}.confirmed",
                    mean(reached(r, "confirmed", 60) for r in bench.analyze(extended)),
                )
    for name, recordings in bench.having(lambda r: r.truth.get("falls") == [] == r.truth.get("gestures")):
        done = bench.analyze([r for r in recordings if r.truth.get("falls") == []])
        days = sum(r.hours() for r in done) / 24
        for stage in ("suspected", "confirmed"):
            yield f"{name}.false_{stage}_per_day", sum(len(r.of("fall", stage=stage)) for r in done) / days
    nights = bench.analyze(bench.sets["ichi14_sleep"])
    for stage in ("suspected", "confirmed"):
        yield f"in_bed.false_{stage}_per_night", mean(len(r.of("fall", stage=stage)) for r in nights)
