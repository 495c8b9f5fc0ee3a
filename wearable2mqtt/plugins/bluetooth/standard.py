"""The codec of the standard Heart Rate and Battery services."""

import struct
from typing import NamedTuple

from wearable2mqtt.plugins.radio import PacketError


def standard_uuid(short: int) -> str:
    return f"{short:08x}-0000-1000-8000-00805f9b34fb"


HEART_RATE_SERVICE = standard_uuid(0x180D)
HEART_RATE = standard_uuid(0x2A37)
BATTERY_LEVEL = standard_uuid(0x2A19)
BATTERY_STATUS = standard_uuid(0x2BED)

_WIDE_RATE, _IN_CONTACT, _SENSES_CONTACT, _HAS_ENERGY, _HAS_INTERVALS = 1, 2, 4, 8, 16
_MS_PER_TICK = 1000 / 1024


class HeartRate(NamedTuple):
    bpm: float
    """0 means no reading."""
    contact: bool | None
    intervals_ms: list[float]


def decode_heart_rate(packet: bytes) -> HeartRate:
    flags = packet[0] if packet else 0
    rate_end = 3 if flags & _WIDE_RATE else 2
    intervals_start = rate_end + (2 if flags & _HAS_ENERGY else 0)
    intervals = packet[intervals_start:] if flags & _HAS_INTERVALS else b""
    if len(packet) < intervals_start or len(intervals) % 2:
        raise PacketError("a heart rate packet is cut short")
    return HeartRate(
        bpm=int.from_bytes(packet[1:rate_end], "little"),
        contact=bool(flags & _IN_CONTACT) if flags & _SENSES_CONTACT else None,
        intervals_ms=[ticks * _MS_PER_TICK for (ticks,) in struct.iter_unpack("<H", intervals)],
    )


def decode_battery_percent(packet: bytes) -> int:
    if len(packet) != 1 or packet[0] > 100:
        raise PacketError("not a battery level")
    return packet[0]


def decode_charging(packet: bytes) -> bool | None:
    """Whether the device is on its charger. Outside power counts, as a full battery takes no charge."""
    if len(packet) < 2:
        raise PacketError("a battery status is cut short")
    wired, wireless, charge_state = (packet[1] >> shift & 3 for shift in (1, 3, 5))
    if 1 in (wired, wireless, charge_state):
        return True
    return False if charge_state or wired == wireless == 0 else None
