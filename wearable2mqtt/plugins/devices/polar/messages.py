"""The codec of the Polar Measurement Data control point."""

import struct
from collections.abc import Mapping
from enum import IntEnum
from typing import NamedTuple

from wearable2mqtt.plugins.bluetooth import PacketError
from wearable2mqtt.plugins.devices.polar.frames import TYPE_MASK

_REPLY, _STOPPED, _FEATURES = 0xF0, 0x01, 0x0F
_STREAMING = 0x40


class Opcode(IntEnum):
    OFFER = 1
    START = 2
    STOP = 3
    RUNNING = 5
    IN_SDK_MODE = 6


class Status(IntEnum):
    SUCCESS = 0
    UNKNOWN_COMMAND = 1
    UNKNOWN_MEASUREMENT = 2
    NOT_SUPPORTED = 3
    BAD_LENGTH = 4
    BAD_PARAMETER = 5
    ALREADY_IN_STATE = 6
    BAD_RESOLUTION = 7
    BAD_SAMPLE_RATE = 8
    BAD_RANGE = 9
    MTU_TOO_SMALL = 10
    BAD_CHANNEL_COUNT = 11
    WRONG_STATE = 12
    ON_THE_CHARGER = 13
    STORAGE_FULL = 14


class Setting(IntEnum):
    RATE = 0
    RESOLUTION = 1
    RANGE = 2
    RANGE_THOUSANDTHS = 3
    CHANNELS = 4
    FACTOR = 5
    RECORDING_KEY = 6


_VALUE_FORMATS = {
    setting: struct.Struct(f"<{code}")
    for setting, code in zip(Setting, ("H", "H", "H", "I", "B", "f", "16x"), strict=True)
}
_NEVER_SENT = (Setting.FACTOR, Setting.RECORDING_KEY)


class Reply(NamedTuple):
    opcode: int
    measurement: int
    status: int
    more: bool
    parameters: bytes

    @property
    def status_text(self) -> str:
        known = self.status <= max(Status)
        return Status(self.status).name.lower().replace("_", " ") if known else f"status {self.status}"


class Stopped(NamedTuple):
    """The device ended these streams by itself."""

    measurements: list[int]


class Features(NamedTuple):
    measurements: list[int]


def decode_message(packet: bytes) -> Reply | Stopped | Features:
    kind, body = packet[0] if packet else None, packet[1:]
    if kind == _REPLY and len(body) >= 3:
        return Reply(body[0], body[1], body[2], more=any(body[3:4]), parameters=body[4:])
    if kind == _STOPPED and body:
        return Stopped([byte & TYPE_MASK for byte in body])
    if kind == _FEATURES and body:
        mask = int.from_bytes(body[:2], "little")
        return Features([bit for bit in range(16) if mask >> bit & 1])
    raise PacketError("not a control point message")


def decode_settings(parameters: bytes) -> dict[Setting, list[float]]:
    """Each is an id, a count of values and the values. A lone last byte, as the H10 sends, is ignored."""
    settings, position = {}, 0
    while position + 2 <= len(parameters):
        if parameters[position] > max(Setting):
            raise PacketError(f"there is no setting {parameters[position]}")
        setting, count = Setting(parameters[position]), parameters[position + 1]
        start, position = position + 2, position + 2 + count * _VALUE_FORMATS[setting].size
        if position > len(parameters):
            raise PacketError("a setting is cut short")
        unpacked = _VALUE_FORMATS[setting].iter_unpack(parameters[start:position])
        if values := [value for fields in unpacked for value in fields]:
            settings[setting] = values
    return settings


def decode_running(parameters: bytes) -> list[int]:
    return [byte & TYPE_MASK for byte in parameters if byte & _STREAMING]


def choose(offer: Mapping[Setting, list[float]], wishes: Mapping[Setting, int]) -> dict[Setting, int]:
    """One value for every setting on offer, as a start needs: the nearest to the wish, or the greatest."""
    return {
        setting: int(min(values, key=lambda value: abs(value - wishes.get(setting, max(values)))))
        for setting, values in offer.items()
        if setting not in _NEVER_SENT
    }


def encode_settings(choice: Mapping[Setting, int]) -> bytes:
    return b"".join(bytes([key, 1]) + _VALUE_FORMATS[key].pack(value) for key, value in choice.items())
