"""Nights as CSV that is safe to open in a spreadsheet."""

import csv
import io
from collections.abc import Iterable
from datetime import tzinfo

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
    writer.writerow(("wearer", "date", "kind", "in_bed", "woke", *FIGURES))
    for night in nights:
        times = [
            local(time_s, zone).isoformat(timespec="seconds") if night.on_wall_clock else time_s
            for time_s in (night.in_bed_s, night.woke_s)
        ]
        figures = (getattr(night, figure) for figure in FIGURES)
        kind = "nap" if night.nap else "night"
        writer.writerow((as_text(night.wearer), night.date(zone), kind, *times, *figures))
    return BYTE_ORDER_MARK + output.getvalue()
