"""Sleep against polysomnography, live and with hindsight."""

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.metrics import Metrics, grid, inside, kappa, mean, states
from lab.accuracy.wear import wear_metrics

LIVE_SLEEP_DELAY_S = 300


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
        yield from wear_metrics(name, done)
    shifts = bench.analyze(bench.labelled("hospital shift"))
    awake = [
        s for r in shifts for s in states(r.of("sleep"), "state", np.arange(0, r.hours() * 3600, 60), delay=0)
    ]
    yield "at_work.asleep_min_per_8h", 480 * mean(state == "asleep" for state in awake)
