"""A connection to a Movesense sensor."""

import asyncio
from typing import Annotated

from pydantic import AfterValidator

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, Link, LinkError, Session
from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.bluetooth.session import one_of
from wearable2mqtt.plugins.device import DeviceContext
from wearable2mqtt.plugins.devices.movesense import codec
from wearable2mqtt.plugins.waiting import wait_for_flag

COMMANDS = "34800001-7185-4d5d-b431-630e7050e8f0"
DATA = "34800002-7185-4d5d-b431-630e7050e8f0"
ACC, IMU6, HEART = 1, 2, 3
"""The references of the subscriptions. Those of motion are also their number of sensors."""
RESPONSE_WAIT_S = 0.5
"""The sample firmware never responds, so arriving data is the only proof of success."""
POOL_USED_UP = 429


class MovesenseSettings(BluetoothDeviceSettings):
    placement: Placement = "chest"
    acc_rate_hz: Annotated[int, AfterValidator(one_of(13, 26, 52, 104, 208, 416))] | None = None

    @property
    def rate_hz(self) -> int:
        return self.acc_rate_hz or (208 if self.on_chest else 52)


class MovesenseSession(Session[MovesenseSettings]):
    def __init__(
        self, link: Link, settings: MovesenseSettings, context: DeviceContext, outlet: Outlet
    ) -> None:
        super().__init__(link, settings, context, outlet)
        self._assembler = codec.Assembler()
        self._motion: int | None = None
        self._responded = asyncio.Event()
        self._refusal: int | None = None

    async def start(self) -> None:
        await self.listen(DATA, self._on_packet)
        if self.settings.placement == "chest":
            await self._command(codec.encode_subscribe(HEART, "/Meas/HR"))

    async def adjust(self) -> None:
        wanted = IMU6 if self.context.demand.gyro else ACC
        if wanted != self._motion:
            if self._motion:
                await self._command(codec.encode_unsubscribe(self._motion))
            self._motion = wanted
            self.outlet.timers["acc"].restart(self.settings.rate_hz)
            path = f"/Meas/{'IMU6' if wanted == IMU6 else 'Acc'}/{self.settings.rate_hz}"
            await self._command(codec.encode_subscribe(wanted, path))
        if self._refusal == POOL_USED_UP:
            raise LinkError("the sensor takes no more requests; take its battery out for a moment")
        if self._refusal:
            raise LinkError(f"the sensor refused to stream, with status {self._refusal}")

    async def _command(self, command: bytes) -> None:
        """One at a time: too many at once use up a pool that only a reboot refills."""
        self._responded.clear()
        await self.link.write(COMMANDS, command)
        await wait_for_flag(self._responded, RESPONSE_WAIT_S)

    def _on_packet(self, packet: bytes) -> None:
        message = self._assembler.add(packet)
        if self._assembler.orphans:
            self.context.count_faults(bad_packets=self._assembler.orphans)
            self._assembler.orphans = 0
        if isinstance(message, codec.Response):
            self._responded.set()
            if message.reference == self._motion and message.status >= 400:
                self._refusal = message.status
        elif message and message.reference == HEART:
            self.outlet.send_heart_rate(codec.decode_heart_rate(message.payload))
        elif message and message.reference == self._motion:
            self._on_motion(codec.decode_motion(message.payload, sensors=message.reference))

    def _on_motion(self, motion: codec.Motion) -> None:
        self.feed_watchdog()
        timer, count = self.outlet.timers["acc"], len(motion.acc_g)
        timed = timer.place(motion.first_s + (count - 1) * timer.period_s, count)
        self.outlet.send("acc", timed, motion.acc_g)
        if motion.gyro_dps:
            self.outlet.send("gyro", timed, motion.gyro_dps)
