"""The PineTime with InfiniTime, or with OpenSeizureDetector's firmware, which is fast enough for falls."""

import math

from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, BluetoothPlugin, Session
from wearable2mqtt.plugins.clock import ArrivalTimer
from wearable2mqtt.plugins.device import Capabilities
from wearable2mqtt.plugins.devices.pinetime import codec

MOTION = "00030002-78fc-48fe-8e23-433b3a1942d0"
SEIZURE_STATUS = "00030078-78fc-48fe-8e23-433b3a1942d0"
"""Only OpenSeizureDetector's firmware has it, though not in its first versions."""
RATE_HZ = 10
FAST_RATE_HZ = 25
BUNCHING_S = 0.35
"""A shorter pause may be the radio's, with the samples still to come."""
LONGEST_HOLD_S = 3.0


def _capabilities(settings: BluetoothDeviceSettings, rate_hz: float) -> Capabilities:
    return Capabilities(streams=settings.streams("acc"), acc_rate_hz=rate_hz, reports_battery=True)


class PineTimeSession(Session[BluetoothDeviceSettings]):
    """InfiniTime notifies only a value that changed, so a pause is filled with the last one.

    During a pause the value is read each second. That is the proof that the watch is still there.
    The fast firmware sends every sample, and a read would only bring the last ones again.
    """

    async def start(self) -> None:
        self._timer = ArrivalTimer(self.context.now_s, RATE_HZ)
        self._held_g: list[float] = []
        self._heard_s = -math.inf
        self._is_fast = False
        if self.link.offers(SEIZURE_STATUS):
            self._note_fast_firmware()
        await self.listen(MOTION, self._on_packet)

    async def adjust(self) -> None:
        if not self._is_fast and self.context.now_s() - self._heard_s > BUNCHING_S:
            await self.link.read(MOTION)

    def _on_packet(self, packet: bytes) -> None:
        rows = codec.decode_samples_g(packet)
        if len(rows) > 1 and not self._is_fast:
            self._note_fast_firmware()
        if rows:
            self.feed_watchdog()
            rows = rows if self._is_fast else self._with_held(rows[0])
            self.outlet.send("acc", self._timer.place(len(rows)), rows)

    def _note_fast_firmware(self) -> None:
        self._is_fast, self._timer = True, ArrivalTimer(self.context.now_s, FAST_RATE_HZ)
        self.context.declare(_capabilities(self.settings, FAST_RATE_HZ))

    def _with_held(self, acc_g: list[float]) -> list[list[float]]:
        pause_s = self.context.now_s() - self._heard_s
        unchanged = round(pause_s * RATE_HZ) - 1 if BUNCHING_S < pause_s < LONGEST_HOLD_S else 0
        rows = [self._held_g] * unchanged + [acc_g]
        self._held_g, self._heard_s = acc_g, self.context.now_s()
        return rows


class PineTime(BluetoothPlugin[BluetoothDeviceSettings]):
    settings_model = BluetoothDeviceSettings
    session_type = PineTimeSession
    name_prefixes = ("InfiniTime",)

    def capabilities(self) -> Capabilities:
        return _capabilities(self.settings, RATE_HZ)
