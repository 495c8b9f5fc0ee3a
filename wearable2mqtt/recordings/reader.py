"""Reading a recording a block at a time, however long it is."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.algorithms.samples import Samples, Series
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings import idle
from wearable2mqtt.recordings.feeds import Feed, read_feeds, span_error
from wearable2mqtt.recordings.names import StreamKey, stream_files, stream_key
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.track import MAX_SPAN_S, EmptyFileError

Progress = Callable[[float], None]
"""Told the share that has been read, from 0 to 1."""

_LOG = logging.getLogger(__name__)


class Slice(NamedTuple):
    """Every stream's samples since the last slice, complete up to and including `until_s`."""

    until_s: float
    blocks: list[Samples]


class Recording:
    """A recording folder, or one file from another program, which is then taken as worn at `placement`.

    What cannot be read raises `InputError`, here or while reading. What was left out or assumed goes to
    `warn`, once each.
    """

    def __init__(
        self,
        path: Path,
        *,
        placement: Placement = "wrist",
        progress: Progress | None = None,
        warn: Warn = _LOG.warning,
    ) -> None:
        self.path = path
        self._progress, self._warn = progress, once_each(warn)
        self.streams: dict[StreamKey, Feed] = self._folder() if path.is_dir() else self._file(placement)
        refuse_distant(self.streams)

    def _folder(self) -> dict[StreamKey, Feed]:
        if not (files := stream_files(self.path)):
            raise InputError(
                f"{self.path}: no stream files; name them like wrist.acc.csv, "
                "or make a recording of other programs' files with `wearable2mqtt import`"
            )
        streams, empty = {}, []
        for key, file in files.items():
            try:
                streams[key] = read_feeds([file], ImportOptions(), self._warn)[key[1]]
            except EmptyFileError as error:
                empty.append(error)
        if not streams:
            raise empty[0]
        for flaw in empty:
            self._warn(str(flaw))
        return streams

    def _file(self, placement: Placement) -> dict[StreamKey, Feed]:
        if not self.path.exists():
            raise InputError(f"{self.path}: no such recording folder or file")
        if key := stream_key(self.path):
            placement = key[0]
        feeds = read_feeds([self.path], ImportOptions(), self._warn)
        return {(placement, sensor): feed for sensor, feed in feeds.items()}

    def series(self, key: StreamKey) -> Iterator[Series]:
        """One stream, in blocks."""
        return self.streams[key].series(self._warn)

    def slices(self, duration_s: float = 300.0) -> Iterator[Slice]:
        """All streams side by side, in slices of at most `duration_s` that skip the gaps."""
        sources = {key: self.series(key) for key in self.streams}
        pending = {key: block for key, source in sources.items() if (block := next(source, None))}
        pauses = {key: idle.IdleGaps() for key in sources if key[1] == "acc"}
        while pending:
            until_s = min(float(series.time_s[0]) for series in pending.values()) + duration_s
            blocks, last_s = [], -math.inf
            for key, series in list(pending.items()):
                while series.time_s[-1] <= until_s and (more := next(sources[key], None)):
                    series = series.followed_by(more)
                cut = int(series.time_s.searchsorted(until_s, "right"))
                if cut:
                    blocks.append(Samples(*key, *series.rows(0, cut)))
                    if key in pauses and pauses[key].shows_in(series.rows(0, cut)):
                        self._warn(f"{self.path}: {idle.ADVICE}")
                    last_s = max(last_s, float(series.time_s[cut - 1]))
                pending[key] = series.rows(cut)
                if cut == series.size:
                    del pending[key]
            if self._progress:
                self._progress(share_read(self.streams))
            yield Slice(last_s, blocks)


def once_each(warn: Warn) -> Warn:
    """A file is read once for each of its sensors, and a looped one again and again."""
    said: set[str] = set()

    def warn_once(message: str) -> None:
        if message not in said:
            said.add(message)
            warn(message)

    return warn_once


def refuse_distant(streams: Mapping[StreamKey, Feed]) -> None:
    feeds = sorted(streams.values(), key=lambda feed: feed.first_s)
    if feeds[-1].first_s - feeds[0].first_s > MAX_SPAN_S:
        raise span_error([feeds[0].sources[0].name, feeds[-1].sources[0].name])


def share_read(streams: Mapping[StreamKey, Feed]) -> float:
    sources = [source for feed in streams.values() for source in feed.sources]
    with suppress(OSError, ZeroDivisionError):
        return min(sum(s.bytes_read for s in sources) / sum(s.path.stat().st_size for s in sources), 1.0)
    return 1.0
