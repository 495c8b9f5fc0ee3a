"""The PineTime watch with InfiniTime: coarse movement only."""

import math

from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, BluetoothPlugin, Session
from wearable2mqtt.plugins.clock import ArrivalTimer
from wearable2mqtt.plugins.device import Capabilities
from wearable2mqtt.plugins.devices.pinetime import codec

MOTION = "00030002-78fc-48fe-8e23-433b3a1942d0"
RATE_HZ = 10
BUNCHING_S = 0.35
"""A shorter pause may be the radio's, with the samples still to come."""
LONGEST_HOLD_S = 3.0


class PineTimeSession(Session[BluetoothDeviceSettings]):
    """The watch notifies only a value that changed, so a pause is filled with the last one.

    During a pause the value is read each second. That is the proof that the watch is still there.
    """

    async def start(self) -> None:
        self._timer = ArrivalTimer(self.context.now_s, RATE_HZ)
        self._held_g: list[float] = []
        self._heard_s = -math.inf
        await self.listen(MOTION, self._on_packet)

    async def adjust(self) -> None:
        if self.context.now_s() - self._heard_s > BUNCHING_S:
            await self.link.read(MOTION)

    def _on_packet(self, packet: bytes) -> None:
        acc_g = codec.decode_acceleration_g(packet)
        self.feed_watchdog()
        pause_s = self.context.now_s() - self._heard_s
        unchanged = round(pause_s * RATE_HZ) - 1 if BUNCHING_S < pause_s < LONGEST_HOLD_S else 0
        rows = [self._held_g] * unchanged + [acc_g]
        self._held_g, self._heard_s = acc_g, self.context.now_s()
        self.outlet.send("acc", self._timer.place(len(rows)), rows)


class PineTime(BluetoothPlugin[BluetoothDeviceSettings]):
    settings_model = BluetoothDeviceSettings
    session_type = PineTimeSession
    name_prefixes = ("InfiniTime",)

    def capabilities(self) -> Capabilities:
        return Capabilities(streams=self.settings.streams("acc"), acc_rate_hz=RATE_HZ, reports_battery=True)
