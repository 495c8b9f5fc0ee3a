"""Times of day and days of the week."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Annotated, Any

from pydantic import Field, PlainValidator

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HOURS = re.compile(r"(\d{1,2})[:.]([0-5]\d)\s*(?:-|–|to)\s*(\d{1,2})[:.]([0-5]\d)$")
_DAY_MIN = 24 * 60


@dataclass(frozen=True)
class Period:
    """Some hours on some days. Hours that pass midnight belong to the day on which they began."""

    start_min: int = 0
    end_min: int = _DAY_MIN
    weekdays: frozenset[int] = frozenset(range(7))

    def covers(self, moment: datetime) -> bool:
        since_start_min = (moment.hour * 60 + moment.minute - self.start_min) % _DAY_MIN
        length_min = (self.end_min - self.start_min) % _DAY_MIN or _DAY_MIN
        began = moment - timedelta(minutes=since_start_min)
        return since_start_min < length_min and began.weekday() in self.weekdays


def parse_period(written: Any) -> Period:
    """Reads `22:00-06:30`, `sat,sun`, `mon-fri 08:00-20:00` and `always`."""
    text = str(written).strip().lower()[:200]
    if text == "always":
        return Period()
    start_min, end_min = 0, _DAY_MIN
    if hours := _HOURS.search(text):
        start_min, end_min = (int(hours[group]) * 60 + int(hours[group + 1]) for group in (1, 3))
        text = text[: hours.start()].strip()
    weekdays = _weekdays(text) if text or not hours else frozenset(range(7))
    if not weekdays or max(start_min, end_min) > _DAY_MIN:
        raise ValueError(f"{written!r} is not a schedule; write it like 22:00-06:30 or mon-fri 08:00-20:00")
    return Period(start_min, end_min, weekdays)


def _weekdays(text: str) -> frozenset[int]:
    """Empty if any part is no day or range of days."""
    weekdays: set[int] = set()
    for part in text.split(","):
        words = [word.strip() for word in part.split("-")]
        ends = [day for word in words for day in range(7) if len(word) > 1 and _DAYS[day].startswith(word)]
        if len(ends) != len(words) or len(ends) > 2:
            return frozenset()
        weekdays |= {(ends[0] + offset) % 7 for offset in range((ends[-1] - ends[0]) % 7 + 1)}
    return frozenset(weekdays)


def in_schedule(schedule: tuple[Period, ...], moment: datetime) -> bool:
    return any(period.covers(moment) for period in schedule)


Schedule = Annotated[tuple[Annotated[Period, PlainValidator(parse_period)], ...], Field(min_length=1)]
ALWAYS = (Period(),)
