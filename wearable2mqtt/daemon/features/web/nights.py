"""Stored nights, laid out for the page."""

from datetime import date, datetime, time, timedelta
from typing import Any

from wearable2mqtt.algorithms.sleep.epochs import EPOCH_S
from wearable2mqtt.daemon.core.hub import Hub
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.report.charts import spans
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.storage.night_record import COLLECTION, Night

DAYS = 14
MAX_SLEEPS_PER_DAY = 5


async def stored(hub: Hub, wearer: Wearer) -> list[Night]:
    """The newest first."""
    documents = await hub.store.history(COLLECTION, wearer.id, DAYS * MAX_SLEEPS_PER_DAY)
    return [Night.from_document(document) for document in documents]


def two_weeks(nights: list[Night], clock: Clock) -> list[dict[str, Any]]:
    """Today and the days before it, each with the nights and naps that ended on it."""
    days = [clock.local().date() - timedelta(days=back) for back in range(DAYS)]
    return [
        {
            "date": day.isoformat(),
            "sleeps": [_row(night, day, clock) for night in nights if night.date(clock.zone) == str(day)],
        }
        for day in days
    ]


def as_html(night: Night, clock: Clock) -> str:
    """Slow the first time, when it loads the templates."""
    from wearable2mqtt.daemon.report.page import render_night

    return render_night(night, clock.zone)


def _row(night: Night, day: date, clock: Clock) -> dict[str, Any]:
    in_bed = clock.local(night.in_bed_s).replace(tzinfo=None)
    start_h = (in_bed - datetime.combine(day, time())) / timedelta(hours=1)
    return {
        "in_bed_s": round(night.in_bed_s),
        "nap": night.nap,
        "so_far": night.so_far,
        "cut_short": night.cut_short,
        "from": night.clock(night.in_bed_s, clock.zone),
        "to": night.clock(night.woke_s, clock.zone),
        "total_sleep_min": night.total_sleep_min,
        "spans": [
            {
                "state": span.state,
                "start_h": round(start_h + span.first * EPOCH_S / 3600, 3),
                "hours": round(span.epochs * EPOCH_S / 3600, 3),
            }
            for span in spans(night)
        ],
    }
