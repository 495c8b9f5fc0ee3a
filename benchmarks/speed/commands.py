"""Commands that end: `analyze`, `--help` and `check`, each as a process from start to exit."""

import compileall
import contextlib
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wearable2mqtt
from benchmarks.speed.figures import Figure
from benchmarks.speed.signals import RATE_HZ, Script, acted, teach
from lab.rigs.daemons import COMMAND, write_settings
from lab.rigs.usage import Usage
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.recordings.writer import RecordingWriter

NIGHT: Script = [
    ("walk", 300),
    ("wake", 600),
    ("sleep", 3 * 3600),
    ("wake", 120),
    ("walk", 180),
    ("sleep", 4 * 3600 + 1500),
    ("wake", 600),
    ("walk", 300),
]
NIGHT_S = sum(duration_s for _, duration_s in NIGHT)
NIGHT_RATE_HZ = 25
STARTS = 9


class Cost(NamedTuple):
    elapsed_s: float
    cpu_s: float
    peak_mb: float


def analyze() -> Iterator[Figure]:
    acc = acted(NIGHT).acc[:: RATE_HZ // NIGHT_RATE_HZ]
    costs = []
    for nights in (1, 10):
        with tempfile.TemporaryDirectory() as scratch:
            with RecordingWriter(folder := Path(scratch, "nights")) as writer:
                for night in range(nights):
                    time_s = night * NIGHT_S + np.arange(len(acc)) / NIGHT_RATE_HZ
                    writer.write(Samples("wrist", "acc", time_s, acc))
            costs.append(_cost("analyze", folder, "--gestures", teach(Path(scratch, "taught.gestures"))))
    one, ten = costs
    yield Figure(f"{NIGHT_S / 3600:g} hours", NIGHT_S / one.cpu_s, "times real time", at_least=1000)
    yield Figure("ten such nights take", ten.cpu_s / one.cpu_s, "times as long", at_most=11)
    yield Figure("memory for one", one.peak_mb, "MB")
    yield Figure("memory for ten", ten.peak_mb, "MB", at_most=round(1.05 * one.peak_mb, 1))


def start() -> Iterator[Figure]:
    compileall.compile_dir(Path(wearable2mqtt.__file__).parent, quiet=1)  # As an installation does.
    with tempfile.TemporaryDirectory() as scratch:
        settings = write_settings(
            Path(scratch),
            "mqtt://127.0.0.1:1",
            wearers={"me": {"devices": [{"plugin": "polar", "address": "A0:9E:1A:00:00:01"}]}},
            rules=[{"when": {"gesture": "shake"}, "do": [{"plugin": "mqtt", "topic": "lamp/set"}]}],
            alerts={"notify": [{"plugin": "notify", "url": "ntfy://127.0.0.1:1/alerts"}]},
        )
        for arguments in (["--help"], ["check", "--config", settings]):
            elapsed_s = statistics.median(_cost(*arguments).elapsed_s for _ in range(STARTS))
            yield Figure(f"{arguments[0]}, the median of {STARTS}", elapsed_s, "s", at_most=0.5)


def _cost(*arguments: str | Path) -> Cost:
    """The memory is watched from outside, because the kernel's own total starts from the parent's."""
    started_s, peak_mb = time.monotonic(), 0.0
    with subprocess.Popen([COMMAND, *arguments], stdout=subprocess.DEVNULL) as process:
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            time.sleep(0.005)
            with contextlib.suppress(StopIteration):  # It has just ended.
                peak_mb = Usage(process.pid).peak_memory_mb()
    _, status, used = ended
    if status:
        raise RuntimeError(f"{arguments[0]} failed")
    return Cost(time.monotonic() - started_s, used.ru_utime + used.ru_stime, peak_mb)
