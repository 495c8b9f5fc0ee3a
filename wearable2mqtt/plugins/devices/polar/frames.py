"""The codec of Polar Measurement Data frames."""

import struct
from enum import IntEnum
from itertools import accumulate
from typing import NamedTuple

from wearable2mqtt.plugins.bluetooth import PacketError

TYPE_MASK = 0x3F
_HEADER = struct.Struct("<BQB")
_DELTA = 0x80
_MAX_SAMPLES = 2048
_PPG_RECORDS = (0x04, 0x05, 0x06, 0x09, 0x0E)
"""Frames about gain and mode, which hold no samples."""


class Measurement(IntEnum):
    ECG = 0
    PPG = 1
    ACC = 2
    PPI = 3
    GYRO = 5
    MAGNETOMETER = 6
    SDK_MODE = 9


class _Layout(NamedTuple):
    channels: int
    width_bytes: int
    unit: float = 1.0
    signal_channels: int = 3
    """The rest is ambient light or a status word."""


_LAYOUTS: dict[tuple[int, int], _Layout] = {
    (Measurement.ECG, 0x00): _Layout(1, 3, signal_channels=1),
    (Measurement.ACC, 0x00): _Layout(3, 1, 0.001),
    (Measurement.ACC, 0x01): _Layout(3, 2, 0.001),
    (Measurement.ACC, 0x02): _Layout(3, 3, 0.001),
    (Measurement.ACC, 0x80): _Layout(3, 2),
    (Measurement.ACC, 0x81): _Layout(3, 2, 0.001),
    (Measurement.GYRO, 0x80): _Layout(3, 2),
    (Measurement.GYRO, 0x81): _Layout(3, 4),
    (Measurement.PPG, 0x00): _Layout(4, 3),
    (Measurement.PPG, 0x80): _Layout(4, 3),
    (Measurement.PPG, 0x87): _Layout(17, 3, signal_channels=16),
    (Measurement.PPG, 0x88): _Layout(25, 3, signal_channels=24),
    (Measurement.PPG, 0x8A): _Layout(21, 3, signal_channels=20),
    (Measurement.PPG, 0x8D): _Layout(3, 3, signal_channels=2),
}
_PPI_SAMPLE = struct.Struct("<BHHB")


class Frame(NamedTuple):
    measurement: int
    timestamp_ns: int
    """Of the last sample, on the device's clock."""
    frame_type: int
    samples: list[tuple[float, ...]]
    """In wire units."""

    def scaled(self, factor: float | None, full_scale: int) -> list[list[float]]:
        """Rows in g, degrees a second or optical counts, given the stream's factor and range."""
        layout = _LAYOUTS[self.measurement, self.frame_type]
        counts_of_range = self.frame_type == _DELTA and self.measurement != Measurement.PPG
        scale = layout.unit
        if self.frame_type & _DELTA:
            scale *= factor or (full_scale / 32768 if counts_of_range else 1.0)
        return [[value * scale for value in sample[: layout.signal_channels]] for sample in self.samples]


def decode_frame(packet: bytes) -> Frame:
    """A frame that is cut short is refused whole, since its timestamp belongs to a missing sample."""
    if len(packet) <= _HEADER.size:
        raise PacketError("a frame has no samples")
    measurement, timestamp_ns, frame_type = _HEADER.unpack_from(packet)
    measurement &= TYPE_MASK
    return Frame(
        measurement, timestamp_ns, frame_type, _samples(measurement, frame_type, packet[_HEADER.size :])
    )


def _samples(measurement: int, frame_type: int, payload: bytes) -> list[tuple[float, ...]]:
    if measurement == Measurement.PPG and frame_type & ~_DELTA in _PPG_RECORDS:
        return []
    if (measurement, frame_type) == (Measurement.PPI, 0) and not len(payload) % _PPI_SAMPLE.size:
        return list(_PPI_SAMPLE.iter_unpack(payload))
    layout = _LAYOUTS.get((measurement, frame_type))
    if layout is None:
        raise PacketError(f"measurement {measurement} has no frame type {frame_type:#04x}")
    values = _delta_values(payload, layout) if frame_type & _DELTA else _whole_values(payload, layout)
    columns = [values[channel :: layout.channels] for channel in range(layout.channels)]
    if frame_type & _DELTA:
        columns = [list(accumulate(column)) for column in columns]
    if layout.width_bytes == 4:
        return list(zip(*map(_as_floats, columns), strict=True))
    return list(zip(*columns, strict=True))


def _unpack_bits(data: bytes, bits: int, count: int) -> list[int]:
    """Two's complement values from a little-endian bit string, lowest bit first."""
    string, mask, sign = int.from_bytes(data, "little"), (1 << bits) - 1, 1 << bits >> 1
    return [((string >> index * bits & mask) ^ sign) - sign for index in range(count)]


def _whole_values(payload: bytes, layout: _Layout) -> list[int]:
    if len(payload) % (layout.channels * layout.width_bytes):
        raise PacketError("a frame ends inside a sample")
    return _unpack_bits(payload, 8 * layout.width_bytes, len(payload) // layout.width_bytes)


def _delta_values(payload: bytes, layout: _Layout) -> list[int]:
    """The opening sample, then the deltas of every block."""
    position = layout.channels * layout.width_bytes
    values = _whole_values(payload[:position], layout)
    while position + 2 <= len(payload):
        bits, count = payload[position], payload[position + 1] * layout.channels
        start, position = position + 2, position + 2 + (bits * count + 7) // 8
        if bits > 32 or len(values) + count > _MAX_SAMPLES * layout.channels:
            raise PacketError("a delta block is impossibly large")
        values += _unpack_bits(payload[start:position], bits, count)
    if position != len(payload):
        raise PacketError("a frame ends inside a delta block")
    return values


def _as_floats(patterns: list[int]) -> tuple[float, ...]:
    packed = struct.pack(f"<{len(patterns)}I", *(pattern & 0xFFFFFFFF for pattern in patterns))
    values = struct.unpack(f"<{len(patterns)}f", packed)
    if not all(abs(value) < 1e9 for value in values):
        raise PacketError("a frame holds no usable number")
    return values
