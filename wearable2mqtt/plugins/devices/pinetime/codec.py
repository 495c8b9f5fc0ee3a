"""The codec of InfiniTime's motion service, in which OpenSeizureDetector's firmware sends several samples."""

import struct

from wearable2mqtt.plugins.bluetooth import PacketError

_MOTION = struct.Struct("<3h")
_COUNTS_PER_G = 1024


def decode_acceleration_g(packet: bytes) -> list[float]:
    if len(packet) != _MOTION.size:
        raise PacketError("not an acceleration")
    return [count / _COUNTS_PER_G for count in _MOTION.unpack(packet)]


def decode_samples_g(packet: bytes) -> list[list[float]]:
    """Any number of samples, the oldest first."""
    return [
        decode_acceleration_g(packet[at : at + _MOTION.size]) for at in range(0, len(packet), _MOTION.size)
    ]
