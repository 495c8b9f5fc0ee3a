"""The four step counters side by side."""

from collections.abc import Iterator
from pathlib import Path
from typing import get_args

from lab.accuracy import movement
from lab.accuracy.labelled import Recording
from lab.accuracy.metrics import Metrics, mean
from lab.datasets import data_parser
from lab.detector_bench import DetectorBench
from wearable2mqtt.algorithms.steps.detector import StepDetector
from wearable2mqtt.algorithms.steps.options import CounterName, StepOptions


def bench_for(data: Path, counter: CounterName) -> DetectorBench:
    return DetectorBench(data, lambda body, _: StepDetector(body, StepOptions(counter)))


def totals(bench: DetectorBench, recordings: list[Recording]) -> list[int]:
    return [movement.step_total(r) for r in bench.analyze(recordings)]


def trials(bench: DetectorBench, set_name: str, *labels: str) -> list[Recording]:
    return [r for r in bench.sets[set_name] if r.truth["label"] in labels]


def other_placements(bench: DetectorBench) -> Metrics:
    """The waist, and two devices at once, against counted steps; the pocket against the waist."""
    walks = trials(bench, "clemson_steps", "regular")
    for name, streams in (("waist", "waist.*"), ("wrist_and_waist", "*")):
        found = totals(bench, [r.only(streams) for r in walks])
        errors = (100 * abs(total / r.truth["steps"] - 1) for total, r in zip(found, walks, strict=True))
        yield f"clemson_steps.{name}_error_percent", mean(errors)
    both = [r for r in trials(bench, "umafall", "Walking") if {"pocket.acc", "waist.acc"} <= set(r.streams)]
    pocket, waist = (sum(totals(bench, [r.only(f"{p}.acc") for r in both])) for p in ("pocket", "waist"))
    yield "umafall.pocket_percent_of_waist", 100 * pocket / waist


def gyroscope_walks(bench: DetectorBench) -> Iterator[tuple[str, list[Recording]]]:
    """Nobody counted the steps of these, so the counters can only be held against each other."""
    walks = []
    for r in trials(bench, "wisdm_watch", "active"):
        end_s = next(end_s for _, end_s, task in r.truth["tasks"] if task == "walking")
        walks.append(r.edited(lambda table, end_s=end_s: table[table[:, 0] <= end_s]))  # type: ignore[misc]
    yield "wisdm_watch", walks
    yield (
        "umafall",
        [r.only("wrist.*") for r in trials(bench, "umafall", "Walking") if r.only("wrist.*").streams],
    )
    yield "weda_fall.young", trials(bench, "weda_fall", "walking")
    yield "weda_fall.elderly", trials(bench, "weda_fall", "walking (elderly)")


def measure(bench: DetectorBench, counter: CounterName) -> Metrics:
    if counter == "angle":
        seated = bench.labelled("seated")
        yield "wisdm_watch.false_steps_per_hour", sum(totals(bench, seated)) / sum(r.hours() for r in seated)
    else:
        yield from movement.steps(bench)
        yield from other_placements(bench)
    bench.cpu_s = bench.signal_s = 0.0
    for name, walks in gyroscope_walks(bench):
        yield f"{name}.total_steps", sum(totals(bench, walks))
    yield "cpu_microseconds_per_second_walked", 1e6 * bench.cpu_s / bench.signal_s


def main() -> None:
    parser = data_parser(__doc__)
    parser.add_argument("--counter", action="append", choices=get_args(CounterName), help="default: all")
    options = parser.parse_args()
    for counter in options.counter or get_args(CounterName):
        for metric, value in measure(bench_for(options.data, counter), counter):
            print(f"{counter:8} {metric:48} {value:8.1f}", flush=True)


if __name__ == "__main__":
    main()
