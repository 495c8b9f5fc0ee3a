"""Turning other programs' files into a recording."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.feeds import Feed, read_feeds
from wearable2mqtt.recordings.names import StreamKey, stream_files
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.reader import Progress, Recording, once_each, refuse_distant, share_read
from wearable2mqtt.recordings.source import file_error
from wearable2mqtt.recordings.writer import RecordingWriter

EXPORT_SUFFIXES = {".csv", ".tsv", ".txt", ".json", ".gz"}


@dataclass
class Imported:
    """What one stream came to, for the user to check against what they know."""

    key: StreamKey
    feed: Feed
    samples: int = 0
    first_s: float = 0.0
    last_s: float = 0.0
    magnitudes: float = 0.0

    def add(self, block: Samples) -> None:
        if not self.samples:
            self.first_s = float(block.time_s[0])
        self.samples, self.last_s = self.samples + len(block.time_s), float(block.time_s[-1])
        self.magnitudes += float(np.linalg.norm(block.values, axis=1).sum())

    def __str__(self) -> str:
        span_s, unit = self.last_s - self.first_s, self.feed.tracks[0].unit
        parts = [f"{self.samples} samples over {span_s:.1f} s"]
        if span_s and self.key[1] != "rr":
            parts.append(f"{(self.samples - 1) / span_s:.1f} Hz")
        if self.key[1] == "acc":
            parts.append(f"mean magnitude {self.magnitudes / self.samples:.3f} g")
        parts += [f"read as {unit}"] * bool(unit) + ["gravity added"] * bool(self.feed.gravity)
        return f"{'.'.join(self.key)}: {', '.join(parts)}"


def import_files(
    paths: Sequence[Path],
    out: Path,
    placement: Placement,
    options: ImportOptions,
    warn: Warn,
    progress: Progress,
) -> list[Imported]:
    """Add the files' streams to the recording `out`: all of them, or none."""
    warn = once_each(warn)
    feeds = read_feeds(list(_files(paths)), options, warn)
    streams = {(placement, sensor): feed for sensor, feed in feeds.items()}
    refuse_distant(_present(out, streams) | streams)
    results = [Imported(key, feed) for key, feed in streams.items()]
    try:
        created = not out.exists()
        out.mkdir(parents=True, exist_ok=True)
        try:
            _write(results, out, warn, lambda: progress(share_read(streams)))
        finally:
            if created and not any(out.iterdir()):
                out.rmdir()
    except OSError as error:
        raise file_error(out, error) from error
    for one, other in combinations(results, 2):
        if one.last_s < other.first_s or other.last_s < one.first_s:
            warn(
                f"{'.'.join(one.key)} and {'.'.join(other.key)} do not overlap in time; "
                "do their files share a clock?"
            )
    return results


def _files(paths: Sequence[Path]) -> Iterator[Path]:
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        files = [f for f in sorted(path.glob("[!.]*")) if f.suffix.lower() in EXPORT_SUFFIXES and f.is_file()]
        if not files:
            raise InputError(f"{path}: no CSV, text or JSON files in this folder")
        yield from files


def _present(out: Path, new: dict[StreamKey, Feed]) -> dict[StreamKey, Feed]:
    if not out.exists() or not (files := stream_files(out)):
        return {}
    if taken := [file for key, file in files.items() if key in new]:
        raise InputError(f"{taken[0]} exists already; remove it, or choose another --out or --placement")
    return Recording(out, warn=lambda _: None).streams


def _write(results: list[Imported], out: Path, warn: Warn, tick: Callable[[], None]) -> None:
    with tempfile.TemporaryDirectory(prefix=".importing-", dir=out) as scratch:
        with RecordingWriter(Path(scratch)) as writer:
            for result in results:
                for series in result.feed.series(warn):
                    block = Samples(*result.key, *series)
                    writer.write(block)
                    result.add(block)
                    tick()
        for file in Path(scratch).iterdir():
            file.rename(out / file.name)
