"""A recording, or arrays, through a pipeline, as fast as it goes."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.names import PLACEMENTS, SENSORS
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.reader import Recording


def play(recording: Recording, pipeline: Pipeline) -> Iterator[Event]:
    for placement, sensor in recording.streams:
        pipeline.declare(placement, [sensor])
    for until_s, blocks in recording.slices():
        for block in blocks:
            pipeline.add(block)
        yield from pipeline.advance(until_s)
    yield from pipeline.finish()


def detect(
    source: str | os.PathLike[str] | Iterable[Samples], pipeline: Pipeline | None = None
) -> Iterator[Event]:
    """The events in a recording, or in blocks of samples that share one clock."""
    pipeline = pipeline or Pipeline()
    if isinstance(source, str | os.PathLike):
        yield from play(Recording(Path(source)), pipeline)
        return
    for block in source:
        pipeline.add(_as_floats(block))
    yield from pipeline.finish()


def _as_floats(block: Samples) -> Samples:
    if block.placement not in PLACEMENTS or block.sensor not in SENSORS:
        raise InputError(f"placements are {', '.join(PLACEMENTS)}, and sensors {', '.join(SENSORS)}")
    time_s, values = np.asarray(block.time_s, float), np.asarray(block.values, float)
    values = values[:, None] if values.ndim == 1 else values
    axes = 3 if block.sensor in ("acc", "gyro") else None
    if time_s.ndim != 1 or values.ndim != 2 or values.shape != (len(time_s), axes or values.shape[1]):
        raise InputError(f"{block.sensor} needs a row{' of 3 values' if axes else ''} for each time")
    return Samples(block.placement, block.sensor, time_s, values)
