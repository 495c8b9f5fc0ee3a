"""The codec of InfiniTime's motion service."""

import struct

from wearable2mqtt.plugins.bluetooth import PacketError

_MOTION = struct.Struct("<3h")
_COUNTS_PER_G = 1024


def decode_acceleration_g(packet: bytes) -> list[float]:
    if len(packet) != _MOTION.size:
        raise PacketError("not an acceleration")
    return [count / _COUNTS_PER_G for count in _MOTION.unpack(packet)]
