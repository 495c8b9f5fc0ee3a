"""Score the product on labelled recordings. Exits 1 when a target of the chosen tasks is missed."""

import argparse
import json
import math
import resource
import sys
import tempfile
from pathlib import Path

from lab.accuracy.bench import Bench
from lab.accuracy.causal import causal
from lab.accuracy.falls import falls
from lab.accuracy.gestures import gestures
from lab.accuracy.heart import ppg, scg, switch
from lab.accuracy.movement import activity, steps
from lab.accuracy.sleep import sleep
from lab.accuracy.wear import wear
from lab.datasets import data_parser

HERE = Path(__file__).resolve().parent
TASKS = {
    task.__name__: task for task in (wear, sleep, ppg, scg, switch, gestures, falls, steps, activity, causal)
}

Targets = dict[str, dict[str, float]]


def parse_arguments() -> argparse.Namespace:
    parser = data_parser(__doc__, prog="python -m benchmarks.accuracy")
    parser.add_argument("tasks", nargs="*", metavar="TASK", help=f"{', '.join(TASKS)} (default: all)")
    parser.add_argument("--targets", type=Path, default=HERE / "targets.json", metavar="FILE")
    parser.add_argument(
        "--set", action="append", default=[], metavar="AREA.FIELD=VALUE", help="a setting for `analyze`"
    )
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes at once (default: 1)")
    parser.add_argument("--people", type=int, metavar="N", help="a quick look: so many people of each set")
    options = parser.parse_args()
    if unknown := set(options.tasks) - set(TASKS):
        parser.error(f"unknown task: {', '.join(unknown)}")
    if options.jobs < 1 or (options.people is not None and options.people < 1):
        parser.error("--jobs and --people must be at least 1")
    return options


def score(bench: Bench, tasks: list[str], targets: Targets) -> dict[str, str]:
    """Print every metric as it comes, and return the targets that were missed."""
    missed = dict.fromkeys(targets, "not measured")
    for task in tasks:
        for name, value in TASKS[task](bench):
            metric, verdict = f"{task}.{name}", ""
            if target := targets.get(metric):
                met = target.get("min", -math.inf) <= value <= target.get("max", math.inf)
                verdict = " ".join(f"{k} {v}" for k, v in target.items()) + ("" if met else "  MISSED")
                missed[metric] = f"{value:.3g}"
                if met:
                    del missed[metric]
            print(f"{metric:58} {value:9.3f}  {verdict}", flush=True)
    return missed


def main() -> int:
    options = parse_arguments()
    tasks = options.tasks or list(TASKS)
    targets = {k: v for k, v in json.loads(options.targets.read_text()).items() if k.split(".")[0] in tasks}
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(options.data, Path(scratch), options.jobs, options.people, options.set)
        missed = score(bench, tasks, targets)
    used = resource.getrusage(resource.RUSAGE_CHILDREN)
    print(f"the command used {used.ru_utime + used.ru_stime:.0f} s of CPU")
    shortfall = "".join(f"; {metric} {value}" for metric, value in missed.items())
    print(f"{len(targets) - len(missed)} of {len(targets)} targets met{shortfall}")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
