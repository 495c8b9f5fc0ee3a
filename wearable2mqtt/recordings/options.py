"""What a user can say about a file that does not say it itself."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, get_args

from wearable2mqtt.algorithms.names import Sensor

Warn = Callable[[str], None]
DateOrder = Literal["dmy", "mdy"]
DATE_ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    sensor: Sensor | None = None
    columns: tuple[str, ...] | None = None
    """A name for each column, in place of the file's header."""
    rate_hz: float | None = None
    """Time the rows evenly, whatever the file says."""
    time_unit: str | None = None
    date_order: DateOrder | None = None
    acc_unit: str | None = None
    gyro_unit: str | None = None
    only: str | None = None
    """Read only the rows that have a cell with this text."""
    skip_bad_rows: bool = False
