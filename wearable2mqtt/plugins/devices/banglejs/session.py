"""A connection to a Bangle.js: it greets the program on the watch, and uploads it if it is not there."""

import asyncio
import math
import time
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings, Link, Session
from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.bluetooth.session import one_of
from wearable2mqtt.plugins.device import DeviceContext, Notice
from wearable2mqtt.plugins.devices.banglejs import codec
from wearable2mqtt.plugins.devices.banglejs.codec import PRESS_GAP_S as PRESS_GAP_S
from wearable2mqtt.plugins.devices.banglejs.texts import Texts

TO_WATCH = "6e400002-b5a3-f393-e0a9-e50e24dcca9e"
FROM_WATCH = "6e400003-b5a3-f393-e0a9-e50e24dcca9e"
RESET_S = 1.5
UPLOAD_AGAIN_S = 4.0
PING_EVERY_S = 10.0
COUNTDOWN_SLACK_S = 2.0
PULSE_RATE_HZ = 25
LONGEST_BUZZ_S = 5.0


class BangleSettings(BluetoothDeviceSettings):
    acc_rate_hz: Annotated[float, AfterValidator(one_of(*codec.RATE_REGISTERS))] = 25
    exclusive: bool = False
    """Stop the watch's own apps, so that the button does nothing but call for help."""
    button_presses: Annotated[int, Field(ge=1, le=5)] | None = None
    """Quick presses that call for help. By default 3, as single ones work the watch; 1 if exclusive."""
    texts: Texts = Texts()


def _local_time_s() -> int:
    return round(time.time()) + time.localtime().tm_gmtoff


class BangleSession(Session[BangleSettings]):
    def __init__(self, link: Link, settings: BangleSettings, context: DeviceContext, outlet: Outlet) -> None:
        super().__init__(link, settings, context, outlet)
        self._program = settings.acc_rate_hz, settings.exclusive, settings.button_presses, settings.texts
        self._lines = codec.LineSplitter()
        self._typing = asyncio.Lock()
        self._begun: codec.Begin | None = None
        self._absent = self._ppg_on = False
        self._rate_hz = settings.acc_rate_hz
        self._greeted_s = -math.inf
        self._totals: dict[Literal["acc", "ppg"], int] = {}
        self._streamed_s = self._pinged_s = 0.0
        self._call: codec.Help | None = None
        self._shown: tuple[Notice | None, float] | None = None
        self._question = 0

    async def start(self) -> None:
        await self.listen(FROM_WATCH, self._on_packet)

    async def adjust(self) -> None:
        if call := self._call:
            self._call = None
            await self._type(codec.encode_call("heard", call.at_s))
        if self._absent:
            await self._upload()
        quiet_s = min(self.silent_s if self._begun else math.inf, time.monotonic() - self._greeted_s)
        if quiet_s > UPLOAD_AGAIN_S:
            self._greeted_s = time.monotonic()
            await self._type(codec.encode_hello(*self._program, _local_time_s()))
        if self._begun and (wanted := self.context.demand.ppg) != self._ppg_on:
            self._ppg_on, self._totals["ppg"] = wanted, 0
            self.outlet.timers["ppg"].restart(self._begun.ppg_rate_hz)
            await self._type(codec.encode_call("ppg", wanted))
        rate_hz = max(self.settings.acc_rate_hz, PULSE_RATE_HZ * self.context.demand.faster_acc)
        if self._begun and rate_hz != self._rate_hz:
            self._rate_hz = rate_hz
            await self._type(codec.encode_call("rate", codec.RATE_REGISTERS[rate_hz], round(1000 / rate_hz)))
        if self._begun:
            await self._show(self.context.demand.notice)
        if self._streamed_s - self._pinged_s >= PING_EVERY_S:
            self._pinged_s = self._streamed_s
            await self._type(codec.encode_call("ping", _local_time_s()))

    async def stop(self) -> None:
        """Between two links the program stays, for the button's sake. It rests its sensors by itself."""
        if self.is_last:
            await self._type(codec.encode_call("stop"))

    async def buzz(self, duration_s: float) -> None:
        await self._type(codec.encode_call("buzz", round(1000 * min(duration_s, LONGEST_BUZZ_S))))

    async def _upload(self) -> None:
        if self.settings.exclusive:
            await self._type(codec.encode_statement("reset();"))
            await asyncio.sleep(RESET_S)
        await self._type(codec.encode_program(*self._program))
        self._absent, self._begun, self._greeted_s = False, None, -math.inf

    async def _show(self, notice: Notice | None) -> None:
        """The watch counts down by itself, so it is told only of a change."""
        seconds = (notice.seconds_left or 0) if notice else 0
        due_s = self.context.now_s() + seconds if seconds else 0.0
        what = Notice(kind=notice.kind, by=notice.by) if notice else None
        shown, shown_due_s = self._shown or (None, 0.0)
        if self._shown and what == shown and (not seconds or abs(due_s - shown_due_s) < COUNTDOWN_SLACK_S):
            return
        self._question += what != shown
        self._shown = what, due_s
        by = self.settings.texts.who_is_coming(what.by) if what and what.kind == "coming" else None
        await self._type(codec.encode_call("show", what.kind if what else None, self._question, seconds, by))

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
            case codec.Batch():
                self._on_batch(message)
            case codec.Signal():
                self.note_signal(message.rssi_dbm)
            case codec.Power():
                self.context.report(battery_percent=message.battery_percent, charging=message.charging)
            case codec.Help():
                self.outlet.call_for_help(message.at_s, message.age_s)
                self._call = message
                self.wake()
            case codec.Fine():
                self._on_fine(message)
            case codec.Begin():
                self._begun, self._ppg_on, self._totals, self._shown = message, False, {"acc": 0}, None
                self._streamed_s = self._pinged_s = 0.0
                self.outlet.clock.note_reset()
                self._rate_hz = self.settings.acc_rate_hz
                self.outlet.timers["acc"].restart(self.settings.acc_rate_hz)
                self.wake()
            case codec.Rate() if self._begun:
                self._totals["acc"] = 0
                self.outlet.timers["acc"].restart(message.rate_hz)
            case codec.End():
                self._begun, self._greeted_s, self._totals = None, -math.inf, {}
                self.wake()
            case codec.Absent():
                self._absent = True
                self.wake()
            case codec.Failure():
                self.warn_once(f"the watch says: {message.text}. Its firmware may be too old")

    def _on_batch(self, batch: codec.Batch) -> None:
        if batch.sensor not in self._totals:
            return
        lost = max(batch.total - len(batch.rows) - self._totals[batch.sensor], 0)
        first = not self._totals[batch.sensor]
        self._totals[batch.sensor] = batch.total
        if batch.sensor == "acc":
            self._streamed_s = batch.last_s
            self.feed_watchdog()
        self.outlet.send_frame(batch.sensor, batch.last_s, batch.rows, known_lost=0 if first else lost)

    def _on_fine(self, answer: codec.Fine) -> None:
        """An answer that comes after its question has closed must not close another."""
        notice = self.context.demand.notice
        if notice and notice.kind == "asking" and answer.question == self._question:
            self.outlet.say_fine()
