"""A connection to a Polar sensor: it keeps the streams running that the pipeline wants, and no others."""

import time
from dataclasses import dataclass, field

from wearable2mqtt.algorithms.names import Sensor
from wearable2mqtt.plugins.bluetooth import Link, LinkError, PacketError, Session, standard
from wearable2mqtt.plugins.bluetooth.outlet import Outlet
from wearable2mqtt.plugins.device import DeviceContext
from wearable2mqtt.plugins.devices.polar.control import CONTROL_POINT, ControlPoint, RefusedError
from wearable2mqtt.plugins.devices.polar.frames import Measurement, decode_frame
from wearable2mqtt.plugins.devices.polar.messages import Setting, Status, choose
from wearable2mqtt.plugins.devices.polar.settings import PolarSettings

DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
SENSORS: dict[int, Sensor] = {Measurement.ACC: "acc", Measurement.PPG: "ppg", Measurement.GYRO: "gyro"}
RETRY_S = 5.0


@dataclass
class _Stream:
    choice: dict[Setting, int]
    started: bool = False
    factor: float | None = None
    heard_s: float = field(default_factory=time.monotonic)


class PolarSession(Session[PolarSettings]):
    def __init__(self, link: Link, settings: PolarSettings, context: DeviceContext, outlet: Outlet) -> None:
        super().__init__(link, settings, context, outlet)
        self._control = ControlPoint(link, self._on_stopped)
        self._features: list[int] = []
        self._offers: dict[Measurement, dict[Setting, list[float]]] = {}
        self._streams: dict[int, _Stream] = {}
        self._in_sdk_mode = self._docked = False
        self._retry_at_s = 0.0
        self._refusal = ""

    async def start(self) -> None:
        if not self.link.offers(CONTROL_POINT):
            raise LinkError("this device streams no Polar raw data; try the heart_rate plugin")
        await self.listen(CONTROL_POINT, self._control.receive)
        await self.listen(DATA, self._on_frame)

    async def adjust(self) -> None:
        if time.monotonic() < self._retry_at_s:
            return
        try:
            if not self._offers:
                await self._get_to_know()
            for measurement in self._offers:
                await self._adjust_stream(measurement)
        except RefusedError as refusal:
            self._on_refusal(refusal)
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
        if Measurement.SDK_MODE in self._features:
            self._in_sdk_mode = await self._control.set_sdk_mode(self.settings.sdk_mode)
        # Only now, because what is on offer depends on the mode.
        offered = [Measurement(measurement) for measurement in SENSORS if measurement in self._features]
        self._offers = {measurement: await self._control.offer(measurement) for measurement in offered}
        sensors = [SENSORS[measurement] for measurement in offered]
        rate_hz = self._choice(Measurement.ACC).get(Setting.RATE)
        self.context.declare(self.settings.capabilities(sensors, self._in_sdk_mode, rate_hz))
        if not self._in_sdk_mode and self.link.offers(standard.HEART_RATE):
            await self.listen(standard.HEART_RATE, self._on_heart_rate)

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
        if self._docked:
            self._docked = False
            self.context.report(charging=None)

    async def _stop_stream(self, measurement: int) -> None:
        await self._control.stop(measurement)
        self._streams.pop(measurement, None)

    def _on_refusal(self, refusal: RefusedError) -> None:
        if refusal.status == Status.ON_THE_CHARGER:
            self._docked = True
            self.feed_watchdog()
            self.context.report(charging=True)
        elif Measurement.ACC not in self._streams:
            raise refusal
        if str(refusal) != self._refusal:
            self._refusal = str(refusal)
            self.context.log.warning("%s: %s. Trying again", self.settings.address, refusal)
        self._retry_at_s = time.monotonic() + min(RETRY_S, self.settings.data_timeout / 3)

    def _on_stopped(self, measurement: int) -> None:
        self._streams.pop(measurement, None)

    def _on_frame(self, packet: bytes) -> None:
        frame = decode_frame(packet)
        stream = self._streams.get(frame.measurement)
        if not (stream and stream.started and frame.samples):
            return
        stream.heard_s = time.monotonic()
        if frame.measurement == Measurement.ACC:
            self.feed_watchdog()
        rows = frame.scaled(stream.factor, stream.choice.get(Setting.RANGE, 0))
        self.outlet.send_frame(SENSORS[frame.measurement], frame.timestamp_ns / 1e9, rows)

    def _on_heart_rate(self, packet: bytes) -> None:
        reading = standard.decode_heart_rate(packet)
        if Measurement.PPG in self._features:
            # The optical sensors' contact flag is not to be trusted.
            reading = reading._replace(contact=None)
        self.context.report(skin_contact=reading.contact)
        self.outlet.send_heart_rate(reading)
