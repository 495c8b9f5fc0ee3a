"""What is typed into a Bangle.js console, and the lines that program.js answers with."""

import json
import zlib
from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import Any, Literal, NamedTuple

from wearable2mqtt.plugins.bluetooth import PacketError
from wearable2mqtt.plugins.devices.banglejs.texts import Texts

RATE_REGISTERS = {12.5: 0x00, 25: 0x41, 50: 0x42}
MAX_LINE_BYTES = 2048
_TAG = b"W2M["
# Ctrl-U. Ctrl-C clears the line too, but also breaks into an app that is still loading.
_CLEAR_LINE, _NO_ECHO = b"\x15", b"\x10"
PRESS_GAP_S = 1.0
_WAITS_S = {
    "pressGapS": PRESS_GAP_S,
    "confirmS": 8,  # For the second tap of "I am OK".
    "callShownS": 10,  # For the daemon to say that it has called.
    "quietS": 15,  # Without a link, until the watch says so.
    "patienceS": 45,  # On a link whose host has stopped pinging.
    "lingerS": 600,  # After the daemon has stopped, in case it is only restarting.
}


class Begin(NamedTuple):
    ppg_rate_hz: float


class Rate(NamedTuple):
    """The acceleration begins anew at this rate."""

    rate_hz: float


class End(NamedTuple):
    """The watch is discarding the program."""


class Absent(NamedTuple):
    """The program is not on the watch, or was there with other settings."""


class Button(NamedTuple):
    """One press, from the program of release 0.1.0."""


class Help(NamedTuple):
    """A call for help. It is repeated until it is confirmed."""

    at_s: float
    """On the watch's clock. It tells one call from another."""
    age_s: float


class Fine(NamedTuple):
    question: int


class Signal(NamedTuple):
    rssi_dbm: int


class Failure(NamedTuple):
    """Something that the program can do without, such as drawing, has failed."""

    text: str


class Power(NamedTuple):
    battery_percent: int
    charging: bool


class Batch(NamedTuple):
    sensor: Literal["acc", "ppg"]
    total: int
    """Samples of this stream so far, these included."""
    last_s: float
    rows: list[list[float]]


Message = Begin | Rate | End | Absent | Button | Help | Fine | Signal | Failure | Power | Batch


def encode_statement(source: str) -> bytes:
    return _CLEAR_LINE + _NO_ECHO + source.encode("ascii") + b"\n"


def encode_program(
    rate_hz: float, exclusive: bool, presses: int | None = None, texts: Texts | None = None
) -> bytes:
    """It does not stream until it is greeted with `encode_hello`."""
    options = _options(rate_hz, exclusive, presses, texts)
    parts = _literal(options), _source("sensors.js"), _source("screen.js")
    return encode_statement(f"{_source('program.js')}({','.join(parts)});")


def encode_hello(
    rate_hz: float, exclusive: bool, presses: int | None, texts: Texts | None, local_s: int
) -> bytes:
    """Answered with `Begin` by a program with these settings, and else with `Absent`."""
    program_id = _options(rate_hz, exclusive, presses, texts)["id"]
    return encode_statement(
        f"if (global.W2M && W2M.hello) W2M.hello({program_id},{local_s}); "
        """else Bluetooth.println('W2M'+'["absent"]');"""
    )


def encode_call(function: str, *arguments: float | str | None) -> bytes:
    """Call into the program, if it is still there."""
    return encode_statement(f"if (global.W2M) W2M.{function}({_literal(arguments)[1:-1]});")


def _options(rate_hz: float, exclusive: bool, presses: int | None, texts: Texts | None) -> Mapping[str, Any]:
    options = _WAITS_S | {
        "rateRegister": RATE_REGISTERS[rate_hz],
        "pollMs": round(1000 / rate_hz),
        "exclusive": exclusive,
        "presses": presses or (1 if exclusive else 3),
        "texts": (texts or Texts()).model_dump(exclude={"coming_by"}),
    }
    whole = _literal(options) + "".join(map(_source, ("program.js", "sensors.js", "screen.js")))
    return options | {"id": zlib.crc32(whole.encode()) >> 1}


@cache
def _source(name: str) -> str:
    lines = (line.strip() for line in files(__package__).joinpath(name).read_text().splitlines())
    return "".join(line for line in lines if not line.startswith("//"))


def _literal(value: Any) -> str:
    """As JavaScript, in ASCII. Espruino makes UTF-8 of a `\\u` escape, where its fonts want one byte."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return text.encode("ascii", "backslashreplace").decode()


class LineSplitter:
    """The console is a byte stream, in which packet boundaries mean nothing."""

    def __init__(self) -> None:
        self._rest = b""

    def add(self, packet: bytes) -> list[bytes]:
        *lines, rest = (self._rest + packet).split(b"\n")
        self._rest = rest[-MAX_LINE_BYTES:]
        return lines


def decode_line(line: bytes) -> Message | None:
    """None for a prompt, an error or another app's output."""
    if _TAG not in line:
        return None
    try:
        message = json.loads(b"[" + line.rpartition(_TAG)[2])
    except (ValueError, RecursionError) as error:
        raise PacketError("a line is cut short") from error
    match message:
        case ["begin", model]:
            return Begin(50.0 if model == 1 else 25.0)
        case ["rate", int(poll_ms)] if 10 <= poll_ms <= 1000:
            return Rate(1000 / poll_ms)
        case ["end"]:
            return End()
        case ["absent"]:
            return Absent()
        case ["button"]:
            return Button()
        case ["help", at_s, age_s] if _is_number(at_s) and _is_number(age_s):
            return Help(at_s, max(age_s, 0))
        case ["fine", int(question)]:
            return Fine(question)
        case ["signal", int(rssi_dbm)] if -128 <= rssi_dbm <= 20:
            return Signal(rssi_dbm)
        case ["error", str(text)]:
            return Failure("".join(filter(str.isprintable, text[:200])))
        case ["power", percent, bool(charging)] if _is_number(percent) and 0 <= percent <= 100:
            return Power(round(percent), charging)
        case ["acc" | "ppg" as sensor, total, last_ms, [*values]]:
            return _batch(sensor, total, last_ms, values)
    raise PacketError("a line makes no sense")


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e13


def _batch(sensor: Literal["acc", "ppg"], total: Any, last_ms: Any, values: list[Any]) -> Batch:
    channels, unit = (3, 0.001) if sensor == "acc" else (1, 1.0)
    if not values or len(values) % channels or not all(map(_is_number, (total, last_ms, *values))):
        raise PacketError("a batch is incomplete")
    rows = [[unit * value for value in values[at : at + channels]] for at in range(0, len(values), channels)]
    return Batch(sensor, int(total), last_ms / 1000, rows)
