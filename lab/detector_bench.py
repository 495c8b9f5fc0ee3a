"""Runs one detector in this process: quick, and it can try models that are not shipped."""

import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from lab.accuracy.bench import Bench
from lab.accuracy.labelled import Recording
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.names import PLACEMENTS, SENSORS
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples


class DetectorBench(Bench):
    def __init__(self, data: Path, make_detector: Callable[[Body, Recording], Detector]) -> None:
        super().__init__(data, scratch=Path(), jobs=1, people=None)
        self.make_detector = make_detector
        self.cpu_s = self.signal_s = 0.0

    def analyze(self, recordings: list[Recording], *options: Any) -> list[Recording]:
        if options:
            raise ValueError("there is no command line here; give the options to `make_detector`")
        return [replace(recording, events=self._events(recording)) for recording in recordings]

    def _events(self, recording: Recording) -> list[dict[str, Any]]:
        pipeline = Pipeline()
        pipeline.detectors = {"tested": self.make_detector(pipeline.body, recording)}
        for placement in PLACEMENTS:
            for sensor in SENSORS:
                if f"{placement}.{sensor}" in recording.streams:
                    table = recording.table(f"{placement}.{sensor}")
                    pipeline.add(Samples(placement, sensor, table[:, 0].copy(), table[:, 1:].copy()))
        started_s = time.process_time()
        events = pipeline.finish()
        self.cpu_s += time.process_time() - started_s
        self.signal_s += pipeline.body.now_s
        return [event.payload() for event in events]
