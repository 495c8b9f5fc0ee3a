"""The comparisons with other packages, which have commands of their own and print their own tables."""

import subprocess
import sys
from collections.abc import Iterator

from benchmarks.speed.figures import Figure


def ppg() -> Iterator[Figure]:
    return _run("ppg_rivals")


def counts() -> Iterator[Figure]:
    return _run("counts_speed")


def _run(name: str) -> Iterator[Figure]:
    failed = subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=False).returncode
    if failed:
        yield Figure("failed runs (it needs the `benchmark` extra)", 1, at_most=0)
