"""The recordings that are kept around suspected falls: a folder for each, under one for each wearer."""

import json
import shutil
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.recordings.writer import RecordingWriter

FALLS_FOLDER = "falls"
NOTE_FILE = "about.json"
MOST_KEPT = 50
"""For each wearer. One takes some tens of kilobytes."""


def name_at(wall_s: float) -> str:
    """Names sort by time, whatever the time zone does."""
    return f"{datetime.fromtimestamp(wall_s, UTC):%Y%m%dT%H%M%SZ}"


def recordings_of(data_dir: Path, wearer_id: str) -> list[Path]:
    """The oldest first."""
    return sorted(
        folder for folder in (data_dir / FALLS_FOLDER / wearer_id).glob("[0-9]*Z") if folder.is_dir()
    )


def keep(
    data_dir: Path, wearer_id: str, name: str, blocks: Iterable[Samples], note: Mapping[str, Any]
) -> Path:
    """It gets its name only once it is whole."""
    folder = data_dir / FALLS_FOLDER / wearer_id / name
    unfinished = folder.with_name(".unfinished")
    shutil.rmtree(unfinished, ignore_errors=True)
    with RecordingWriter(unfinished) as writer:
        for block in blocks:
            writer.write(block)
    (unfinished / NOTE_FILE).write_text(json.dumps(note, indent=1) + "\n", encoding="utf-8")
    # A Pi's clock may be behind, so the newest is not always the last by name.
    for old in (folder, *recordings_of(data_dir, wearer_id)[: 1 - MOST_KEPT]):
        if old.exists():
            shutil.rmtree(old)
    return unfinished.rename(folder)


def drop_before(data_dir: Path, wall_s: float) -> None:
    """Those of wearers who have left the settings too."""
    for wearer in (data_dir / FALLS_FOLDER).glob("*"):
        for folder in recordings_of(data_dir, wearer.name):
            if folder.name < name_at(max(wall_s, 0.0)):
                shutil.rmtree(folder)
