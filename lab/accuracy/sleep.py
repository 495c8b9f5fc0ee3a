"""Sleep against polysomnography, live and with hindsight."""

import operator
from functools import partial

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, grid, inside, kappa, kappa_of_classes, mean, median, states
from lab.accuracy.wear import is_doffed, wear_metrics

LIVE_SLEEP_DELAY_S = 300
STAGES = {"W": "awake", "N1": "light", "N2": "light", "N3": "deep", "R": "rem"}
SHIFTS_S = (0, 7, 15, 22)
LASTING_SLEEP_S = 300


def stage_kappa(recordings: list[Recording]) -> float:
    return kappa_of_classes(*_stages(recordings))


def _stages(recordings: list[Recording]) -> tuple[list[str], list[str]]:
    """The true ones, and the summary's. Time that it leaves out counts as awake."""
    truth, found = [], []
    for r in recordings:
        times, labels = grid([span for span in r.truth["stages"] if span[2] in STAGES], 30)
        stages = np.full(len(times), "awake", object)
        for span in (span for e in r.of("sleep_summary") for span in e.get("stages") or []):
            stages[inside(times, [span])] = span[2]
        truth += [STAGES[label] for label in labels]
        found += list(stages)
    return truth, found


def _later(table: np.ndarray, by_s: float) -> np.ndarray:
    return np.column_stack((table[:, 0] + by_s, table[:, 1:]))


def spreads(done: list[Recording]) -> dict[str, np.ndarray]:
    """How far each night's figures lie apart among its copies, which follow each other, one to a shift."""
    longest = [max(r.of("sleep_summary"), key=lambda e: e["total_sleep_min"], default={}) for r in done]
    return {
        key: np.ptp(np.reshape([summary.get(key) or 0 for summary in longest], (-1, len(SHIFTS_S))), axis=1)
        for key in ("total_sleep_min", "onset_latency_min")
    }


def routine(name: str, done: list[Recording]) -> Metrics:
    """Bedtime against the first five minutes of unbroken sleep, and the morning against the last sleep."""
    yield (
        f"{name}.one_bedtime_and_morning",
        mean(len(r.of("bedtime")) == len(r.of("morning")) == 1 for r in done),
    )
    errors_s: dict[str, list[float]] = {"bedtime": [], "bedtime_sent": [], "morning": [], "morning_sent": []}
    for r in done:
        slept = [span for span in r.truth["sleep"] if span[2] == "sleep"]
        onset_s = next(start for start, end, _ in slept if end - start >= LASTING_SLEEP_S)
        for kind, true_s in (("bedtime", onset_s), ("morning", slept[-1][1])):
            for event in r.of(kind)[:1]:
                errors_s[kind].append(event["time"] - true_s)
                errors_s[f"{kind}_sent"].append(event["decided"] - true_s)
    for kind in ("bedtime", "morning"):
        sizes_min = np.abs(errors_s[kind] or [np.nan]) / 60
        yield f"{name}.{kind}_median_error_min", median(sizes_min)
        yield f"{name}.{kind}_90th_percentile_error_min", float(np.percentile(sizes_min, 90))
        yield f"{name}.{kind}_median_delay_min", median(errors_s[f"{kind}_sent"]) / 60
        yield f"{name}.{kind}_sent_early", mean(error_s < 0 for error_s in errors_s[f"{kind}_sent"])
    yield f"{name}.morning_at_end_of_data", mean(bool(r.of("morning", reason="data_ended")) for r in done)


def sleep(bench: Bench) -> Metrics:
    for name, recordings in bench.having(lambda r: "sleep" in r.truth):
        done = bench.analyze(recordings)
        truth, live, night, errors = [], [], [], []
        for r in done:
            times, labels = grid(r.truth["sleep"], 30)
            asleep = [label == "sleep" for label in labels]
            summary = inside(times, [p for e in r.of("sleep_summary") for p in e["periods"]])
            truth += asleep
            night += list(summary)
            live += [s == "asleep" for s in states(r.of("sleep"), "state", times, LIVE_SLEEP_DELAY_S)]
            errors.append(abs(summary.sum() - sum(asleep)) / 2)
        yield f"{name}.live_kappa", kappa(truth, live)
        yield f"{name}.live_onsets_per_night", mean(len(r.of("sleep", state="asleep")) for r in done)
        yield f"{name}.night_kappa", kappa(truth, night)
        yield f"{name}.night_accuracy", mean(np.equal(truth, night))
        yield f"{name}.night_sensitivity", mean(n for t, n in zip(truth, night, strict=False) if t)
        yield f"{name}.night_specificity", mean(not n for t, n in zip(truth, night, strict=False) if not t)
        yield f"{name}.total_sleep_error_min", mean(errors)
        if "wrist.hr" in done[0].streams:
            yield f"{name}.stage_kappa", stage_kappa(done)
            yield f"{name}.stage_accuracy", mean(map(operator.eq, *_stages(done)))
        yield from wear_metrics(name, done)
        yield from routine(name, done)
    nights = bench.sets["ichi14_sleep"][:3] + [r for r in bench.sets["wear_bench"] if not is_doffed(r)]
    shifted = bench.analyze([r.edited(partial(_later, by_s=by_s)) for r in nights for by_s in SHIFTS_S])
    for key, spread in spreads(shifted).items():
        yield f"shifted.{key}_spread", float(spread.max())
    shifts = bench.analyze(bench.labelled("hospital shift"))
    awake = [
        s for r in shifts for s in states(r.of("sleep"), "state", np.arange(0, r.hours() * 3600, 60), delay=0)
    ]
    yield "at_work.asleep_min_per_8h", 480 * mean(state == "asleep" for state in awake)
