"""A connection to a Polar sensor: it keeps the streams running that the pipeline wants, and no others."""

import contextlib
import time
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.plugins.bluetooth import Link, LinkError, PacketError, Session, standard
from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.bluetooth.session import LetGoError
from wearable2mqtt.plugins.device import DeviceContext
from wearable2mqtt.plugins.devices.polar.control import CONTROL_POINT, ControlPoint, RefusedError
from wearable2mqtt.plugins.devices.polar.frames import Frame, Measurement, decode_frame
from wearable2mqtt.plugins.devices.polar.messages import Setting, Status, choose
from wearable2mqtt.plugins.devices.polar.settings import PolarSettings
from wearable2mqtt.plugins.devices.polar.stillness import Stillness

DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
SENSORS: dict[int, Sensor] = {Measurement.ACC: "acc", Measurement.PPG: "ppg", Measurement.GYRO: "gyro"}
RETRY_S = 5.0
MAX_EARLY_FRAMES = 256
SHELVED_AFTER_S = 180
FALL_ASLEEP_S = 60.0
"""An H10 without contact stops advertising in this time, unless it is connected to again."""


@dataclass
class _Stream:
    choice: dict[Setting, int]
    started: bool = False
    factor: float | None = None
    heard_s: float = field(default_factory=time.monotonic)
    early: deque[Frame] = field(default_factory=lambda: deque(maxlen=MAX_EARLY_FRAMES))
    """Frames that came in one bunch with the start's reply, before its factor was read."""


