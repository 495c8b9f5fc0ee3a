"""One action plugin and one device plugin, to copy from."""

import asyncio

import numpy as np

from wearable2mqtt import (
    ActionError,
    ActionPlugin,
    ActionSettings,
    Capabilities,
    DevicePlugin,
    DeviceSettings,
    EventPayload,
    Samples,
)
from wearable2mqtt.config.fields import LocalPath
from wearable2mqtt.plugins.placeholders import fill_text


class LogbookSettings(ActionSettings):
    path: LocalPath
    line: str = "{time} {wearer}: {event_type}"


class Logbook(ActionPlugin[LogbookSettings]):
    """Appends a line to a file."""

    settings_model = LogbookSettings

    async def run(self, event: EventPayload) -> None:
        try:
            await asyncio.to_thread(self._append, fill_text(self.settings.line, event))
        except OSError as error:
            raise ActionError(f"cannot write {self.settings.path}: {error.strerror}") from None

    def _append(self, line: str) -> None:
        with self.settings.path.open("a", encoding="utf-8") as file:
            print(line.replace("\n", " "), file=file)


class Paperweight(DevicePlugin[DeviceSettings]):
    """An accelerometer that lies flat and still."""

    settings_model = DeviceSettings
    RATE_HZ = 25

    def capabilities(self) -> Capabilities:
        return Capabilities(streams=frozenset({(self.settings.placement, "acc")}), acc_rate_hz=self.RATE_HZ)

    async def run(self) -> None:
        self.context.report(connected=True, battery_percent=100)
        while True:
            start_s = self.context.now_s()
            await asyncio.sleep(1)
            time_s = start_s + np.arange(self.RATE_HZ) / self.RATE_HZ
            gravity_g = np.tile([0.0, 0.0, 1.0], (self.RATE_HZ, 1))
            self.context.deliver(Samples(self.settings.placement, "acc", time_s, gravity_g))
