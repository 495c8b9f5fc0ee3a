"""The codec of the WitMotion WT901BLE."""

import struct
from typing import NamedTuple

RATE_CODES = {10: 0x06, 50: 0x08, 100: 0x09, 200: 0x0B}
BANDWIDTH_CODES = {10: 0x04, 50: 0x02, 100: 0x01, 200: 0x00}
"""By output rate: 20, 98, 188 and 256 Hz. Output that is faster than the bandwidth repeats samples."""
UNLOCK = bytes.fromhex("ffaa6988b5")
_MOTION, _REGISTERS = b"\x55\x61", b"\x55\x71"
_FRAME = struct.Struct("<2x6h6x")
_G_PER_COUNT, _DPS_PER_COUNT = 16 / 32768, 2000 / 32768


class Readings(NamedTuple):
    acc_g: list[list[float]]
    gyro_dps: list[list[float]]
    damaged: bool


def encode_rate(rate_hz: int) -> bytes:
    return bytes([0xFF, 0xAA, 0x03, RATE_CODES[rate_hz], 0])


def encode_bandwidth(rate_hz: int) -> bytes:
    return bytes([0xFF, 0xAA, 0x1F, BANDWIDTH_CODES[rate_hz], 0])


class FrameReader:
    """Frames have no checksum. One is believed if another header, or the end of a packet, follows it."""

    def __init__(self) -> None:
        self._rest = b""

    def add(self, packet: bytes) -> Readings:
        data, position = self._rest + packet, 0
        acc_g, gyro_dps, damaged = [], [], False
        while position + _FRAME.size <= len(data):
            header, following = data[position : position + 2], data[position + _FRAME.size :][:2]
            if header in (_MOTION, _REGISTERS) and following in (_MOTION, _REGISTERS, _MOTION[:1], b""):
                if header == _MOTION:
                    counts = _FRAME.unpack_from(data, position)
                    acc_g.append([count * _G_PER_COUNT for count in counts[:3]])
                    gyro_dps.append([count * _DPS_PER_COUNT for count in counts[3:]])
                position += _FRAME.size
            else:
                position, damaged = position + 1, True
        self._rest = data[position:]
        return Readings(acc_g, gyro_dps, damaged)
