"""What every event has. Each detector's package declares its own kinds in an `events` module."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, ClassVar

TimeFormat = Callable[[float], float | str]


def rounded_s(time_s: float) -> float:
    return round(float(time_s), 3)


@dataclass(kw_only=True)
class Event:
    type: ClassVar[str]
    time_fields: ClassVar[tuple[str, ...]] = ()
    """Further fields that hold times, alone or in lists and mappings."""

    time_s: float
    """When it happened."""
    decided_s: float = 0.0
    """Time of the newest sample that the decision used. Set on emitting."""

    @property
    def kind(self) -> str:
        """The one word that rules and Home Assistant tell such events apart by."""
        return self.type

    def payload(self, time_format: TimeFormat = rounded_s) -> dict[str, Any]:
        """The event as JSON values, with every time written by `time_format`."""
        payload = {
            "type": self.type,
            "time": time_format(self.time_s),
            "decided": time_format(self.decided_s),
        }
        for field in fields(self)[2:]:
            number_format = time_format if field.name in self.time_fields else rounded_s
            payload[field.name] = _formatted(getattr(self, field.name), number_format)
        return payload


def _formatted(value: Any, number_format: TimeFormat) -> Any:
    if isinstance(value, float):
        return number_format(value)
    if isinstance(value, dict):
        return {key: _formatted(item, number_format) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_formatted(item, number_format) for item in value]
    return value
