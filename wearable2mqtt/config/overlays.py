"""Values that come from outside the settings file: the environment, and secrets."""

import os
import re
from pathlib import Path
from typing import Any, cast

from wearable2mqtt.config.document import Document, KeyPath, SecretReference
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.text_encoding import decode_unicode

ENVIRONMENT_PREFIX = "WEARABLE2MQTT_"


def apply_environment(document: Document) -> None:
    """`WEARABLE2MQTT_MQTT__PASSWORD` sets `mqtt.password`; a number picks an entry of a list."""
    prefixes = tuple(f"{ENVIRONMENT_PREFIX}{key}".upper() for key in Settings.model_fields)
    if not any(name.upper().startswith(prefixes) for name in os.environ):
        return
    from pydantic_settings import EnvSettingsSource

    class Source(EnvSettingsSource):
        def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
            """A list may be given as its one entry, just as in the file."""
            try:
                return super().decode_complex_value(field_name, field, value)
            except ValueError:
                return value

    source = Source(
        cast(Any, Settings), case_sensitive=False, env_prefix=ENVIRONMENT_PREFIX, env_nested_delimiter="__"
    )
    document.values = _merged(document.values, source(), (), document)


def _merged(base: Any, overlay: Any, keys: KeyPath, document: Document) -> Any:
    if not isinstance(overlay, dict):
        document.from_environment.add(keys)
        return overlay
    if (
        overlay
        and all(key.isdecimal() for key in overlay)
        and (isinstance(base, list) or keys[-1:] != ("wearers",))
    ):
        items = list(base) if isinstance(base, list) else []
        for key in sorted(overlay, key=int):
            index = min(int(key), len(items))
            items[index : index + 1] = [
                _merged([*items, None][index], overlay[key], (*keys, index), document)
            ]
        return items
    mapping = dict(base) if isinstance(base, dict) else {}
    for key, value in overlay.items():
        key = next((own for own in mapping if own.lower().replace("-", "_") == key), key)
        mapping[key] = _merged(mapping.get(key), value, (*keys, key), document)
    return mapping


def with_secrets(value: Any, document: Document, keys: KeyPath = ()) -> Any:
    """`value` with each `!secret NAME` replaced by that file's content."""
    if isinstance(value, dict):
        return {key: with_secrets(item, document, (*keys, key)) for key, item in value.items()}
    if isinstance(value, list):
        return [with_secrets(item, document, (*keys, index)) for index, item in enumerate(value)]
    return _read_secret(value.name, document, keys) if isinstance(value, SecretReference) else value


def _read_secret(name: str, document: Document, keys: KeyPath) -> str:
    if not re.fullmatch(r"\w[\w.-]{0,99}", name):
        raise document.error(keys, "a secret's name may hold only letters, digits, _, . and -")
    files = [document.path.parent / "secrets" / name]
    if credentials := os.environ.get("CREDENTIALS_DIRECTORY"):
        # systemd names the files of a credential folder FOLDER_FILE.
        files = [Path(credentials, f"secrets_{name}"), Path(credentials, name), *files]
    for file in files:
        try:
            return decode_unicode(file.read_bytes()).rstrip("\r\n")
        except FileNotFoundError:
            continue
        except PermissionError:
            raise document.error(keys, f"no permission to read the secret {file}; try sudo") from None
        except (OSError, UnicodeDecodeError):
            raise document.error(keys, f"the secret {file} must be a UTF-8 text file") from None
    raise document.error(keys, f"there is no secret {name!r}; put it in the file {files[-1]}")
