"""The JSON messages in which a phone or a home-made board sends its samples."""

import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from pydantic_core import from_json

from wearable2mqtt.algorithms.names import SENSORS, Sensor
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.stream import MAX_MAGNITUDE, in_range

MAX_BYTES = 65_536
MAX_RATE_HZ = 1000
MAX_SPAN_S = 10.0
MAX_PPG_CHANNELS = 8

_CHANNELS = {"acc": (3, 3), "gyro": (3, 3), "ppg": (1, MAX_PPG_CHANNELS), "hr": (1, 1), "rr": (1, 1)}
_PRESSED = re.compile(rb'"button"\s*:\s*"?(true|1|on|press)', re.IGNORECASE)
_KEYS = {"time", "rate", "battery", "charging", "button", *SENSORS}


class MessageError(ValueError):
    """Says what is wrong, for the sender's author."""


class Batch(NamedTuple):
    """One sensor's samples, timed by the sender's clock."""

    sensor: Sensor
    time_s: Floats
    values: Floats
    period_s: float
    """Zero for what does not come at a steady rate."""


class Content(NamedTuple):
    batches: list[Batch]
    battery_percent: int | None
    charging: bool | None
    button: bool


def is_press(payload: bytes) -> bool:
    """Quick, and true whatever else is wrong with the message."""
    return b'"button"' in payload and bool(_PRESSED.search(payload))


def decode(payload: bytes) -> Content:
    if len(payload) > MAX_BYTES:
        raise MessageError(f"it is larger than the limit of {MAX_BYTES} bytes")
    try:
        message = from_json(payload)
    except ValueError:
        message = None
    if not isinstance(message, dict):
        raise MessageError("it is not a JSON object")
    if unknown := message.keys() - _KEYS:
        raise MessageError(f"{min(unknown)[:40]!r} is not one of {', '.join(sorted(_KEYS))}")
    if "time" not in message and any(sensor in message for sensor in SENSORS):
        raise MessageError("it has no `time`")
    batches = [_batch(sensor, message) for sensor in SENSORS if message.get(sensor) not in (None, [])]
    battery = None if message.get("battery") is None else round(_number(message, "battery", 0, 100))
    return Content(batches, battery, _flag(message, "charging"), bool(_flag(message, "button")))


def _number(message: dict[str, Any], key: str, least: float, most: float) -> float:
    value = message.get(key)
    if type(value) not in (int, float) or not least <= value <= most:  # type: ignore[operator]
        raise MessageError(f"`{key}` must be a number from {least:g} to {most:g}")
    return float(message[key])


def _flag(message: dict[str, Any], key: str) -> bool | None:
    if message.get(key) not in (None, True, False):
        raise MessageError(f"`{key}` must be true or false")
    return None if message.get(key) is None else bool(message[key])


def _array(message: dict[str, Any], key: str) -> Floats:
    try:
        array = np.array(message[key], ndmin=1)
    except ValueError:
        raise MessageError(f"the rows of `{key}` differ in length") from None
    if array.dtype.kind not in "if" or not array.size or not in_range(array := np.asarray(array, float)):
        raise MessageError(f"`{key}` must hold only numbers, smaller than {MAX_MAGNITUDE:g}")
    return array


def _batch(sensor: Sensor, message: dict[str, Any]) -> Batch:
    values, (fewest, most) = _array(message, sensor), _CHANNELS[sensor]
    if values.ndim == 1:
        values = values.reshape((-1, 1) if fewest == 1 else (1, -1))
    if values.ndim != 2 or not fewest <= values.shape[1] <= most:
        raise MessageError(f"a sample of `{sensor}` is {'3' if fewest == 3 else f'at most {most}'} numbers")
    time_s = _times(sensor, values, message)
    span_s = float(time_s[-1] - time_s[0])
    if span_s > MAX_SPAN_S:
        raise MessageError(f"`{sensor}` spans more than the limit of {MAX_SPAN_S:g} s; is `time` in seconds?")
    listed = sensor == "rr" or isinstance(message["time"], list)
    goes_back = listed and (time_s[1:] < time_s[:-1]).any()
    if len(time_s) - 1 > MAX_RATE_HZ * span_s * 1.1 or goes_back:
        raise MessageError(f"the times of `{sensor}` must rise, by at least {1 / MAX_RATE_HZ:g} s a sample")
    if sensor in ("hr", "rr"):
        return Batch(sensor, time_s, values, 0.0)
    period_s = 1 / _rate_hz(message) if "rate" in message else span_s / max(len(time_s) - 1, 1)
    return Batch(sensor, time_s, values, period_s)


def _rate_hz(message: dict[str, Any]) -> float:
    return _number(message, "rate", 0.01, MAX_RATE_HZ)


def _times(sensor: Sensor, values: Floats, message: dict[str, Any]) -> Floats:
    stamp = message["time"]
    if type(stamp) is float and abs(stamp) < MAX_MAGNITUDE and len(values) > 1 and sensor != "rr":
        return _offsets_s(len(values), _rate_hz(message)) + stamp  # The usual case, at a third of the cost.
    stamps = _array(message, "time")
    if stamps.ndim != 1:
        raise MessageError("`time` is one number, or a list with one for each sample")
    if len(values) == 1:
        return stamps[-1:]
    if sensor == "rr":
        ends_s: Floats = values[:, 0].cumsum() / 1000
        return ends_s + float(stamps[-1] - ends_s[-1])
    if len(stamps) == len(values):
        return stamps
    if len(stamps) > 1:
        raise MessageError(f"`time` has {len(stamps)} entries and `{sensor}` has {len(values)}")
    return _offsets_s(len(values), _rate_hz(message)) + float(stamps[0])


@lru_cache(maxsize=32)
def _offsets_s(count: int, rate_hz: float) -> Floats:
    """Of evenly spaced samples, from the last one."""
    return np.arange(1.0 - count, 1.0) / rate_hz
