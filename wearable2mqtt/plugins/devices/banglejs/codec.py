"""What is typed into a Bangle.js console, and the lines that program.js answers with."""

import json
from importlib.resources import files
from typing import Any, Literal, NamedTuple

from wearable2mqtt.plugins.bluetooth import PacketError

RATE_REGISTERS = {12.5: 0x00, 25: 0x41, 50: 0x42}
MAX_LINE_BYTES = 2048
_TAG = b"W2M["
_CLEAR_LINE, _NO_ECHO = b"\x03", b"\x10"


class Begin(NamedTuple):
    ppg_rate_hz: float


class End(NamedTuple):
    """The watch is discarding the program."""


class Button(NamedTuple):
    """One press."""


class Power(NamedTuple):
    battery_percent: int
    charging: bool


class Batch(NamedTuple):
    sensor: Literal["acc", "ppg"]
    total: int
    """Samples of this stream so far, these included."""
    last_s: float
    rows: list[list[float]]


def encode_statement(source: str) -> bytes:
    return _CLEAR_LINE + _NO_ECHO + source.encode("ascii") + b"\n"


def encode_program(rate_hz: float, exclusive: bool) -> bytes:
    lines = [line.strip() for line in files(__package__).joinpath("program.js").read_text().splitlines()]
    options = {
        "rateRegister": RATE_REGISTERS[rate_hz],
        "pollMs": round(1000 / rate_hz),
        "exclusive": exclusive,
    }
    source = "".join(line for line in lines if not line.startswith("//"))
    return encode_statement(f"{source}({json.dumps(options)});")


def encode_call(function: str, *arguments: int) -> bytes:
    """Call into the program, if it is still there."""
    return encode_statement(f"if (global.W2M) W2M.{function}({json.dumps(arguments)[1:-1]});")


class LineSplitter:
    """The console is a byte stream, in which packet boundaries mean nothing."""

    def __init__(self) -> None:
        self._rest = b""

    def add(self, packet: bytes) -> list[bytes]:
        *lines, rest = (self._rest + packet).split(b"\n")
        self._rest = rest[-MAX_LINE_BYTES:]
        return lines


def decode_line(line: bytes) -> Begin | End | Button | Power | Batch | None:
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
        case ["end"]:
            return End()
        case ["button"]:
            return Button()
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
