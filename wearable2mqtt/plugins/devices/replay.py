"""A recording, played as if it came from a wearable."""

from __future__ import annotations

import asyncio
import math
from collections.abc import AsyncIterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pydantic import Field, field_validator

from wearable2mqtt.config.fields import LocalPath
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.device import Capabilities, DevicePlugin, DeviceSettings
from wearable2mqtt.plugins.devices.pace import Pace
from wearable2mqtt.recordings.names import StreamKey, stream_files

if TYPE_CHECKING:
    from wearable2mqtt.algorithms.samples import Samples
    from wearable2mqtt.recordings.reader import Recording, Slice

PACKET_EVERY_S = 0.1
"""By the host's clock."""
MAX_PACKET_S = 2.0
"""Of signal. Less than the latency that the pipeline allows, however fast the replay."""
READ_AHEAD_S = 60.0
RATE_SAMPLES = 200


class ReplaySettings(DeviceSettings):
    path: LocalPath = Field(description="A recording folder, or another program's export file.")
    speed: float = Field(default=1.0, ge=1, le=100_000, description="Times faster than real time.")
    loop: bool = Field(default=False, description="Start again at the end.")

    @field_validator("path")
    @classmethod
    def _holds_a_recording(cls, path: Path) -> Path:
        try:
            if not path.exists():
                raise ValueError(f"{path} does not exist; name a recording folder or an export file")
            if path.is_dir() and not stream_files(path):
                raise ValueError(f"{path} holds no stream files; name them like wrist.acc.csv")
        except (InputError, OSError) as error:
            raise ValueError(str(error)) from error
        return path

    @property
    def identity(self) -> str:
        return f"{self.plugin}:{self.path}"

    def examine_files(self) -> None:
        from wearable2mqtt.recordings.reader import Recording

        Recording(self.path, placement=self.placement, warn=lambda warning: None)


class Replay(DevicePlugin[ReplaySettings]):
    settings_model = ReplaySettings

    def capabilities(self) -> Capabilities:
        path = self.settings.path
        return _capabilities(
            list(stream_files(path)) if path.is_dir() else [(self.settings.placement, "acc")]
        )

    async def run(self) -> None:
        try:
            recording = await asyncio.to_thread(self._open)
            self.context.report(connected=True)
            await self._play(recording)
            while self.settings.loop:
                await self._play(recording)
            self.context.log.info("%s has ended", self.settings.path)
        except InputError as error:
            # Raising would have it played again from the start, and every event repeated.
            self.context.log.error("%s", error)
        finally:
            self.context.report(connected=False)

    def _open(self) -> Recording:
        from wearable2mqtt.recordings.reader import Recording

        return Recording(self.settings.path, placement=self.settings.placement, warn=self.context.log.warning)

    async def _play(self, recording: Recording) -> None:
        speed = self.settings.speed
        packet_s = min(PACKET_EVERY_S * speed, MAX_PACKET_S)
        played_s = first_s = shift_s = math.nan
        async for until_s, blocks in _slices(recording):
            if math.isnan(first_s):
                self.context.declare(_capabilities(list(recording.streams), _acc_rate_hz(blocks)))
                played_s = first_s = min(float(block.time_s[0]) for block in blocks)
                shift_s, pace = self.context.now_s() - first_s, Pace(speed)
            # The last packet may have reached into this slice.
            blocks = self._deliver(blocks, played_s, shift_s)
            while played_s <= until_s:
                played_s += packet_s
                await pace.until(played_s - first_s)
                if speed > 1:
                    self.context.skip_to(played_s + shift_s)
                blocks = self._deliver(blocks, played_s, shift_s)

    def _deliver(self, blocks: list[Samples], before_s: float, shift_s: float) -> list[Samples]:
        """Deliver the samples from before `before_s`, and return the rest."""
        rest = []
        for block in blocks:
            cut = int(block.time_s.searchsorted(before_s))
            if cut and (block.sensor != "ppg" or self.context.demand.ppg):
                due = replace(block, time_s=block.time_s[:cut] + shift_s, values=block.values[:cut])
                self.context.deliver(due)
            if cut < len(block.time_s):
                rest.append(replace(block, time_s=block.time_s[cut:], values=block.values[cut:]))
        return rest


async def _slices(recording: Recording) -> AsyncIterator[Slice]:
    slices = recording.slices(READ_AHEAD_S)
    while part := await asyncio.to_thread(next, slices, None):
        yield part


def _capabilities(streams: list[StreamKey], acc_rate_hz: float | None = None) -> Capabilities:
    has_ppg = any(sensor == "ppg" for _, sensor in streams)
    return Capabilities(streams=frozenset(streams), acc_rate_hz=acc_rate_hz, switches_ppg=has_ppg)


def _acc_rate_hz(blocks: list[Samples]) -> float | None:
    for block in blocks:
        times = block.time_s[:RATE_SAMPLES]
        if block.sensor == "acc" and times[-1] > times[0]:
            return (len(times) - 1) / float(times[-1] - times[0])
    return None
