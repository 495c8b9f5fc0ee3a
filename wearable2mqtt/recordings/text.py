"""Text tables as people save them: any encoding, line ending, separator and decimal mark."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.source import Source
from wearable2mqtt.text_encoding import wide_encoding

MAX_LINE_CHARS = 65_536
MAX_SMALL_FILE_LINES = 200_000
DELIMITERS = ("\t", ";", ",", "|")
BLANKS = " "
"""As a delimiter: any run of spaces."""

_TELLING_HEADINGS = {
    "cp1251": ("время", "ускорен", "гироскоп"),
    "gb18030": ("时间", "加速度", "角速度", "陀螺"),
    "cp950": ("時間", "加速度", "角速度", "陀螺"),
    "cp932": ("時間", "加速度", "角速度"),
    "cp949": ("가속도",),
}
"""Nothing marks a code page, but the headings that the importer knows in other alphabets give it away."""
_HEADING_BYTES = 16_384
_SPELLINGS = (("\0", ""), ("\ufeff", ""), ("\x1a", ""), ("\xa0", " "), ("\u202f", " "), ("\u2212", "-"))
_QUOTED = re.compile(r'"[^"]*"')
_GROUPED = re.compile(r"[+-]?\d{1,3}(,\d{3})+(\.\d+)?")
_NUMBER = re.compile(r"[+-]?(\d++[.,]?\d*|[.,]\d+)(e[+-]?\d+)?", re.IGNORECASE | re.ASCII)


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("windows-1252", _as_windows_text)


class Lines(NamedTuple):
    """Consecutive lines of a file. The file's first line is number 1."""

    first_number: int
    lines: list[str]
    unfinished: bool = False
    """The file ends here with no line break, so this one line may be cut off."""


class Row(NamedTuple):
    line_number: int
    cells: list[str]


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","

    def split(self, line: str) -> list[str]:
        """The line's cells, trimmed and unquoted."""
        if self.delimiter == BLANKS:
            line = " ".join(line.split())
        if '"' in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip() for cell in cells]


def parse_number(cell: str) -> float | None:
    """A number written with a decimal point or a decimal comma; None for anything else."""
    cell = cell.strip().removeprefix("'")
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def is_blank(line: str) -> bool:
    """Empty, or an empty row as spreadsheets write it."""
    return not line.strip(' \t,;|"')


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """The separator that most lines agree on. A comma wins only where it cannot be a decimal mark."""
    bare = [_QUOTED.sub("q", line).strip(" ").removesuffix(";") for line in lines if not is_blank(line)]
    shares = {}
    for delimiter in DELIMITERS:
        counts = Counter(found for line in bare if (found := line.count(delimiter)))
        shares[delimiter] = max(counts.values(), default=0)
    if sum(_spaced_numbers(line) for line in bare) * 2 >= max(*shares.values(), 1):
        return Dialect(BLANKS)
    best = max(shares.values())
    return Dialect(next((d for d in DELIMITERS if best and shares[d] * 2 >= best), ","))


def _spaced_numbers(line: str) -> bool:
    """Not so if a comma is clearly a separator: it ends a word, or a word has several, as no number does."""
    words = line.split()
    by_commas = any(
        word.endswith(",") or (word.count(",") > 1 and not _GROUPED.fullmatch(word)) for word in words
    )
    separated = by_commas or any(d in line for d in DELIMITERS if d != ",")
    return not separated and sum(parse_number(word) is not None for word in words) > 1


def detect_encoding(start: bytes) -> str:
    return wide_encoding(start) or _code_page(start[:_HEADING_BYTES]) or "utf-8"


def _code_page(start: bytes) -> str | None:
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        for code_page, headings in _TELLING_HEADINGS.items():
            text = start.decode(code_page, "replace").lower()
            if any(heading in text for heading in headings):
                return code_page
    return None


def read_text(source: Source) -> Iterator[str]:
    """The file's text in pieces, with `\\n` for every line ending. Stray bytes in UTF-8 are Windows-1252."""
    decoder, after_return = None, False
    for chunk in source.chunks():
        if decoder is None:
            encoding = detect_encoding(chunk)
            errors = "windows-1252" if encoding == "utf-8" else "replace"
            decoder = codecs.getincrementaldecoder(encoding)(errors)
        text = decoder.decode(chunk)
        if after_return:
            text = text.removeprefix("\n")
        after_return = text.endswith("\r")
        if "\r" in text:
            text = text.replace("\r\n", "\n").replace("\r", "\n")
        yield text
    if decoder and not source.cut_off:
        yield decoder.decode(b"", final=True).replace("\ufffd", "")


def _respelled(text: str) -> str:
    for odd, plain in _SPELLINGS:
        if odd in text:
            text = text.replace(odd, plain)
    return text


def read_lines(source: Source) -> Iterator[Lines]:
    """The file's lines, some thousands at a time."""
    number, rest = 1, ""
    for text in read_text(source):
        *lines, rest = (rest + _respelled(text)).split("\n")
        if max(map(len, lines), default=0) > MAX_LINE_CHARS or len(rest) > MAX_LINE_CHARS:
            number += next(i for i, line in enumerate([*lines, rest]) if len(line) > MAX_LINE_CHARS)
            raise InputError(
                f"{source.name}, line {number}: longer than the limit of {MAX_LINE_CHARS:,} characters; "
                "is this a table with one row a line?"
            )
        if lines:
            yield Lines(number, lines)
            number += len(lines)
    if rest:
        yield Lines(number, [rest], unfinished=True)


def read_rows(path: Path) -> list[Row]:
    """A small table whole, such as labels.csv: title and header rows included, empty rows left out."""
    lines: list[str] = []
    for block in read_lines(Source(path)):
        lines += block.lines
        if len(lines) > MAX_SMALL_FILE_LINES:
            raise InputError(f"{path}: more than the limit of {MAX_SMALL_FILE_LINES:,} lines")
    dialect = detect_dialect(lines[:1000])
    return [Row(number, dialect.split(line)) for number, line in enumerate(lines, 1) if not is_blank(line)]
