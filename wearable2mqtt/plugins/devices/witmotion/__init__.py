"""The WitMotion WT901BLE motion sensor."""

import asyncio
from typing import Annotated

from pydantic import AfterValidator

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, BluetoothPlugin, Session
from wearable2mqtt.plugins.bluetooth.session import one_of
from wearable2mqtt.plugins.clock import ArrivalTimer
from wearable2mqtt.plugins.device import Capabilities
from wearable2mqtt.plugins.devices.witmotion import codec

# These end in 9a34fb, where standard ones have 9b34fb.
SERVICE = "0000ffe5-0000-1000-8000-00805f9a34fb"
DATA = "0000ffe4-0000-1000-8000-00805f9a34fb"
COMMANDS = "0000ffe9-0000-1000-8000-00805f9a34fb"
BETWEEN_COMMANDS_S = 0.1
CHANGES_TO_JUDGE = 100


class WitMotionSettings(BluetoothDeviceSettings):
    placement: Placement = "chest"
    acc_rate_hz: Annotated[int, AfterValidator(one_of(*codec.RATE_CODES))] | None = None

    @property
    def rate_hz(self) -> int:
        return self.acc_rate_hz or (200 if self.on_chest else 50)


class WitMotionSession(Session[WitMotionSettings]):
    async def start(self) -> None:
        # Nothing is saved, which would wear the flash at every connection.
        rate_hz = self.settings.rate_hz
        for command in (codec.UNLOCK, codec.encode_bandwidth(rate_hz), codec.encode_rate(rate_hz)):
            await self.link.write(COMMANDS, command)
            await asyncio.sleep(BETWEEN_COMMANDS_S)
        self._reader = codec.FrameReader()
        self._timer = ArrivalTimer(self.context.now_s, self.settings.rate_hz)
        self._last_g: list[float] = []
        self._run = 0
        self._runs: list[int] = []
        await self.listen(DATA, self._on_packet)

    def _on_packet(self, packet: bytes) -> None:
        readings = self._reader.add(packet)
        if readings.damaged:
            self.context.count_faults(bad_packets=1)
        if readings.acc_g:
            self.feed_watchdog()
            if len(self._runs) < CHANGES_TO_JUDGE:
                self._look_for_repeats(readings.acc_g)
            timed = self._timer.place(len(readings.acc_g))
            self.outlet.send("acc", timed, readings.acc_g)
            if self.context.demand.gyro:
                self.outlet.send("gyro", timed, readings.gyro_dps)

    def _look_for_repeats(self, acc_g: list[list[float]]) -> None:
        """Noise changes a fresh sample now and then at once. A held one never changes twice in a row."""
        for row in acc_g:
            if row != self._last_g and self._run:
                self._runs.append(self._run)
                self._run = 0
            self._last_g, self._run = row, self._run + 1
        if len(self._runs) >= CHANGES_TO_JUDGE and (held := min(self._runs[1:])) > 1:
            self.warn_once(
                f"it repeats each sample, so its true rate is about {self.settings.rate_hz / held:.0f} Hz. "
                "Raise its bandwidth in the maker's app"
            )


class WitMotion(BluetoothPlugin[WitMotionSettings]):
    settings_model = WitMotionSettings
    session_type = WitMotionSession
    name_prefixes = ("WT901",)
    service_uuid = SERVICE

    def capabilities(self) -> Capabilities:
        streams = self.settings.streams("acc", "gyro")
        return Capabilities(streams=streams, acc_rate_hz=self.settings.rate_hz, latency_s=1.5)
