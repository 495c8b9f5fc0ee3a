"""How long, when and how regularly someone slept, by week and by month."""

import cmath
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from statistics import fmean

from wearable2mqtt.daemon.storage.night_record import Night, local

DAY_MIN = 24 * 60
LEAST_FOR_REGULARITY = 3


@dataclass(frozen=True)
class Trend:
    """Means over one week or month. A figure is None where no night shows it."""

    start: str
    """Its first day."""
    nights: int
    total_sleep_min: float | None
    bedtime: str
    """Of falling asleep, as HH:MM."""
    waking: str | None
    irregularity_min: float | None
    """How far the middle of a night's sleep usually lies from its mean: a standard deviation."""
    resting_heart_rate: float | None


def trends(nights: Iterable[Night], zone: tzinfo | None) -> dict[str, list[Trend]]:
    """The `weeks`, from Monday, and the `months` that have a finished night. The oldest first."""
    days: dict[date, list[Night]] = defaultdict(list)
    for night in sorted(nights, key=lambda night: night.in_bed_s):
        if night.on_wall_clock and night.total_sleep_min and not (night.nap or night.so_far):
            days[date.fromisoformat(night.date(zone))].append(night)

    def grouped(start_of: Callable[[date], date]) -> list[Trend]:
        periods = defaultdict(list)
        for day, parts in days.items():
            periods[start_of(day)].append(parts)
        return [_trend(start, own, zone) for start, own in sorted(periods.items())]

    return {
        "weeks": grouped(lambda day: day - timedelta(days=day.weekday())),
        "months": grouped(lambda day: day.replace(day=1)),
    }


def _trend(start: date, days: Sequence[Sequence[Night]], zone: tzinfo | None) -> Trend:
    """Sleeps that end on one day count as one night. One cut short has no length and no waking."""

    def minute(wall_s: float) -> float:
        moment = local(wall_s, zone)
        return 60 * moment.hour + moment.minute + moment.second / 60

    whole = [parts for parts in days if not parts[-1].cut_short]
    middles = [minute((parts[0].asleep_s + parts[-1].woke_s) / 2) for parts in whole]
    return Trend(
        start=start.isoformat(),
        nights=len(days),
        total_sleep_min=_mean([sum(part.total_sleep_min for part in parts) for parts in whole]),
        bedtime=_written(_mean_minute([minute(parts[0].asleep_s) for parts in days])),
        waking=_written(_mean_minute([minute(parts[-1].woke_s) for parts in whole])) if whole else None,
        irregularity_min=_spread_min(middles) if len(middles) >= LEAST_FOR_REGULARITY else None,
        resting_heart_rate=_mean([rate for parts in days for p in parts if (rate := p.resting_heart_rate)]),
    )


def _mean(values: Sequence[float]) -> float | None:
    return round(fmean(values), 1) if values else None


def _offsets_min(minutes: Sequence[float], from_min: float) -> list[float]:
    return [(minute - from_min + DAY_MIN / 2) % DAY_MIN - DAY_MIN / 2 for minute in minutes]


def _mean_minute(minutes: Sequence[float]) -> float:
    """Round the clock, so that 23:30 and 00:30 give midnight."""
    near_min = (
        cmath.phase(sum(cmath.rect(1, math.tau * each / DAY_MIN) for each in minutes)) / math.tau * DAY_MIN
    )
    return near_min + fmean(_offsets_min(minutes, near_min))


def _spread_min(minutes: Sequence[float]) -> float:
    return round(math.hypot(*_offsets_min(minutes, _mean_minute(minutes))) / math.sqrt(len(minutes) - 1), 1)


def _written(minute: float) -> str:
    return "{:02}:{:02}".format(*divmod(round(minute) % DAY_MIN, 60))
