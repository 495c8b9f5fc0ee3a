"""The codec of Movesense's GATT SensorData Protocol."""

import struct
from typing import NamedTuple

from wearable2mqtt.plugins.bluetooth import PacketError
from wearable2mqtt.plugins.bluetooth.standard import HeartRate

_SUBSCRIBE, _UNSUBSCRIBE = 1, 2
_RESPONSE, _DATA, _DATA_REST = 1, 2, 3
_FIRST_PART_BYTES = 150
_TRIPLE = struct.Struct("<3f")
_G_PER_M_S2 = 1 / 9.80665


class Response(NamedTuple):
    reference: int
    status: int
    """Numbered as in HTTP."""


class Data(NamedTuple):
    reference: int
    payload: bytes


class Motion(NamedTuple):
    first_s: float
    acc_g: list[tuple[float, ...]]
    gyro_dps: list[tuple[float, ...]]


def encode_subscribe(reference: int, path: str) -> bytes:
    return bytes([_SUBSCRIBE, reference]) + path.encode() + b"\0"


def encode_unsubscribe(reference: int) -> bytes:
    return bytes([_UNSUBSCRIBE, reference])


class Assembler:
    """Joins payloads that come in two parts. A first part whose second never came is dropped."""

    def __init__(self) -> None:
        self._first_parts: dict[int, bytes] = {}
        self.orphans = 0

    def add(self, packet: bytes) -> Response | Data | None:
        if len(packet) < 3:
            raise PacketError("a packet is cut short")
        kind, reference, body = packet[0], packet[1], packet[2:]
        if kind == _RESPONSE and len(body) >= 2:
            # The sample firmware sends its one status high byte first.
            status = int.from_bytes(body[:2], "little")
            return Response(reference, status if status < 600 else int.from_bytes(body[:2], "big"))
        first_part = self._first_parts.pop(reference, None)
        if kind == _DATA_REST and first_part:
            return Data(reference, first_part + body)
        if kind != _DATA:
            raise PacketError("a packet is of no known kind, or its first part is missing")
        self.orphans += first_part is not None
        if len(body) == _FIRST_PART_BYTES:
            self._first_parts[reference] = body
            return None
        return Data(reference, body)


def decode_motion(payload: bytes, sensors: int) -> Motion:
    """`sensors` is 1 for Acc, 2 for IMU6 and 3 for IMU9. Each sensor's samples stand together."""
    count, rest = divmod(len(payload) - 4, sensors * _TRIPLE.size)
    if count < 1 or rest:
        raise PacketError("a payload ends inside a sample")
    triples = list(_TRIPLE.iter_unpack(payload[4:]))
    if not all(abs(value) < 1e5 for triple in triples for value in triple):
        raise PacketError("a payload holds no usable number")
    acc_g = [tuple(value * _G_PER_M_S2 for value in triple) for triple in triples[:count]]
    return Motion(int.from_bytes(payload[:4], "little") / 1000, acc_g, triples[count : 2 * count])


def decode_heart_rate(payload: bytes) -> HeartRate:
    if len(payload) < 4 or len(payload) % 2:
        raise PacketError("a heart rate is cut short")
    bpm, *intervals_ms = struct.unpack(f"<f{len(payload) // 2 - 2}H", payload)
    if not 0 <= bpm < 1000:
        raise PacketError("a heart rate is no usable number")
    return HeartRate(bpm, None, intervals_ms)
