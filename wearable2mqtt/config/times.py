"""A time of day on some days of the week, such as an alarm's."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta, tzinfo
from typing import Annotated, Any

from pydantic import Field, PlainValidator

from wearable2mqtt.config.schedule import parse_period

MAX_TIMES = 48
_DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_TIME = re.compile(r"(.*?)\s*(?<![\d:.])(\d{1,2})[:.]([0-5]\d)(?::00)?\s*([ap]m)?")
_ALIASES = {
    "": "always",
    "daily": "always",
    "weekdays": "mon-fri",
    "weekend": "sat,sun",
    "weekends": "sat,sun",
}


@dataclass(frozen=True)
class TimeOfDay:
    hour: int
    minute: int
    weekdays: frozenset[int] = frozenset(range(7))

    def __str__(self) -> str:
        days = sorted(self.weekdays)
        run = len(days) > 2 and days[-1] - days[0] == len(days) - 1
        written = f"{_DAYS[days[0]]}-{_DAYS[days[-1]]}" if run else ",".join(_DAYS[day] for day in days)
        return f"{written if len(days) < 7 else ''} {self.hour:02}:{self.minute:02}".lstrip()


def parse_time(written: Any) -> TimeOfDay:
    """Reads `07:00`, `7:00 pm` and `mon-fri 06:45`."""
    problem = f"{str(written)[:60]!r} is not a time; write it like 07:00 or mon-fri 06:45"
    if not (found := _TIME.fullmatch(str(getattr(written, "text", written)).strip().lower()[:200])):
        raise ValueError(problem)
    days, hour, half = _ALIASES.get(found[1], found[1]), int(found[2]), found[4]
    if hour > (12 if half else 23) or re.search(r"\d", days):
        raise ValueError(problem)
    try:
        weekdays = parse_period(days).weekdays
    except ValueError:
        raise ValueError(problem) from None
    return TimeOfDay(hour % 12 + 12 * (half == "pm") if half else hour, int(found[3]), weekdays)


def occurrences_s(times: Iterable[TimeOfDay], after_s: float, zone: tzinfo | None) -> Iterator[float]:
    """The moments of the next week, in order.

    A time that daylight saving repeats comes once, and one that it skips comes an hour later.
    """
    first = datetime.fromtimestamp(after_s, zone).date()
    days = [first + timedelta(days=ahead) for ahead in range(9)]
    moments_s = {
        datetime.combine(day, time(each.hour, each.minute), zone).timestamp()
        for each in times
        for day in days
        if day.weekday() in each.weekdays
    }
    return (moment_s for moment_s in sorted(moments_s) if moment_s > after_s)


Times = Annotated[
    tuple[Annotated[TimeOfDay, PlainValidator(parse_time)], ...], Field(min_length=1, max_length=MAX_TIMES)
]
