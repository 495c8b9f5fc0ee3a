"""Building blocks for settings models, forgiving of how people write values. Plugins use them too."""

import difflib
import os
import re
from collections.abc import Iterable
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SecretStr,
    ValidationInfo,
    model_validator,
)

from wearable2mqtt.algorithms.gestures.options import folded as folded

_SECONDS_PER_UNIT = {
    "ms": 0.001,
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3600.0),
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_DURATION_PART = r"(\d+(?:\.\d+)?)\s*([a-z]*)\s*"
MAX_DURATION_S = 3660 * 86400.0


class SettingError(ValueError):
    """Raised in a validator, to blame a key below the value being validated."""

    def __init__(self, message: str, *path: str | int) -> None:
        super().__init__(message)
        self.path = path


class Unquoted(str):
    """A key that finds its line, but is left out of messages."""


def spelt_as_choice(text: str) -> str:
    return re.sub(r"[\s-]+", "_", text.strip().lower())


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest right word, or else all of them."""
    known = list(known)
    if nearest := difflib.get_close_matches(word.lower()[:100], known, n=1):
        return f"did you mean {nearest[0]!r}?"
    return f"choose from {', '.join(known) or 'none'}"


def parse_duration_s(value: Any) -> Any:
    """Seconds from a number, or from text such as `10 min` and `1h 30m`."""
    if isinstance(value, bool):
        value = str(value)
    if not isinstance(value, str):
        return value
    text = value.strip().lower()
    parts = re.findall(_DURATION_PART, text[:40])
    whole = "".join(number + unit for number, unit in parts) == "".join(text.split())
    units_known = all(unit in _SECONDS_PER_UNIT and (unit or len(parts) == 1) for _, unit in parts)
    if not (parts and whole and units_known):
        raise ValueError(f"{value!r} is not a duration; write it like 30 s, 10 min or 2 h")
    return sum(float(number) * _SECONDS_PER_UNIT[unit] for number, unit in parts)


def _bluetooth_address(value: str) -> str:
    digits = re.sub(r"[:\-\s]", "", value).upper()
    if not re.fullmatch(r"[0-9A-F]{12}", digits):
        raise ValueError(f"{value!r} is not a Bluetooth address; write it like A0:9E:1A:00:00:01")
    return ":".join(re.findall("..", digits))


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / os.path.expanduser(path)  # noqa: PTH111 (pathlib raises for an unknown user)


def _topic(value: str) -> str:
    if not value or len(value) > 1000 or re.search(r"[+#\x00-\x1f\x7f-\x9f]", value):
        raise ValueError(f"{value!r} is not an MQTT topic; it must not be empty or hold + or #")
    return value


def _http_url(value: SecretStr) -> SecretStr:
    if not re.fullmatch(r"https?://[^\s/?#{}]+([/?#]\S*)?", value.get_secret_value(), re.IGNORECASE):
        raise ValueError("not a web address; write it like http://127.0.0.1:8000/hook")
    return value


def _existing(path: Path) -> Path:
    if not path.is_file():
        raise ValueError(f"there is no file at {path}; a relative path starts at the settings file's folder")
    return path


def _identifier(value: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", value):
        raise ValueError(f"{value!r} is not safe in an MQTT topic; use up to 64 of a-z, 0-9, _ and -")
    return value


Seconds = Annotated[float, BeforeValidator(parse_duration_s), Field(ge=0, le=MAX_DURATION_S)]
BluetoothAddress = Annotated[str, AfterValidator(_bluetooth_address)]
LocalPath = Annotated[Path, AfterValidator(_beside_settings)]
"""A relative path starts at the settings file's folder."""
ExistingFile = Annotated[LocalPath, AfterValidator(_existing)]
HttpUrl = Annotated[SecretStr, AfterValidator(_http_url)]
"""Kept secret, because such addresses often hold a token."""
Topic = Annotated[str, AfterValidator(_topic)]
GestureName = Annotated[str, AfterValidator(folded)]
Identifier = Annotated[str, AfterValidator(_identifier)]


class Section(BaseModel):
    """A group of settings. Unknown keys are refused, and choices may be in any letter case."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidied(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        hints = {field.alias or name: field.annotation for name, field in cls.model_fields.items()}
        return _tidied_mapping(data, hints)


def _tidied_mapping(data: dict[Any, Any], hints: dict[str, Any], *path: str) -> dict[Any, Any]:
    for key in data:
        if key not in hints:
            raise _unknown_key(str(key), data[key], hints, path)
    # A key left empty means its default, as when all the lines below it are commented out.
    return {
        key: _tidied_value(value, hints[key], *path, key) for key, value in data.items() if value is not None
    }


def _unknown_key(key: str, value: Any, known: Iterable[str], path: tuple[str, ...]) -> SettingError:
    """What only looks like a key may be part of a password, so it is not repeated."""
    if ":" in key:
        return SettingError(
            "a key and its value have run together; put a space after the colon", *path, Unquoted(key)
        )
    if value is None and not difflib.get_close_matches(key[:100], known):
        return SettingError(
            "this is no key; put quotes around a value that holds a comma", *path, Unquoted(key)
        )
    return SettingError(f"unknown key; {suggestion(key, known)}", *path, key)


def _tidied_value(value: Any, hint: Any, *path: str) -> Any:
    options = _alternatives(hint)
    if isinstance(value, dict) and hasattr(hint, "__dataclass_fields__"):
        return _tidied_mapping(value, get_type_hints(hint), *path)
    for option in options:
        if get_origin(option) in (list, tuple):
            items = value if isinstance(value, list | tuple) else [value]
            return [_tidied_value(item, get_args(option)[0], *path) for item in items]
        if get_origin(option) is Literal and isinstance(value, str):
            choice = spelt_as_choice(value)
            return choice if choice in get_args(option) else value
    if isinstance(value, int | float) and set(options) <= {str, SecretStr, Path}:
        return str(value).lower() if isinstance(value, bool) else str(getattr(value, "text", value))
    return value


def _alternatives(hint: Any) -> list[Any]:
    """The bare types that a hint allows, None aside."""
    if get_origin(hint) is Annotated:
        return _alternatives(get_args(hint)[0])
    if get_origin(hint) in (Union, UnionType):
        return [bare for part in get_args(hint) for bare in _alternatives(part)]
    return [] if hint is type(None) else [hint]
