"""Writing a recording, so that whatever has been flushed can be read even if the process is killed."""

import gzip
from pathlib import Path
from typing import Self

import numpy as np

from wearable2mqtt.algorithms.samples import Floats, Samples
from wearable2mqtt.errors import Wearable2MqttError
from wearable2mqtt.recordings.names import StreamKey, column_names

COMPRESSION_LEVEL = 4
DECIMALS = 6


def as_written(sensor: str, values: Floats) -> Floats:
    """Finer than any sensor. A PPG may have any scale, so it is left alone."""
    return values if sensor == "ppg" else values.round(DECIMALS)


class RecordingWriter:
    """Adds stream files to a folder. It never overwrites one."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.counts: dict[StreamKey, int] = {}
        self._files: dict[StreamKey, gzip.GzipFile] = {}
        self._channels: dict[StreamKey, int] = {}

    def write(self, samples: Samples) -> None:
        """A block whose channels differ from the stream's first is fitted to those, with zeros if need be."""
        key, values = (samples.placement, samples.sensor), samples.values
        channels = self._channels.setdefault(key, values.shape[1])
        values = np.pad(values[:, :channels], ((0, 0), (0, max(channels - values.shape[1], 0))))
        row = f"%.{DECIMALS}f" + ",%.13g" * channels + "\n"
        text = (
            row
            * len(values)
            % tuple(np.column_stack([samples.time_s, as_written(samples.sensor, values)]).ravel().tolist())
        )
        try:
            (self._files.get(key) or self._start(key)).write(text.encode())
        except OSError as error:
            raise self._failure(error) from error
        self.counts[key] = self.counts.get(key, 0) + len(values)

    def flush(self) -> None:
        try:
            for file in self._files.values():
                file.flush()
        except OSError as error:
            raise self._failure(error) from error

    def close(self) -> None:
        try:
            while self._files:
                self._files.popitem()[1].close()
        except OSError as error:
            raise self._failure(error) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _start(self, key: StreamKey) -> gzip.GzipFile:
        self.folder.mkdir(parents=True, exist_ok=True)
        file = gzip.GzipFile(self.folder / f"{'.'.join(key)}.csv.gz", "xb", COMPRESSION_LEVEL, mtime=0)
        self._files[key] = file
        file.write((",".join(column_names(key[1], self._channels[key])) + "\n").encode())
        return file

    def _failure(self, error: OSError) -> Wearable2MqttError:
        return Wearable2MqttError(f"{error.filename or self.folder}: cannot write: {error.strerror}")
