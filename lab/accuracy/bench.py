"""Runs the product from outside, through its command line."""

import gzip
import json
import random
import shutil
import subprocess
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from lab.accuracy.labelled import Recording, by_person

COMMAND = (sys.executable, "-m", "wearable2mqtt")


class Bench:
    """Hands anonymous copies of recordings to the command and collects what it prints."""

    def __init__(
        self, data: Path, scratch: Path, jobs: int, people: int | None, choices: Sequence[str] = ()
    ) -> None:
        self.scratch, self.jobs = scratch, jobs
        self.settings = [part for choice in choices for part in ("--set", choice)]
        self.numbers = count()
        self.sets: dict[str, list[Recording]] = defaultdict(list)
        for path in sorted(data.glob("*/*/truth.json")):
            streams = {p.name.removesuffix(".csv.gz"): p for p in sorted(path.parent.glob("*.csv.gz"))}
            self.sets[path.parts[-3]].append(Recording(json.loads(path.read_text()), dict(streams)))
        if not self.sets:
            raise SystemExit(f"no recordings in {data}")
        for name, recordings in self.sets.items():
            self.sets[name] = [r for person in by_person(recordings)[:people] for r in person]

    def having(self, test: Callable[[Recording], Any]) -> Iterator[tuple[str, list[Recording]]]:
        for name, recordings in self.sets.items():
            if any(map(test, recordings)):
                yield name, recordings

    def labelled(self, label: str) -> list[Recording]:
        return [r for recordings in self.sets.values() for r in recordings if r.truth.get("label") == label]

    def run(self, *arguments: Any) -> str:
        done = subprocess.run([*COMMAND, *map(str, arguments)], capture_output=True, text=True)
        if done.returncode:
            print(done.stderr[-2000:], file=sys.stderr)
            raise SystemExit(f"`{arguments[0]}` exited with {done.returncode}")
        return done.stdout

    def stage(self, recording: Recording) -> Path:
        folder = self.scratch / f"r{next(self.numbers)}"
        folder.mkdir()
        for stream, source in recording.streams.items():
            target = folder / f"{stream}.csv.gz"
            if isinstance(source, Path):
                shutil.copyfile(source, target)
                continue
            channels = [f"ppg{i}" for i in range(source.shape[1] - 1)]
            columns = {"ppg": channels, "hr": ["bpm"]}.get(stream.split(".")[1], ["x", "y", "z"])
            with gzip.open(target, "wt", compresslevel=1) as file:
                np.savetxt(file, source, "%.10g", ",", header=",".join(["time", *columns]), comments="")
        if recording.labels is not None:
            rows = "".join(f"{start},{end},{label}\n" for start, end, label in recording.labels)
            (folder / "labels.csv").write_text("start,end,label\n" + rows)
        return folder

    def analyze(self, recordings: list[Recording], *options: Any) -> list[Recording]:
        options = (*self.settings, *options)
        order = random.Random(0).sample(range(len(recordings)), len(recordings))
        folders = {i: str(self.stage(recordings[i])) for i in order}
        batches = filter(None, ([*folders.values()][i :: self.jobs] for i in range(self.jobs)))
        events = defaultdict(list)
        with ThreadPoolExecutor(self.jobs) as pool:
            for output in pool.map(lambda batch: self.run("analyze", "--json", *options, *batch), batches):
                for event in map(json.loads, output.splitlines()):
                    events[event.pop("recording")].append(event)
        for folder in folders.values():
            shutil.rmtree(folder)
        return [replace(r, events=events[folders[i]]) for i, r in enumerate(recordings)]

    def train(self, recordings: list[Recording]) -> Path:
        model = self.scratch / f"model{next(self.numbers)}"
        self.run("gestures", "train", "--out", model, *map(self.stage, recordings))
        return model
