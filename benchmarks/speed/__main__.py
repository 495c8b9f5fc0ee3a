"""Measure the daemon against its targets. Needs Linux, Mosquitto, the `test` extra and a quiet machine."""

import argparse
import os
import platform
import sys

from benchmarks.speed import commands, live, months, rivals

MEASURES = {
    "cpu": live.cpu,
    "memory": live.memory,
    "latency": live.latency,
    "hundred": live.hundred,
    "analyze": commands.analyze,
    "start": commands.start,
    "ppg": rivals.ppg,
    "counts": rivals.counts,
    "day": months.day,
    "soak": months.soak,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE", help=f"{', '.join(MEASURES)}; default: all")
    chosen = parser.parse_args().measures or list(MEASURES)
    if unknown := [name for name in chosen if name not in MEASURES]:
        parser.error(f"no measure {unknown[0]!r}; choose from {', '.join(MEASURES)}")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    all_met = True
    for name in chosen:
        print(f"{name} (load {os.getloadavg()[0]:.1f})", flush=True)
        for figure in MEASURES[name]():
            print(figure, flush=True)
            all_met &= figure.met
    return 0 if all_met else 1


if __name__ == "__main__":
    sys.exit(main())
