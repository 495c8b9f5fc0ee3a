"""Real nights, cut and joined into what no laboratory recorded: naps, mornings, spot readings and alarms."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from lab.accuracy.bench import Bench
from lab.accuracy.edits import joined, resampled
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, mean, median
from lab.accuracy.sleep import SHIFTS_S, routine, spreads, stage_kappa
from training.sleep_nights import Night
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.sleep.epochs import PER_MINUTE, moved
from wearable2mqtt.algorithms.sleep.stages import STAGES

NAP_S = 2400
STARTED_LATER_NIGHTS = 10
ALARM_WINDOW_EPOCHS = 30 * PER_MINUTE
ALARM_EPOCHS = range(300 * PER_MINUTE, 450 * PER_MINUTE, 10 * PER_MINUTE)


def _between(table: Floats, start_s: float, end_s: float = np.inf) -> Floats:
    return table[slice(*table[:, 0].searchsorted((start_s, end_s)))]


def _work_like(night: Recording, work: Recording) -> Floats:
    """A nurse's shift, at the night's own rate."""
    return resampled(work.table("wrist.acc"), 1 / median(np.diff(night.table("wrist.acc")[:1000, 0])))


def _with_morning(night: Recording, work: Recording) -> Recording:
    table = joined(night.table("wrist.acc"), _between(_work_like(night, work), 0, 3600))
    return replace(night, streams={"wrist.acc": table})


def _as_nap(night: Recording, work: Recording) -> Recording | None:
    slept = [span for span in night.truth["sleep"] if span[2] == "sleep"]
    start_s, end_s, _ = max(slept, key=lambda span: span[1] - span[0])
    day, nap = _work_like(night, work), _between(night.table("wrist.acc"), start_s, start_s + NAP_S)
    table = joined(joined(_between(day, 0, 3000), nap), _between(day, 3000, 5700))
    return replace(night, streams={"wrist.acc": table}) if end_s - start_s >= NAP_S else None


def _with_spot_readings(night: Recording, every_s: float) -> Recording:
    rates = night.table("wrist.hr")
    return replace(night, streams=night.streams | {"wrist.hr": rates[rates[:, 0] % every_s < 15]})


def _alarms(nights: Sequence[Night]) -> Metrics:
    """For alarms from five to seven and a half hours into each night."""
    fixed, smart, early = [], [], []
    for night in nights:
        stirs = moved(night.table)
        for due in (due for due in ALARM_EPOCHS if due < len(stirs) and night.labelled[due]):
            rings = next((row for row in range(due - ALARM_WINDOW_EPOCHS, due) if stirs[row]), due)
            fixed.append(night.stages[due])
            smart.append(night.stages[rings])
            early.append((due - rings) / PER_MINUTE)
    for name, stages in (("fixed", fixed), ("smart", smart)):
        for stage in ("deep", "rem"):
            yield f"alarm.{name}.rings_in_{stage}", mean(np.equal(stages, STAGES.index(stage)))
    yield "alarm.smart.median_early_min", median(early)


def trials(bench: Bench, nights: Sequence[Night]) -> Metrics:
    yield from _alarms(nights)
    shifts = bench.labelled("hospital shift")
    for name, recordings in bench.having(lambda r: "sleep" in r.truth):
        pairs = [(night, shifts[number % len(shifts)]) for number, night in enumerate(recordings)]
        naps = bench.analyze([nap for pair in pairs if (nap := _as_nap(*pair))])
        found_min = [sum(e["total_sleep_min"] for e in r.of("sleep_summary")) for r in naps]
        yield f"{name}.naps", len(naps)
        yield f"{name}.naps_half_found", mean(minutes >= NAP_S / 120 for minutes in found_min)
        yield f"{name}.nap_median_min", median(found_min)
        yield from routine(f"{name}.then_work", bench.analyze([_with_morning(*pair) for pair in pairs]))
        for every_min in (2, 5, 10) if "wrist.hr" in recordings[0].streams else ():
            done = bench.analyze([_with_spot_readings(night, 60 * every_min) for night in recordings])
            yield f"{name}.stage_kappa_with_a_reading_in_{every_min}_min", stage_kappa(done)
    first = bench.sets["ichi14_sleep"][:STARTED_LATER_NIGHTS]
    later = [night.edited(partial(_between, start_s=by_s)) for night in first for by_s in SHIFTS_S]
    for key, spread in spreads(bench.analyze(later)).items():
        yield f"started_later.{key}_median_spread", median(spread)
        yield f"started_later.{key}_largest_spread", float(spread.max())
