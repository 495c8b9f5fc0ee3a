"""Emulated Polar sensors, written apart from the plugin's codec. They refuse what the real ones do."""

import struct
import time

import numpy as np

from tests.fakes.heart_rate import HeartRateStrap
from tests.fakes.radio import on_radio
from tests.fakes.wearable import Sampler, att_error

SERVICE, CONTROL, DATA = (f"fb005c8{digit}-02e7-f387-1cad-8acd2d8df0c8" for digit in "012")
ECG, PPG, ACC, GYRO, SDK_MODE = 0, 1, 2, 5, 9
SENSORS = {PPG: "ppg", ACC: "acc", GYRO: "gyro"}
RATE, RESOLUTION, RANGE, CHANNELS, FACTOR = 0, 1, 2, 4, 5
BAD_VALUE_STATUS = {RATE: 8, RESOLUTION: 7, RANGE: 9, CHANNELS: 11}
PAYLOAD_BYTES, FULLEST_FRAME, BLOCK_SAMPLES = 219, 140, 8


def pack_bits(values, bits):
    string = sum((value & (1 << bits) - 1) << index * bits for index, value in enumerate(values))
    return string.to_bytes((len(values) * bits + 7) // 8, "little")


def delta_block(previous, rows):
    deltas = np.diff(np.vstack([previous, rows]), axis=0)
    bits = int(np.abs(deltas).max()).bit_length() + 1
    return bytes([bits, len(rows)]) + pack_bits(deltas.ravel().tolist(), bits)


def header(measurement, device_s, frame_type):
    return struct.pack("<BQB", measurement, round(device_s * 1e9), frame_type)


def encode_offer(offer):
    return b"".join(
        struct.pack(f"<BB{len(values)}{'B' if key == CHANNELS else 'H'}", key, len(values), *values)
        for key, values in offer.items()
    )


class DeltaStream:
    """Sends a frame only when no further block fits."""

    def __init__(self, sensor, measurement, rate_hz, frame_type, to_counts):
        self._sensor, self._measurement, self._frame_type = sensor, measurement, frame_type
        self._sampler, self._to_counts = Sampler(sensor, SENSORS[measurement], rate_hz), to_counts
        self._payload, self._count, self._last_row, self._last_s = b"", 0, None, 0.0

    def advance(self):
        for times_s, values in self._sampler.take(BLOCK_SAMPLES):
            rows = np.rint(self._to_counts(values)).astype(np.int64)
            block = delta_block(self._last_row, rows) if self._payload else b""
            if len(self._payload + block) > PAYLOAD_BYTES or self._count + len(rows) > FULLEST_FRAME:
                device_s = self._sensor.device_time_s(self._last_s)
                self._sensor.stream(
                    DATA, header(self._measurement, device_s, self._frame_type) + self._payload
                )
                self._payload, self._count = b"", 0
            if not self._payload:
                opening = pack_bits(rows[0].tolist(), 24 if self._measurement == PPG else 16)
                block = opening + delta_block(rows[0], rows[1:])
            self._payload, self._count = self._payload + block, self._count + len(rows)
            self._last_row, self._last_s = rows[-1], times_s[-1]


class RawStream:
    def __init__(self, sensor, rate_hz, range_g):
        self._sensor, self._range_g, self._sampler = sensor, range_g, Sampler(sensor, "acc", rate_hz)

    def advance(self):
        for times_s, values in self._sampler.take(36):
            milli_g = np.rint(values.clip(-self._range_g, self._range_g) * 1000).astype("<i2")
            self._sensor.stream(
                DATA, header(ACC, self._sensor.device_time_s(times_s[-1]), 1) + milli_g.tobytes()
            )


class PolarSensor(HeartRateStrap):
    services = {  # noqa: RUF012
        SERVICE: {CONTROL: ["read", "write", "indicate"], DATA: ["notify"]},
        **HeartRateStrap.services,
    }

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.clock_offset_s = 599_616_000.0
        self.running = {}
        """The settings of each running stream, by measurement."""
        self.history = []
        """Such as ("start", "ppg", seconds into the signal)."""
        self.refusals = []
        self.sdk_mode = self.on_charger = self.needs_pairing = self.splits_replies = False
        self._streams = {}

    @property
    def streaming(self):
        return ACC in self._streams

    @property
    def ppg_on(self):
        return PPG in self.running

    @on_radio
    def stop_by_itself(self, *measurements):
        for measurement in measurements:
            self._stop(measurement)
        self.notify(CONTROL, bytes([1, *measurements]))

    @on_radio
    def stall(self, measurement):
        """The stream counts as running, but sends nothing."""
        del self._streams[measurement]

    def advance(self):
        if not self.sdk_mode:
            super().advance()
        for stream in self._streams.values():
            stream.advance()

    def on_disconnect(self):
        """Streams that were not stopped still count as running, and SDK mode stays."""
        super().on_disconnect()
        self._streams.clear()
        self.write_error = None

    def on_read(self, uuid):
        return bytes.fromhex(self.features).ljust(17, b"\0") if uuid == CONTROL else super().on_read(uuid)

    def on_write(self, uuid, data):
        if self.needs_pairing and not self.encrypted:
            raise att_error(0x05)
        if not {CONTROL, DATA} <= self.subscribed:
            self.refusals.append((data, "not subscribed"))
            raise att_error(0xFD)
        assert data[0] not in (8, 9), "recording triggers outlive a power cycle"
        measurement, status, parameters = self._obey(data[0], data[1] if data[1:] else 0, data[2:])
        head = bytes([0xF0, data[0], measurement, status])
        if status:
            self.refusals.append((data, status))
            self.notify(CONTROL, head + self.after_error)
        elif self.splits_replies and len(parameters) > 5:
            self.notify(CONTROL, head + b"\1" + parameters[:5])
            self.notify(CONTROL, head + b"\0" + parameters[5:])
        else:
            self.notify(CONTROL, head + b"\0" + parameters)

    def _obey(self, opcode, measurement, settings):
        if opcode not in (1, 2, 3):
            return measurement, 1, b""
        if measurement not in self.offers:
            return measurement, 2, b""
        if opcode == 1:
            return measurement, 0, encode_offer(self.offers[measurement])
        if opcode == 2:
            return measurement, *self._start(measurement, settings)
        return measurement, self._stop(measurement), b""

    def _start(self, measurement, settings):
        if self.on_charger:
            return 13, b""
        if measurement in self.running:
            return 6, b""
        if self.mtu < 232:
            return 10, b""
        offer, chosen = self.offers[measurement], {}
        while settings:
            size = 3 if settings[0] == CHANNELS else 4
            if len(settings) < size or settings[0] not in offer or settings[1] != 1:
                return 5, b""
            chosen[settings[0]], settings = int.from_bytes(settings[2:size], "little"), settings[size:]
        for key, values in offer.items():
            if chosen.get(key) not in values:
                return BAD_VALUE_STATUS[key], b""
        self.running[measurement] = chosen
        self.history.append(("start", SENSORS.get(measurement), self.timeline.position_s))
        return 0, self._open_stream(measurement, chosen)

    def _stop(self, measurement):
        if self.running.pop(measurement, None) is None:
            return 6
        self._streams.pop(measurement, None)
        self.history.append(("stop", SENSORS.get(measurement), self.timeline.position_s))
        return 0


class PolarH10(PolarSensor):
    name = "Polar H10 0A1B2C3D"
    features, after_error = "0f05", b""
    offers = {  # noqa: RUF012
        ECG: {RATE: [130], RESOLUTION: [14]},
        ACC: {RATE: [25, 50, 100, 200], RESOLUTION: [16], RANGE: [2, 4, 8]},
    }

    def _open_stream(self, measurement, chosen):
        assert measurement == ACC, "ECG beside acceleration has made an H10 drop its link"
        self._streams[ACC] = RawStream(self, chosen[RATE] * 50.72 / 50, chosen[RANGE])
        return b"\1"


class VeritySense(PolarSensor):
    """With `acc_in_milli_g` it sends the other form of acceleration frame, which has no factor."""

    name = "Polar Sense 0A1B2C3D"
    features, after_error = "0f6e62", b"\0"
    sends_intervals = acc_in_milli_g = False
    _mode_changed_s = 0.0

    @property
    def offers(self):
        return self._offers(self.sdk_mode)

    def _offers(self, sdk):
        rates = [26, 52, 104, 208, 416] if sdk else [52]
        return {
            PPG: {RATE: [28, 44, 55, 135, 176] if sdk else [55], RESOLUTION: [22], CHANNELS: [4]},
            ACC: {RATE: rates, RESOLUTION: [16], RANGE: [2, 4, 8, 16] if sdk else [8], CHANNELS: [3]},
            GYRO: {
                RATE: rates,
                RESOLUTION: [16],
                RANGE: [250, 500, 1000, 2000][-4 if sdk else -1 :],
                CHANNELS: [3],
            },
        }

    def _obey(self, opcode, measurement, settings):
        if self.sdk_mode and time.monotonic() - self._mode_changed_s < 0.1:
            return measurement, 12, b""
        if opcode == 4 and measurement in self.offers:
            return measurement, 0, encode_offer(self._offers(True)[measurement])
        if opcode == 5:
            return 0xFF, 0, bytes(each | 0x40 * (each in self.running) for each in (2, 5, 6, 1, 3, 14))
        if opcode == 6:
            return SDK_MODE, 0, bytes([self.sdk_mode])
        if opcode in (2, 3) and measurement == SDK_MODE:
            return SDK_MODE, self._set_mode(opcode == 2), b""
        return super()._obey(opcode, measurement, settings)

    def _set_mode(self, sdk):
        if sdk == self.sdk_mode:
            return 6
        if self.running:
            return 12
        self.sdk_mode, self._mode_changed_s = sdk, time.monotonic()
        return 0

    def _open_stream(self, measurement, chosen):
        if measurement == PPG:
            self._streams[PPG] = DeltaStream(self, PPG, chosen[RATE] * 55.13 / 55, 0x80, self._optical_counts)
            return struct.pack("<BBf", FACTOR, 1, 1.0)
        milli = measurement == ACC and self.acc_in_milli_g
        unit, limit = 0.001 if milli else chosen[RANGE] / 32768, chosen[RANGE] * 32767 / 32768
        self._streams[measurement] = DeltaStream(
            self, measurement, chosen[RATE] * 51.67 / 52, 0x80 + milli, lambda v: v.clip(-limit, limit) / unit
        )
        return b"" if milli else struct.pack("<BBf", FACTOR, 1, unit)

    @staticmethod
    def _optical_counts(values):
        """Three optical channels, repeating those that the signal has, and no ambient light."""
        optical = values[:, np.arange(3) % values.shape[1]].clip(-(2**21), 2**21 - 1)
        return np.column_stack([optical, np.zeros(len(values))])
