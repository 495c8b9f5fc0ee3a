"""From files to streams: one clock, gravity added where it comes apart, and parts joined."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wearable2mqtt.algorithms.names import SENSORS, Sensor
from wearable2mqtt.algorithms.samples import Series
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.formats.delimited import DelimitedFile
from wearable2mqtt.recordings.formats.movesense import is_json, movesense_tracks
from wearable2mqtt.recordings.names import stream_key
from wearable2mqtt.recordings.options import ImportOptions, Warn
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.recordings.track import MAX_SPAN_DAYS, MAX_SPAN_S, NoSamplesError, Track
from wearable2mqtt.recordings.writer import DECIMALS, as_written

SAME_CLOCK_S = 10.0
"""Files whose sensor clocks stand this close to the phone's came from one device."""
GRAVITY_REACH_S = 1.0


@dataclass(frozen=True)
class Feed:
    """Everything that makes one stream: tracks one after the other, with their gravity if they lack it."""

    tracks: list[Track]
    gravity: "Feed | None" = None

    @property
    def first_s(self) -> float:
        return _first_s(self.tracks[0])

    @property
    def sources(self) -> list[Source]:
        return [track.source for track in self.tracks] + (self.gravity.sources if self.gravity else [])

    def series(self, warn: Warn) -> Iterator[Series]:
        blocks = self._joined(warn)
        return _with_gravity(blocks, self.gravity, warn) if self.gravity else blocks

    def _joined(self, warn: Warn) -> Iterator[Series]:
        last_s, channels = -math.inf, 0
        for earlier, track in zip([self.tracks[0], *self.tracks], self.tracks, strict=False):
            for time_s, values in track.series(warn):
                # Rounded as they are written, so that a file and its import give the very same events.
                time_s = (time_s + (track.to_wall_clock_s or 0)).round(DECIMALS)
                if time_s[0] < last_s or channels not in (0, values.shape[1]):
                    raise InputError(
                        f"{earlier.source.name} and {track.source.name} both hold {track.kind}, "
                        "but one does not "
                        "continue the other; leave one out, or import it with another --placement"
                    )
                if time_s[-1] - self.first_s > MAX_SPAN_S:
                    raise span_error([earlier.source.name, track.source.name])
                last_s, channels = time_s[-1], values.shape[1]
                yield Series(time_s, as_written(track.kind, values))


def span_error(names: Sequence[str]) -> InputError:
    return InputError(
        f"{' and '.join(names)} lie more than the limit of {MAX_SPAN_DAYS} days apart; "
        "the files of one recording must share a clock"
    )


def read_feeds(files: Sequence[Path], options: ImportOptions, warn: Warn) -> dict[Sensor, Feed]:
    """The streams that these files of one device make. A file with nothing of use is left out."""
    tracks, refusals = [], []
    for file in dict.fromkeys(files):
        try:
            tracks += _first_of_each_kind(_tracks(file, options, warn), warn)
        except NoSamplesError as error:
            refusals.append(error)
    if not tracks:
        raise refusals[0]
    feeds = _feeds(_on_one_clock(tracks), warn)
    for refusal in refusals:
        warn(f"left out: {refusal}")
    return feeds


def _tracks(file: Path, options: ImportOptions, warn: Warn) -> list[Track]:
    if key := stream_key(file):
        return DelimitedFile(
            file, replace(options, sensor=options.sensor or key[1]), warn, native=True
        ).tracks()
    return movesense_tracks(file, options) if is_json(file) else DelimitedFile(file, options, warn).tracks()


def _first_of_each_kind(tracks: list[Track], warn: Warn) -> list[Track]:
    kept = {track.kind: track for track in reversed(tracks)}
    for kind in sorted({track.kind for track in tracks if track is not kept[track.kind]}):
        warn(
            f"{kept[kind].source.name}: holds {kind} more than once and the first was read; "
            "see `import --columns`"
        )
    return list(kept.values())


def _first_s(track: Track) -> float:
    return track.first_s + (track.to_wall_clock_s or 0)


def _on_one_clock(tracks: list[Track]) -> list[Track]:
    """One device's files get one offset to the phone's clock: the least, which had the least delay."""
    offsets = [track.to_wall_clock_s for track in tracks if track.to_wall_clock_s is not None]
    return [
        track
        if (own := track.to_wall_clock_s) is None
        else replace(
            track, to_wall_clock_s=min(other for other in offsets if abs(other - own) < SAME_CLOCK_S)
        )
        for track in tracks
    ]


def _feeds(tracks: list[Track], warn: Warn) -> dict[Sensor, Feed]:
    def of(kind: str) -> list[Track]:
        found = sorted((track for track in tracks if track.kind == kind), key=_first_s)
        return [track for track in found if not track.incidental] or found

    feeds = {sensor: Feed(of(sensor)) for sensor in SENSORS if of(sensor)}
    linear, gravity = of("linear"), of("gravity")
    if linear and not gravity and of("acc") and all(track.steady_length for track in of("acc")):
        gravity = feeds.pop("acc").tracks
    if "acc" in feeds:
        used = {track.source.name for feed in feeds.values() for track in feed.tracks}
        for name in sorted({track.source.name for track in linear + gravity} - used):
            warn(f"left out: {name}: another file holds the acceleration with gravity")
    elif linear and gravity:
        linear = [t if t.scale else replace(t, scale=gravity[0].scale, unit=gravity[0].unit) for t in linear]
        feeds = {"acc": Feed(linear, Feed(gravity)), **feeds}
    elif linear:
        raise InputError(
            f"{linear[0].source.name}: this acceleration has no gravity in it, which posture, "
            "sleep and falls "
            "depend on; record the total acceleration, or `import` it together with its gravity file "
            "(if it is a gyroscope, use `import --sensor gyro`)"
        )
    elif gravity:
        raise InputError(
            f"{gravity[0].source.name}: this is gravity alone; "
            "`import` it together with its acceleration file"
        )
    return feeds


def _with_gravity(blocks: Iterator[Series], feed: Feed, warn: Warn) -> Iterator[Series]:
    name, more = feed.tracks[0].source.name, feed.series(warn)
    gravity = next(more)
    kept = dropped = 0
    for time_s, values in blocks:
        while gravity.time_s[-1] < time_s[-1] and (later := next(more, None)):
            gravity = gravity.rows(max(int(gravity.time_s.searchsorted(time_s[0])) - 1, 0)).followed_by(later)
        near = gravity.time_s.searchsorted(time_s - GRAVITY_REACH_S) < gravity.time_s.searchsorted(
            time_s + GRAVITY_REACH_S
        )
        kept, dropped = kept + int(near.sum()), dropped + int((~near).sum())
        if near.any():
            added = np.column_stack(
                [np.interp(time_s[near], gravity.time_s, axis) for axis in gravity.values.T]
            )
            yield Series(time_s[near], (values[near] + added).round(DECIMALS))
    if not kept:
        raise InputError(f"{name}: this gravity is from another time than the acceleration")
    if dropped:
        warn(f"{name}: has no gravity for {dropped:,} samples of acceleration, which were left out")
