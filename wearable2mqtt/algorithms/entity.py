"""One row of the entity table: a value in a wearer's state, a button, or a kind of event."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

Ability = Literal[
    "acc", "movement", "gestures", "optical_or_strap", "chest", "pulse", "ppg",
    "buzz", "button", "charging", "battery", "radio",
]  # fmt: skip
"""What a wearer's devices may be able to sense or do."""


@dataclass(frozen=True, kw_only=True)
class Entity:
    key: str
    name: str
    about: str
    platform: Literal["sensor", "binary_sensor", "select", "switch", "text", "number", "button", "event"] = (
        "sensor"
    )
    value: Callable[[Any], Any] | None = None
    """Reads the state's value from a wearer, who has `body`, `pipeline`, `latest` and `online`."""
    needs: Ability | None = None
    """Without it the entity is never filled, so Home Assistant has it off by default."""
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None
    options: tuple[str, ...] = ()
    """The closed list of a state's values, or of an event's types."""
    most: float | None = None
    """The highest value of a number, whose lowest is 0."""
    icon: str | None = None
    press: Any = None
    """The command that a button sends."""
    min_interval_s: float = 0.0
    """A changed value waits so long after the last change, to spare Home Assistant's recorder."""
    diagnostic: bool = False
    enabled: bool = True
    outlasts_link: bool = False
    """Stays available when the wearable drops out."""

    @property
    def is_state(self) -> bool:
        return self.platform not in ("button", "event")


def measure(key: str, name: str, unit: str | None, about: str, **more: Any) -> Entity:
    return Entity(key=key, name=name, unit=unit, about=about, **{"state_class": "measurement", **more})


def choice(key: str, name: str, options: tuple[str, ...], about: str, **more: Any) -> Entity:
    return Entity(key=key, name=name, options=options, about=about, device_class="enum", **more)


def flag(key: str, name: str, about: str, **more: Any) -> Entity:
    return Entity(key=key, name=name, about=about, platform="binary_sensor", **more)


def button(key: str, name: str, about: str, sends: Any = True, **more: Any) -> Entity:
    return Entity(
        key=key, name=name, about=about, platform="button", press={key: sends}, outlasts_link=True, **more
    )


def event(key: str, name: str, options: tuple[str, ...], about: str, **more: Any) -> Entity:
    return Entity(
        key=key, name=name, options=options, about=about, platform="event", outlasts_link=True, **more
    )


def rounded(value: Any, digits: int | None = None) -> Any:
    return round(value, digits) if isinstance(value, float) else value


def latest(event_type: str, field: str, digits: int | None = None) -> Callable[[Any], Any]:
    """A `value` that is one field of the newest event of a type."""

    def value(wearer: Any) -> Any:
        payload = wearer.latest.get(event_type)
        return rounded(payload[field], digits) if payload else None

    return value
