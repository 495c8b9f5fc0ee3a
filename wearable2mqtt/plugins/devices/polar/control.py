"""Commands to a Polar sensor: one at a time, each waiting for its reply."""

import asyncio
import contextlib
from collections.abc import Callable

from wearable2mqtt.plugins.bluetooth import Link, LinkError, PacketError
from wearable2mqtt.plugins.devices.polar import messages
from wearable2mqtt.plugins.devices.polar.frames import TYPE_MASK, Measurement
from wearable2mqtt.plugins.devices.polar.messages import Opcode, Reply, Setting, Status

CONTROL_POINT = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
REPLY_TIMEOUT_S = 10.0
MODE_CHANGE_S = 0.2
"""Some firmware fails a command that follows the change to SDK mode within 100 ms."""


class RefusedError(LinkError):
    def __init__(self, request: str, reply: Reply) -> None:
        super().__init__(f"the sensor would not {request}: {reply.status_text}")
        self.status = reply.status


class ControlPoint:
    def __init__(self, link: Link, on_stopped: Callable[[int], None]) -> None:
        self._link, self._on_stopped = link, on_stopped
        self._replies: asyncio.Queue[Reply] = asyncio.Queue(maxsize=16)

    def receive(self, packet: bytes) -> None:
        message = messages.decode_message(packet)
        if isinstance(message, messages.Stopped):
            for measurement in message.measurements:
                self._on_stopped(measurement)
        elif isinstance(message, Reply) and not self._replies.full():
            self._replies.put_nowait(message)

    async def features(self) -> list[int]:
        """What the sensor lists. If it lists nothing, anything is worth asking for."""
        with contextlib.suppress(PacketError):
            message = messages.decode_message(await self._link.read(CONTROL_POINT))
            if isinstance(message, messages.Features):
                return message.measurements
        return list(Measurement)

    async def set_sdk_mode(self, wanted: bool) -> bool:
        """Returns whether the sensor is in SDK mode afterwards; old firmware has none."""
        reply = await self._ask(Opcode.IN_SDK_MODE)
        if reply.status == Status.SUCCESS and any(reply.parameters) == wanted:
            return wanted
        for measurement in await self._running():
            await self.stop(measurement)
        reply = await self._ask(Opcode.START if wanted else Opcode.STOP, Measurement.SDK_MODE)
        if reply.status == Status.ON_THE_CHARGER:
            raise RefusedError("change its mode", reply)
        await asyncio.sleep(MODE_CHANGE_S)
        return wanted and reply.status in (Status.SUCCESS, Status.ALREADY_IN_STATE)

    async def offer(self, measurement: Measurement) -> dict[Setting, list[float]]:
        reply = await self._ask(Opcode.OFFER, measurement)
        if reply.status != Status.SUCCESS:
            raise RefusedError(f"list its {measurement.name} settings", reply)
        return messages.decode_settings(reply.parameters)

    async def start(self, measurement: Measurement, choice: dict[Setting, int]) -> float | None:
        """Returns the factor that scales the stream's samples, if the sensor names one."""
        reply = await self._ask(Opcode.START, measurement, messages.encode_settings(choice))
        if reply.status == Status.ALREADY_IN_STATE:
            # Left over from a client that crashed. Such a stream may send nothing until it is restarted.
            await self.stop(measurement)
            reply = await self._ask(Opcode.START, measurement, messages.encode_settings(choice))
        if reply.status != Status.SUCCESS:
            raise RefusedError(f"start its {measurement.name} stream", reply)
        factors = messages.decode_settings(reply.parameters).get(Setting.FACTOR, [])
        return next((factor for factor in factors if 0 < factor < 1e6), None)

    async def stop(self, measurement: int) -> None:
        """A refusal means that it was not running, which is as good."""
        await self._ask(Opcode.STOP, measurement)

    async def _running(self) -> list[int]:
        """The streams that may be running: all of them, if the firmware cannot say."""
        reply = await self._ask(Opcode.RUNNING)
        if reply.status == Status.SUCCESS:
            return messages.decode_running(reply.parameters)
        return [measurement for measurement in Measurement if measurement != Measurement.SDK_MODE]

    async def _ask(self, opcode: Opcode, measurement: int | None = None, settings: bytes = b"") -> Reply:
        while not self._replies.empty():
            self._replies.get_nowait()
        head = [opcode] if measurement is None else [opcode, measurement]
        await self._link.write(CONTROL_POINT, bytes(head) + settings)
        parameters = b""
        try:
            async with asyncio.timeout(REPLY_TIMEOUT_S):
                while True:
                    reply = await self._replies.get()
                    if reply.opcode == opcode and measurement in (None, reply.measurement & TYPE_MASK):
                        parameters += reply.parameters
                        if reply.status != Status.SUCCESS or not reply.more:
                            return reply._replace(parameters=parameters)
        except TimeoutError:
            raise LinkError("the sensor does not answer commands") from None
