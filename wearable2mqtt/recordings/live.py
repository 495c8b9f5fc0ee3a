"""Saving samples as they come."""

import math
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.names import StreamKey, stream_files
from wearable2mqtt.recordings.track import MAX_SPAN_S
from wearable2mqtt.recordings.writer import RecordingWriter

FLUSH_EVERY_S = 1.0


class LiveRecording:
    def __init__(self, folder: Path) -> None:
        if folder.exists() and stream_files(folder):
            raise InputError(f"{folder} holds a recording already; choose another --out")
        self._writer = RecordingWriter(folder)
        self.counts = self._writer.counts
        self._first_s = math.inf
        self._last_s: dict[StreamKey, float] = {}

    def record(self, blocks: Iterable[dict[str, Any] | None], duration_s: float) -> None:
        """Until the time is up or the recording is as long as one may be. None stands for a quiet moment."""
        started_s = flushed_s = time.monotonic()
        with self._writer:
            for block in blocks:
                if block and not self._add(block):
                    return
                now_s = time.monotonic()
                if now_s - started_s >= duration_s:
                    return
                if now_s - flushed_s >= FLUSH_EVERY_S:
                    self._writer.flush()
                    flushed_s = now_s

    def _add(self, block: dict[str, Any]) -> bool:
        """Rows that the pipeline would drop are dropped here too. False once the recording is full."""
        key: StreamKey = block["placement"], block["sensor"]
        time_s, values = np.array(block["time"], dtype=float), np.array(block["values"], dtype=float)
        newest_s = np.fmax(np.fmax.accumulate(time_s), self._last_s.get(key, -math.inf))
        sound = np.isfinite(values).all(axis=1) & np.isfinite(time_s) & (time_s >= newest_s)
        if sound.any():
            time_s, values = time_s[sound], values[sound]
            self._first_s, self._last_s[key] = min(self._first_s, time_s[0]), time_s[-1]
            if time_s[-1] - self._first_s >= MAX_SPAN_S:
                return False
            self._writer.write(Samples(*key, time_s, values))
        return True
