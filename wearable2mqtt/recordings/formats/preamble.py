"""What research devices say above their samples: the rate, the start, and what the columns are."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace

from wearable2mqtt.recordings.formats.cells import is_value
from wearable2mqtt.recordings.formats.clocks import UNIX_TIMES_S
from wearable2mqtt.recordings.formats.table import Table, filled_width
from wearable2mqtt.recordings.formats.times import Stamps, looks_like_time
from wearable2mqtt.recordings.options import DateOrder
from wearable2mqtt.recordings.track import NoSamplesError

_RATE_NAME = r"sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b"
_RATE = re.compile(
    rf"(?:({_RATE_NAME})[^\d\n]{{0,10}})?(?<![\d.,])(\d+(?:[.,]\d+)?) ?(k?hz\b|ms\b)?", re.IGNORECASE
)
_NOT_A_RATE = re.compile(r"filter|cut.?off|bandwidth|pass\b", re.IGNORECASE)
_START = re.compile(r"start[ _]?(date|time)\W+(\d[\d:/.\- T]*\d)", re.IGNORECASE)
_EPOCHS = re.compile(r"epoch period[^\n]*\d\d:\d\d:\d\d(?<!00:00:00)", re.IGNORECASE)
_EMPATICA_COLUMNS = {(3, 32.0): ["acc x", "acc y", "acc z"], (1, 64.0): ["ppg"], (1, 1.0): ["hr"]}


@dataclass(frozen=True)
class Preamble:
    rate_hz: float | None = None
    start_s: float = 0.0
    date_order: DateOrder | None = None
    times_count_from_start: bool = False


def read_preamble(table: Table, order: DateOrder | None) -> tuple[Table, Preamble]:
    """The table without rows that only look like samples, and what was said about it."""
    if empatica := _empatica(table):
        return empatica
    text = "\n".join(line[:500] for line in table.title)
    if _EPOCHS.search(text):
        raise NoSamplesError(
            f"{table.name}: holds activity counts for each epoch; export the raw acceleration"
        )
    if not order and (said := re.search(r"date format ([md])", text, re.IGNORECASE)):
        order = "mdy" if said[1].lower() == "m" else "dmy"
    start = {part.lower(): value for part, value in _START.findall(text)}
    stamp = " ".join(start[part] for part in ("date", "time") if part in start)
    start_s = 0.0
    with suppress(ValueError):
        start_s = Stamps([stamp], order).parse(stamp)
    return table, Preamble(_rate_hz(text), start_s, order)


def _rate_hz(title: str) -> float | None:
    """What is called the sampling rate, or else is in hertz. Of several rates, none can be trusted."""
    named: set[float] = set()
    unnamed: set[float] = set()
    for line in title.splitlines():
        for match in _RATE.finditer(line):
            number, unit = float(match[2].replace(",", ".")), (match[3] or "").lower()
            in_hertz = unit.endswith("hz") and not _NOT_A_RATE.search(line, 0, match.start())
            if number and (match[1] or in_hertz):
                rate_hz = {"khz": 1000 * number, "ms": 1000 / number}.get(unit, number)
                (named if match[1] else unnamed).add(rate_hz)
    rates_hz = named or unnamed
    return rates_hz.pop() if len(rates_hz) == 1 else None


def _empatica(table: Table) -> tuple[Table, Preamble] | None:
    """The start in every cell of the first row, and the rate in every cell of the second."""
    if len(table.body) < 3:
        return None
    first, second = (row.cells[: filled_width(row.cells)] for row in table.body[:2])
    try:
        stamped = looks_like_time(first[0])
        start_s = Stamps(first[:1]).parse(first[0]) if stamped else table.numbers.parse(first[0])
        rate_hz, *other_rates = map(table.numbers.parse, second)
    except ValueError:
        return None
    if not (UNIX_TIMES_S[0] < start_s < UNIX_TIMES_S[1] and 0 < rate_hz < start_s / 1000):
        return None
    if len(first) == 2 and not is_value(first[1]):
        intervals = replace(table, header=["time [s]", "rr [s]"], body=table.body[1:])
        return intervals, Preamble(start_s=start_s, times_count_from_start=True)
    if len(first) != len(second) or any(other != rate_hz for other in other_rates):
        return None
    if (len(first), rate_hz) == (1, 4.0):
        raise NoSamplesError(f"{table.name}: holds skin conductance or temperature, which is not used")
    header = _EMPATICA_COLUMNS.get((len(first), rate_hz), [])
    return replace(table, header=header, body=table.body[2:]), Preamble(rate_hz, start_s)