class PolarSession(Session[PolarSettings]):
    def __init__(self, link: Link, settings: PolarSettings, context: DeviceContext, outlet: Outlet) -> None:
        super().__init__(link, settings, context, outlet)
        self._control = ControlPoint(link, self._on_stopped)
        self._features: list[int] = []
        self._offers: dict[Measurement, dict[Setting, list[float]]] = {}
        self._streams: dict[int, _Stream] = {}
        self._refused_on_charger: Measurement | None = None
        self._retry_at_s: dict[Measurement, float] = {}
        self._stillness = Stillness()
        self._lacks_contact = False

    async def start(self) -> None:
        if not self.link.offers(CONTROL_POINT):
            raise LinkError("this device streams no Polar raw data; try the heart_rate plugin")
        await self.listen(CONTROL_POINT, self._control.receive)
        await self.listen(DATA, self._on_frame)

    async def adjust(self) -> None:
        if self._stillness.still_s >= SHELVED_AFTER_S and not self.context.demand.notice:
            raise LetGoError(
                "it has no skin contact and lies dead still, so its battery is spared", FALL_ASLEEP_S
            )
        try:
            if not self._offers and self._may_ask(Measurement.ACC):
                with self._refusable(Measurement.ACC):
                    await self._get_to_know()
            for measurement in filter(self._may_ask, self._offers):
                with self._refusable(measurement):
                    await self._adjust_stream(measurement)
        except PacketError as error:
            self.context.count_faults(bad_packets=1)
            raise LinkError(f"the sensor's reply made no sense: {error}") from error

    async def stop(self) -> None:
        # An H10 that is left streaming stays on until its cell is flat.
        for measurement in list(self._streams):
            await self._stop_stream(measurement)
        if self.settings.sdk_mode and Measurement.SDK_MODE in self._features:
            await self._control.stop(Measurement.SDK_MODE)

    async def _get_to_know(self) -> None:
        self._features = await self._control.features()
        if Measurement.ACC not in self._features:
            raise LinkError("this device streams no acceleration; try the heart_rate plugin")
        in_sdk_mode = await self._set_mode()
        # Only now, because what is on offer depends on the mode.
        self._offers = await self._read_offers()
        sensors = {SENSORS[measurement] for measurement in self._offers}
        if not in_sdk_mode and await self._listen_to_heart():
            sensors |= {"hr"} if "ppg" in sensors else {"hr", "rr"}
        rate_hz = self._choice(Measurement.ACC).get(Setting.RATE)
        self.context.declare(self.settings.capabilities(sensors, in_sdk_mode, rate_hz))

    async def _set_mode(self) -> bool:
        if Measurement.SDK_MODE not in self._features:
            return False
        in_sdk_mode = await self._control.set_sdk_mode(self.settings.sdk_mode)
        if self.settings.sdk_mode and not in_sdk_mode:
            self.warn_once("the sensor would not enter SDK mode, so any LEDs stay lit")
        return in_sdk_mode

    async def _read_offers(self) -> dict[Measurement, dict[Setting, list[float]]]:
        """Acceleration must not wait for a sensor that is listed and then denied."""
        offers = {}
        for measurement in (Measurement(each) for each in SENSORS if each in self._features):
            try:
                offers[measurement] = await self._control.offer(measurement)
            except RefusedError as refusal:
                if measurement == Measurement.ACC or refusal.status == Status.ON_THE_CHARGER:
                    raise
                self.warn_once(f"{refusal}. Going on without it")
        return offers

    async def _listen_to_heart(self) -> bool:
        if not self.link.offers(standard.HEART_RATE):
            return False
        try:
            await self.listen(standard.HEART_RATE, self._on_heart_rate)
        except LinkError as error:
            self.warn_once(f"no heart rate of its own: {error}")
            return False
        return True

    def _choice(self, measurement: Measurement) -> dict[Setting, int]:
        sensor = SENSORS[measurement]
        wishes = {
            Setting.RATE: self.settings.rate_hz(sensor),
            Setting.RANGE: self.settings.range(sensor, self.context.demand.wider_range),
        }
        return choose(self._offers[measurement], wishes)

    async def _adjust_stream(self, measurement: Measurement) -> None:
        demand, choice = self.context.demand, self._choice(measurement)
        wanted = {Measurement.PPG: demand.ppg, Measurement.GYRO: demand.gyro}.get(measurement, True)
        # Only a start that succeeds shows that the sensor has left its charger, where no PPG is wanted.
        wanted |= measurement == self._refused_on_charger
        if stream := self._streams.get(measurement):
            # Silent acceleration is the watchdog's matter; any other stream can stall alone.
            silent_s = 0 if measurement == Measurement.ACC else time.monotonic() - stream.heard_s
            if wanted and stream.choice == choice and silent_s < self.settings.data_timeout:
                return
            await self._stop_stream(measurement)
        if wanted:
            await self._start_stream(measurement, choice)

    async def _start_stream(self, measurement: Measurement, choice: dict[Setting, int]) -> None:
        # Noted first, so that it is stopped even if the session ends while the reply is on its way.
        stream = self._streams[measurement] = _Stream(choice)
        try:
            stream.factor = await self._control.start(measurement, choice)
        except RefusedError:
            self._streams.pop(measurement, None)
            raise
        sensor = SENSORS[measurement]
        self.outlet.timers[sensor].restart(choice.get(Setting.RATE) or self.settings.rate_hz(sensor))
        stream.started = True
        self._note_charger(None)
        while stream.early:
            self._send(stream.early.popleft(), stream)

    async def _stop_stream(self, measurement: int) -> None:
        await self._control.stop(measurement)
        self._streams.pop(measurement, None)

    def _may_ask(self, measurement: Measurement) -> bool:
        return time.monotonic() >= self._retry_at_s.get(measurement, 0.0)

    @contextlib.contextmanager
    def _refusable(self, measurement: Measurement) -> Iterator[None]:
        """A refusal holds up only its own stream. Without acceleration, a new link is worth a try."""
        try:
            yield
        except RefusedError as refusal:
            if refusal.status == Status.ON_THE_CHARGER:
                self.feed_watchdog()
                self._note_charger(measurement)
            elif measurement == Measurement.ACC:
                raise
            elif measurement == self._refused_on_charger:
                self._note_charger(None)
            self.warn_once(f"{refusal}. Trying again")
            self._retry_at_s[measurement] = time.monotonic() + min(RETRY_S, self.settings.data_timeout / 3)

    def _note_charger(self, refused: Measurement | None) -> None:
        if refused != self._refused_on_charger:
            self._refused_on_charger = refused
            self.context.report(charging=None if refused is None else True)

    def _on_stopped(self, measurement: int) -> None:
        self._streams.pop(measurement, None)

    def _on_frame(self, packet: bytes) -> None:
        frame = decode_frame(packet)
        stream = self._streams.get(frame.measurement)
        if not (stream and frame.samples):
            return
        if stream.started:
            self._send(frame, stream)
        else:
            stream.early.append(frame)

    def _send(self, frame: Frame, stream: _Stream) -> None:
        stream.heard_s = time.monotonic()
        if frame.measurement == Measurement.ACC:
            self.feed_watchdog()
        rows = frame.scaled(stream.factor, stream.choice.get(Setting.RANGE, 0))
        self.outlet.send_frame(SENSORS[frame.measurement], frame.timestamp_ns / 1e9, rows)
        if self._lacks_contact and frame.measurement == Measurement.ACC:
            self._stillness.add(rows, stream.choice.get(Setting.RATE) or self.settings.rate_hz("acc"))

    def _on_heart_rate(self, packet: bytes) -> None:
        reading = standard.decode_heart_rate(packet)
        if Measurement.PPG in self._offers:
            # The optical sensors' contact flag is not to be trusted.
            reading = reading._replace(contact=None)
        self._lacks_contact = reading.contact is False
        if not self._lacks_contact:
            self._stillness.restart()
        self.context.report(skin_contact=reading.contact)
        self.outlet.send_heart_rate(reading)
