"""From a file to validated settings, or to one message that names the line, the key and the fix."""

import os
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from wearable2mqtt.config.document import Document, KeyPath, dotted, read_document
from wearable2mqtt.config.fields import Section, SettingError, suggestion
from wearable2mqtt.config.overlays import apply_environment, with_secrets
from wearable2mqtt.config.plugins import Configurable
from wearable2mqtt.config.settings import DetectorSettings, Settings
from wearable2mqtt.errors import InputError

SectionT = TypeVar("SectionT", bound=Section)

_MAPPING = "expected keys with values here, indented below it"
_PLAIN_MESSAGES = {
    "missing": "this key is required; add it",
    "model_type": _MAPPING,
    "dict_type": _MAPPING,
    "dataclass_type": _MAPPING,
    "too_short": "needs at least {min_length} entry; add one",
    "too_long": "may have at most {max_length} entries",
    "string_type": "expected text; put it in quotes",
    "bool_parsing": "expected true or false",
    "int_parsing": "expected a whole number",
    "float_parsing": "expected a number, such as 0.5",
}


def open_settings(path: Path) -> Document:
    document = read_document(path)
    apply_environment(document)
    return document


def validate_settings(
    document: Document, devices: Mapping[str, Configurable], actions: Mapping[str, Configurable]
) -> Settings:
    return validate_document(Settings, document, devices=devices, actions=actions)


def validate_document(
    model: type[SectionT], document: Document, ignored: Collection[str] = (), **context: object
) -> SectionT:
    """The secrets of `ignored` top-level keys are not read, so they need not be there."""
    values = with_secrets(
        {key: value for key, value in document.values.items() if key not in ignored}, document
    )
    context |= {"folder": document.path.absolute().parent, "file": values}
    try:
        return model.model_validate(values, context=context)
    except ValidationError as error:
        raise document.error(*explain(error)) from None


def find_data_dir(path: Path) -> Path:
    """The data folder alone, for commands that need neither plugins nor secrets."""
    written = open_settings(path).values.get("data_dir") or os.environ.get("STATE_DIRECTORY", "data")
    return path.absolute().parent / os.path.expanduser(str(written))  # noqa: PTH111


def detector_settings(choices: list[str]) -> DetectorSettings:
    """From command-line choices such as `sleep.scorer=sadeh`."""
    tree: dict[str, Any] = {}
    for choice in choices:
        key, equals, value = choice.partition("=")
        *sections, name = key.strip().split(".")
        branch: Any = tree
        for section in sections:
            branch = branch.setdefault(section, {}) if isinstance(branch, dict) else None
        if not equals or not isinstance(branch, dict) or isinstance(branch.get(name), dict):
            raise InputError(f"--set {choice}: write it like sleep.scorer=sadeh")
        branch[name] = value.split(",") if "," in value else value
    try:
        return DetectorSettings.model_validate(tree)
    except ValidationError as error:
        keys, message = explain(error)
        raise InputError(f"--set {dotted(keys)}: {message}") from None


def explain(error: ValidationError) -> tuple[KeyPath, str]:
    """The first fault's keys and a plain message. It quotes no value that could be a secret."""
    fault = error.errors()[0]
    keys, details = tuple(key for key in fault["loc"] if key != "[key]"), fault.get("ctx", {})
    if cause := details.get("error"):
        return keys + (cause.path if isinstance(cause, SettingError) else ()), str(cause)
    if fault["type"] == "literal_error":
        word, choices = str(fault["input"])[:80], re.findall(r"'(.*?)'", details["expected"])
        return keys, f"{word!r} is not a choice; {suggestion(word, choices)}"
    if fault["type"] in _PLAIN_MESSAGES:
        return keys, _PLAIN_MESSAGES[fault["type"]].format(**details)
    return keys, fault["msg"].replace("Input should", "this should")
