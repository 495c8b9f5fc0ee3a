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


class WitMotionSettings(BluetoothDeviceSettings):
    placement: Placement = "chest"
    acc_rate_hz: Annotated[int, AfterValidator(one_of(*codec.RATE_CODES))] | None = None

    @property
    def rate_hz(self) -> int:
        return self.acc_rate_hz or (200 if self.on_chest else 50)


class WitMotionSession(Session[WitMotionSettings]):
    async def start(self) -> None:
        # The rate is not saved, which would wear the flash at every connection.
        for command in (codec.UNLOCK, codec.encode_rate(self.settings.rate_hz)):
            await self.link.write(COMMANDS, command)
            await asyncio.sleep(BETWEEN_COMMANDS_S)
        self._reader = codec.FrameReader()
        self._timer = ArrivalTimer(self.context.now_s, self.settings.rate_hz)
        await self.listen(DATA, self._on_packet)

    def _on_packet(self, packet: bytes) -> None:
        readings = self._reader.add(packet)
        if readings.damaged:
            self.context.count_faults(bad_packets=1)
        if readings.acc_g:
            self.feed_watchdog()
            timed = self._timer.place(len(readings.acc_g))
            self.outlet.send("acc", timed, readings.acc_g)
            if self.context.demand.gyro:
                self.outlet.send("gyro", timed, readings.gyro_dps)


class WitMotion(BluetoothPlugin[WitMotionSettings]):
    settings_model = WitMotionSettings
    session_type = WitMotionSession
    name_prefixes = ("WT901",)
    service_uuid = SERVICE

    def capabilities(self) -> Capabilities:
        streams = self.settings.streams("acc", "gyro")
        return Capabilities(streams=streams, acc_rate_hz=self.settings.rate_hz, latency_s=1.5)
