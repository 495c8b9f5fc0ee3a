"""A recording through a pipeline, as fast as it goes."""

from collections.abc import Iterator

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.recordings.reader import Recording


def play(recording: Recording, pipeline: Pipeline) -> Iterator[Event]:
    for placement, sensor in recording.streams:
        pipeline.declare(placement, [sensor])
    for until_s, blocks in recording.slices():
        for block in blocks:
            pipeline.add(block)
        yield from pipeline.advance(until_s)
    yield from pipeline.finish()
