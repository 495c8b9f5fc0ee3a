"""Nights as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable
from dataclasses import astuple, fields
from datetime import tzinfo

from wearable2mqtt.algorithms.sleep.stages import STAGES
from wearable2mqtt.daemon.report.trends import Trend
from wearable2mqtt.daemon.storage.night_record import Night, local

FIGURES = (
    "total_sleep_min",
    "onset_latency_min",
    "wake_after_onset_min",
    "efficiency",
    "awakenings",
    "resting_heart_rate",
    "unmonitored_min",
)
BYTE_ORDER_MARK = "\ufeff"
"""Without it, Excel reads UTF-8 as its local code page."""
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_text(cell: str) -> str:
    """A cell that no spreadsheet runs as a formula, even one that splits rows at semicolons or tabs."""
    parts = " ".join(cell.split()).split(";")
    return ";".join(f"'{part}" if part.lstrip('" ').startswith(_FORMULA_STARTS) else part for part in parts)


def nights_csv(nights: Iterable[Night], zone: tzinfo | None) -> str:
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(
        ("wearer", "date", "kind", "in_bed", "woke", *FIGURES, "ended", *(f"{stage}_min" for stage in STAGES))
    )
    for night in nights:
        times = [
            local(time_s, zone).isoformat(timespec="seconds") if night.on_wall_clock else time_s
            for time_s in (night.in_bed_s, night.woke_s)
        ]
        figures = (getattr(night, figure) for figure in FIGURES)
        ended = "so_far" if night.so_far else "cut_short" if night.cut_short else "woke"
        kind = "nap" if night.nap else "night"
        writer.writerow(
            (
                as_text(night.wearer),
                night.date(zone),
                kind,
                *times,
                *figures,
                ended,
                *map(night.stage_min, STAGES),
            )
        )
    return BYTE_ORDER_MARK + output.getvalue()


def trends_csv(wearer: str, trends: dict[str, list[Trend]]) -> str:
    output = io.StringIO()
    writer = csv.writer(output)
    writer.writerow(("wearer", "period", *(field.name for field in fields(Trend))))
    for kind, periods in trends.items():
        writer.writerows((as_text(wearer), kind.removesuffix("s"), *astuple(trend)) for trend in periods)
    return BYTE_ORDER_MARK + output.getvalue()
