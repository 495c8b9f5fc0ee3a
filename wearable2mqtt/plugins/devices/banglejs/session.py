"""A connection to a Bangle.js: it uploads the program, and again whenever the watch has discarded it."""

import asyncio
import time
from collections import deque
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, Link, Session
from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.bluetooth.session import one_of
from wearable2mqtt.plugins.device import DeviceContext
from wearable2mqtt.plugins.devices.banglejs import codec

TO_WATCH = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
FROM_WATCH = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
RESET_S = 1.5
UPLOAD_AGAIN_S = 4.0
PRESS_GAP_S = 1.0
LONGEST_BUZZ_S = 5.0


class BangleSettings(BluetoothDeviceSettings):
    acc_rate_hz: Annotated[float, AfterValidator(one_of(*codec.RATE_REGISTERS))] = 25
    exclusive: bool = False
    """Stop the watch's own apps while connected, so that the button does nothing else."""
    button_presses: Annotated[int, Field(ge=1, le=5)] | None = None
    """Quick presses that count as the button. By default 3, as single ones work the watch; 1 if exclusive."""


class BangleSession(Session[BangleSettings]):
    def __init__(self, link: Link, settings: BangleSettings, context: DeviceContext, outlet: Outlet) -> None:
        super().__init__(link, settings, context, outlet)
        self._lines = codec.LineSplitter()
        self._typing = asyncio.Lock()
        self._begun: codec.Begin | None = None
        self._discarded = True
        self._uploaded_s = 0.0
        self._ppg_on = False
        self._totals: dict[Literal["acc", "ppg"], int] = {}
        self._presses_s: deque[float] = deque(
            maxlen=settings.button_presses or (1 if settings.exclusive else 3)
        )

    async def start(self) -> None:
        await self.listen(FROM_WATCH, self._on_packet)

    async def adjust(self) -> None:
        if self._discarded or min(self.silent_s, time.monotonic() - self._uploaded_s) > UPLOAD_AGAIN_S:
            await self._upload()
        if self._begun and (wanted := self.context.demand.ppg) != self._ppg_on:
            self._ppg_on, self._totals["ppg"] = wanted, 0
            self.outlet.timers["ppg"].restart(self._begun.ppg_rate_hz)
            await self._type(codec.encode_call("ppg", wanted))

    async def stop(self) -> None:
        await self._type(codec.encode_call("stop"))

    async def buzz(self, duration_s: float) -> None:
        await self._type(codec.encode_call("buzz", round(1000 * min(duration_s, LONGEST_BUZZ_S))))

    async def _upload(self) -> None:
        if self.settings.exclusive:
            await self._type(codec.encode_statement("reset();"))
            await asyncio.sleep(RESET_S)
        self._discarded = False
        await self._type(codec.encode_program(self.settings.acc_rate_hz, self.settings.exclusive))
        self._uploaded_s = time.monotonic()

    async def _type(self, text: bytes) -> None:
        async with self._typing:
            size = self.link.max_write_bytes(TO_WATCH)
            for start in range(0, len(text), size):
                await self.link.write(TO_WATCH, text[start : start + size])

    def _on_packet(self, packet: bytes) -> None:
        for line in self._lines.add(packet):
            self.guarded(self._on_line, line)

    def _on_line(self, line: bytes) -> None:
        match message := codec.decode_line(line):
            case codec.Begin():
                self._begun, self._ppg_on, self._totals = message, False, {"acc": 0}
                self.outlet.clock.note_reset()
                self.outlet.timers["acc"].restart(self.settings.acc_rate_hz)
            case codec.End():
                self._begun, self._discarded, self._totals = None, True, {}
            case codec.Power():
                self.context.report(battery_percent=message.battery_percent, charging=message.charging)
            case codec.Button():
                self._on_press()
            case codec.Batch() if message.sensor in self._totals:
                self._on_batch(message)

    def _on_batch(self, batch: codec.Batch) -> None:
        lost = max(batch.total - len(batch.rows) - self._totals[batch.sensor], 0)
        first = not self._totals[batch.sensor]
        self._totals[batch.sensor] = batch.total
        if batch.sensor == "acc":
            self.feed_watchdog()
        self.outlet.send_frame(batch.sensor, batch.last_s, batch.rows, known_lost=0 if first else lost)

    def _on_press(self) -> None:
        now_s = time.monotonic()
        if self._presses_s and now_s - self._presses_s[-1] > PRESS_GAP_S:
            self._presses_s.clear()
        self._presses_s.append(now_s)
        if len(self._presses_s) == self._presses_s.maxlen:
            self._presses_s.clear()
            self.context.button_pressed()
