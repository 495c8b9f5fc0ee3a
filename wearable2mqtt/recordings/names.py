"""How a recording's files and columns are named. Free of NumPy, so that settings load quickly."""

import re
from pathlib import Path
from typing import cast

from wearable2mqtt.algorithms.names import PLACEMENTS, SENSORS, Placement, Sensor
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.source import file_error

StreamKey = tuple[Placement, Sensor]

_STREAM_NAME = re.compile(rf"({'|'.join(PLACEMENTS)})\.({'|'.join(SENSORS)})\.csv(\.gz)?", re.IGNORECASE)


def stream_key(file: Path) -> StreamKey | None:
    match = _STREAM_NAME.fullmatch(file.name)
    return (cast(Placement, match[1].lower()), cast(Sensor, match[2].lower())) if match else None


def stream_files(folder: Path) -> dict[StreamKey, Path]:
    files: dict[StreamKey, Path] = {}
    try:
        listed = sorted(folder.iterdir())
    except OSError as error:
        raise file_error(folder, error) from error
    for file in listed:
        if (key := stream_key(file)) and files.setdefault(key, file) != file:
            raise InputError(f"{folder}: {files[key].name} and {file.name} are the same stream; remove one")
    return files


def column_names(sensor: Sensor, channels: int) -> list[str]:
    named = {"ppg": [f"ppg{i}" for i in range(channels)], "hr": ["bpm"], "rr": ["interval_ms"]}
    return ["time", *named.get(sensor, ["x", "y", "z"])]
