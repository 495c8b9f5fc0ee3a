"""Dates and times of day, as loggers and spreadsheets write them."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date

from wearable2mqtt.recordings.options import DateOrder

DAY_S = 86400.0
HOUR_S = 3600.0
MAX_REMEMBERED_DATES = 1000

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|20\d{6}(?=[T _]\d)"
    r"|\d\d?[-. ]+[a-z]{3,9}[-., ]+(?:\d{4}|\d\d)|[a-z]{3,9}\.? \d\d?,? \d{4}"
)
_ONLY_DATE = re.compile(_DATE, re.IGNORECASE | re.ASCII)
_STAMP = re.compile(
    rf"'?(?:({_DATE})[T _,]+(\d\d?)[:.-]|(\d{{1,3}}):)(\d\d?)(?:[:.-](\d\d?)(?!\d))?(?:([.,:_ ])(\d{{1,9}}))?"
    r" ?([ap]m)? ?(?:z|utc|gmt)? ?(?:([+-]\d\d):?(\d\d)?)?",
    re.IGNORECASE | re.ASCII,
)
_MINUTES_AND_SECONDS = re.compile(r"(\d{1,3}):(\d\d)(?:[.,](\d+)|:(\d{3}))?", re.ASCII)
_UNIX_DAY = date(1970, 1, 1).toordinal()


def is_date(cell: str) -> bool:
    return bool(_ONLY_DATE.fullmatch(cell))


def looks_like_time(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell)) or is_date(cell)


def _possible_days(text: str) -> dict[DateOrder, int]:
    """Days since 1970, for each order of day and month in which the text is a date."""
    parts = re.findall(r"[a-z]+|\d+", text.lower()) if len(text) != 8 or not text.isdigit() else []
    first, second, third = parts or (text[:4], text[4:6], text[6:])
    readings: dict[DateOrder, tuple[str, str, str]] = {
        "dmy": (third, second, first),
        "mdy": (third, first, second),
    }
    if len(first) == 4 and first.isdigit():
        readings = dict.fromkeys(readings, (first, second, third))
    elif first.isalpha() or second.isalpha():
        readings = dict.fromkeys(readings, readings["mdy" if first.isalpha() else "dmy"])
    days = {}
    for order, (year, month, day) in readings.items():
        with suppress(ValueError):
            number = int(month) if month.isdigit() else _MONTHS.index(month[:3]) + 1
            days[order] = date(int(year) + 2000 * (len(year) == 2), number, int(day)).toordinal() - _UNIX_DAY
    if not days:
        raise ValueError(f"{text!r} is not a date")
    return days


class Stamps:
    """Reads one column's stamps as Unix seconds, or as seconds since midnight if they have no date.

    A stamp that names no zone is taken as it stands, as if it were UTC.
    """

    def __init__(self, examples: Sequence[str], order: DateOrder | None = None) -> None:
        matches = [match for cell in examples if (match := _STAMP.fullmatch(cell))]
        dates = [match[1] for match in matches if match[1]]
        self.wraps_after_s = 0.0
        self.guessed_hours = False
        """Stamps such as 10:30 were taken for hours and minutes, and could be minutes and seconds."""
        if not dates:
            self._choose_period([match[0] for match in matches])
        # After a colon stand milliseconds, which some programs write without leading zeros.
        self._digits = max((len(match[7]) for match in matches if match[7]), default=3)
        self._order: DateOrder = order or "dmy"
        self._days: dict[str, int] = {}
        self.guessed_date = ""
        """The first date, if it could be read in two ways."""
        with suppress(ValueError):
            if dates and not order:
                self._choose_order(list(dict.fromkeys(dates)))

    def _choose_period(self, stamps: list[str]) -> None:
        short = [match for stamp in stamps if (match := _MINUTES_AND_SECONDS.fullmatch(stamp))]
        two_parts = 2 * len(short) > len(stamps)
        finer = any(match[3] or match[4] or int(match[1]) > 24 for match in short)
        minutes = two_parts and (finer or 2 * len(set(stamps)) < len(stamps))
        self.wraps_after_s, self.guessed_hours = HOUR_S if minutes else DAY_S, two_parts and not minutes

    def _choose_order(self, dates: list[str]) -> None:
        readings = [_possible_days(text) for text in dates]
        if certain := [days for days in readings if len(days) == 1]:
            self._order = next(iter(certain[0]))
        elif len(set(readings[0].values())) > 1 and "." not in dates[0]:
            self.guessed_date = dates[0]

    def parse(self, cell: str) -> float:
        cell = cell.strip()
        if self.wraps_after_s == HOUR_S and (short := _MINUTES_AND_SECONDS.fullmatch(cell)):
            return int(short[1]) * 60 + float(f"{short[2]}.{short[3] or short[4] or 0}")
        match = _STAMP.fullmatch(cell)
        if not match or bool(match[1]) == bool(self.wraps_after_s):
            raise ValueError(f"{cell[:40]!r} is not a time like those before it")
        day, hour, lone_hour, minute, second, mark, fraction, half, zone_hours, zone_minutes = match.groups()
        hours = int(hour or lone_hour)
        if half:
            hours = hours % 12 + 12 * (half.lower() == "pm")
        seconds = hours * HOUR_S + int(minute) * 60 + int(second or 0)
        if fraction:
            seconds += int(fraction) / 10 ** max(len(fraction), 0 if mark in ".," else self._digits)
        if zone_hours:
            seconds -= int(zone_hours) * HOUR_S + int(zone_hours[0] + (zone_minutes or "0")) * 60
        if day:
            seconds += (self._days.get(day) or self._day(day)) * DAY_S
        return seconds

    def _day(self, text: str) -> int:
        days = _possible_days(text)
        if self.guessed_date and self._days:
            # Whether or not the guess was right, the span is: take the order in which least time has passed.
            first = _possible_days(self.guessed_date)
            day = self._days.get(self.guessed_date, first[self._order])
            day += min((days[order] - first[order] for order in days), key=abs)
        else:
            day = days.get(self._order, next(iter(days.values())))
        if len(self._days) < MAX_REMEMBERED_DATES:
            self._days[text] = day
        return day
