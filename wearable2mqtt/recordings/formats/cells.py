"""Numbers as a file spells them."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from wearable2mqtt.recordings.formats.times import looks_like_time
from wearable2mqtt.recordings.text import parse_number

_MISSING = {
    *("", "-", "--", "?", "na", "n/a", "nan", "-nan", "null", "none", "undefined"),
    *("inf", "-inf", "+inf", "infinity", "-infinity"),
    *("#n/a", "#div/0!", "#value!", "#ref!", "#num!", "#name?", "#null!"),
}
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’]\d{3})+([.,]\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
}
_ONE_MARK = re.compile(r"[+-]?\d*[.,]\d+")
_HUNDREDS = re.compile(r"[+-]?\d{3}")
_EXCEL_TEXT = re.compile(r"""^(?:'|=")([^'=;]*?)"?$""")


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def is_value(cell: str) -> bool:
    """A number in any spelling, a date or a time."""
    try:
        return not math.isnan(ANY_NUMBERS.parse(cell))
    except ValueError:
        return looks_like_time(cell)


@dataclass(frozen=True)
class Numbers:
    decimal_comma: bool = False
    thousands: str = ""
    """The mark in 1,234 or 1.234, if that is a whole number in this file."""

    def parse(self, cell: str) -> float:
        """NaN for a missing value. Raises ValueError for what is no number."""
        if self.thousands and _GROUPED[self.thousands].fullmatch(cell):
            cell = cell.replace(self.thousands, "")
        if (number := parse_number(cell)) is not None:
            return number
        if is_missing(cell):
            return math.nan
        if cell.endswith(";"):
            return self.parse(cell.rstrip(";"))
        if match := _EXCEL_TEXT.match(cell):
            return self.parse(match[1])
        for mark, pattern in _GROUPED.items():
            if pattern.fullmatch(cell):
                return float(cell.replace(mark, "").replace(",", "."))
        if _SPACED.fullmatch(cell):
            return float(re.sub("[ '’]", "", cell).replace(",", "."))
        raise ValueError(f"{cell[:40]!r} is not a number")


ANY_NUMBERS = Numbers()


def detect_numbers(columns: Iterable[Sequence[str]]) -> Numbers:
    """A mark is one of thousands if it only ever stands like one, and something else speaks for that."""
    decimal: set[str] = set()
    grouping: set[str] = set()
    for cells in columns:
        for mark, pattern in _GROUPED.items():
            marked = [cell for cell in cells if mark in cell]
            if any(_ONE_MARK.match(c) and c.count(mark) == 1 and not pattern.fullmatch(c) for c in marked):
                decimal.add(mark)
            elif marked and all(map(pattern.fullmatch, marked)):
                plain = any(map(_HUNDREDS.fullmatch, cells))
                if plain or not all(map(_ONE_MARK.fullmatch, marked)):
                    grouping.add(mark)
                else:
                    decimal.add(mark + "?")
    if "." in decimal and ",?" in decimal:
        grouping.add(",")
    thousands = min(grouping - decimal, default="")
    return Numbers(thousands != "," and bool(decimal & {",", ",?"}), thousands)
