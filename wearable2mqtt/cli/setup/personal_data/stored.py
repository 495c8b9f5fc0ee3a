"""Finding all that is stored about a wearer, or about everyone.

It reads only what it needs of the settings, so that a fault elsewhere in them locks nobody's data in.
"""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from wearable2mqtt.cli.setup.dialogue import validated
from wearable2mqtt.config.connections import HomeAssistantSettings, MqttSettings
from wearable2mqtt.config.fields import Identifier, Section, suggestion
from wearable2mqtt.config.loading import find_data_dir, open_settings, validate_document
from wearable2mqtt.config.settings import GESTURES_FOLDER
from wearable2mqtt.daemon.features.alerts.channels import MEMORY_COLLECTION
from wearable2mqtt.daemon.features.alerts.restraint import QUOTA_COLLECTION
from wearable2mqtt.daemon.features.late_falls import journal
from wearable2mqtt.daemon.features.web import sessions
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.daemon.storage import database
from wearable2mqtt.daemon.storage.fall_recordings import FALLS_FOLDER
from wearable2mqtt.daemon.storage.notes import INSTALLATION_FILE
from wearable2mqtt.daemon.storage.store import SPOILT
from wearable2mqtt.errors import InputError

TOPIC_LIST = ("mqtt", "retained")
"""The row in which the daemon notes what it has retained, in order to clear it one day."""


class Row(NamedTuple):
    table: str
    collection: str
    key: str
    wearer: str | None
    document: Any


class _Connections(Section):
    mqtt: MqttSettings = MqttSettings()
    home_assistant: HomeAssistantSettings = HomeAssistantSettings()


def _readable(text: str) -> Any:
    """A spoilt record is exported as the text that it is."""
    try:
        return json.loads(text)
    except ValueError:
        return text


def _owner(collection: str, key: str, document: Any) -> str | None:
    """Present state is kept under its wearer's id, unless it is an alert or a notice, which name theirs."""
    if collection in (TOPIC_LIST[0], sessions.COLLECTION, QUOTA_COLLECTION, MEMORY_COLLECTION):
        return None
    return str(document.get("notice", document).get("wearer", key)) if isinstance(document, dict) else key


class Stored:
    """`wearer` is None for everyone."""

    def __init__(self, config: Path, wearer: str | None) -> None:
        self.wearer = wearer and validated(Identifier, wearer)
        self.data_dir = find_data_dir(config)
        if os.access(self.data_dir, os.F_OK) and not os.access(self.data_dir, os.R_OK | os.W_OK | os.X_OK):
            raise InputError(f"no permission to use {self.data_dir}; try sudo")
        self.database_file = self.data_dir / database.FILE_NAME
        self._settings = open_settings(config)
        wearers = self._settings.values.get("wearers")
        self._entries: dict[str, Any] = wearers if isinstance(wearers, dict) else {}
        self.mqtt, self._names = self._connections()
        self.unreadable = False
        self._all_rows = self._read_rows()
        self.rows = [
            row for row in self._all_rows if self.wearer in (None, row.wearer) or self._spoilt_of(row)
        ]
        self.listed_topics: dict[str, Any] = next(
            (row.document for row in self._all_rows if (row.collection, row.key) == TOPIC_LIST), {}
        )
        if self.wearer and self.wearer not in (known := self._wearer_ids()):
            raise InputError(f"nothing is stored about {self.wearer!r}; {suggestion(self.wearer, known)}")

    def named_models(self) -> dict[str, Path]:
        """The gesture files that the settings name, wherever they lie."""
        folder = self._settings.path.absolute().parent
        return {
            wearer: (folder / os.path.expanduser(str(entry["gestures"]))).resolve()  # noqa: PTH111
            for wearer, entry in self._entries.items()
            if isinstance(entry, dict) and entry.get("gestures")
        }

    def models(self) -> list[Path]:
        named = [path for wearer, path in self.named_models().items() if self.wearer in (None, wearer)]
        own = [path for path in self._model_files() if self.wearer in (None, _model_owner(path))]
        return sorted({path.resolve() for path in (*named, *own) if path.is_file()})

    def fall_folders(self) -> list[Path]:
        """One for each wearer of whom recordings were kept."""
        return sorted(folder for folder in self._fall_folders() if self.wearer in (None, folder.name))

    def notes(self) -> list[Path]:
        """Impacts that awaited their verdict; and with everyone's data, the installation's random id."""
        own = () if self.wearer else self.data_dir.glob(INSTALLATION_FILE)
        return [*self.data_dir.glob(f"{journal.FOLDER}/{self.wearer or '*'}"), *own]

    def damaged_files(self) -> list[Path]:
        """They may hold anyone's data, and cannot be taken apart."""
        return sorted(self.data_dir.glob(f"{database.FILE_NAME}{database.DAMAGED_MARK}*"))

    def database_files(self) -> list[Path]:
        files = (Path(f"{self.database_file}{suffix}") for suffix in database.FILE_SUFFIXES)
        return [file for file in files if file.exists()]

    def topics(self) -> list[str]:
        names = self._names
        topics = [
            topic
            for wearer in ([self.wearer] if self.wearer else self._wearer_ids())
            for topic in names.retained_of(wearer, self.listed_topics)
        ]
        if self.wearer is None:
            topics += [*map(names.bridge, ("state", "health")), names.discovery(names.bridge_id)]
            topics += self.listed_topics
        return sorted(set(topics))

    @contextmanager
    def opened(self) -> Iterator[sqlite3.Connection]:
        """Under sudo, SQLite gives its side files to the database's owner, as the service needs."""
        try:
            with closing(database.open_database(self.database_file)) as connection:
                yield connection
        except (sqlite3.Error, OSError, ValueError) as error:
            self.unreadable = database.is_damage(error)
            advice = "it is damaged, so only --all can take it" if self.unreadable else "check the disk"
            raise InputError(f"{self.database_file} cannot be used ({error}); {advice}") from None

    def _spoilt_of(self, row: Row) -> bool:
        return row.collection == SPOILT and (
            row.key.endswith(f"/{self.wearer}") or f'"{self.wearer}"' in str(row.document)
        )

    def _read_rows(self) -> list[Row]:
        if not self.database_file.exists():
            return []
        try:
            with self.opened() as connection:
                rows = []
                for collection, key, text in database.read_current(connection):
                    document = _readable(text or "")
                    rows.append(Row("current", collection, key, _owner(collection, key, document), document))
                history = connection.execute(
                    "SELECT collection, key, wearer, document FROM history ORDER BY time_s"
                )
                return rows + [
                    Row("history", name, key, who or None, _readable(text))
                    for name, key, who, text in history
                ]
        except InputError:
            if self.wearer or not self.unreadable:
                raise
            return []

    def _model_files(self) -> list[Path]:
        return list(self.data_dir.glob(f"{GESTURES_FOLDER}/*"))

    def _fall_folders(self) -> list[Path]:
        return [folder for folder in self.data_dir.glob(f"{FALLS_FOLDER}/*") if folder.is_dir()]

    def _wearer_ids(self) -> list[str]:
        """Those who have left the settings too."""
        suffix, prefix = "/availability", f"{self._names.base}/"
        listed = (
            topic.removeprefix(prefix).removesuffix(suffix)
            for topic in self.listed_topics
            if topic.endswith(suffix)
        )
        ids = {
            *self._entries,
            *(row.wearer for row in self._all_rows),
            *map(_model_owner, self._model_files()),
            *(folder.name for folder in self._fall_folders()),
            *listed,
        }
        return sorted(wearer for wearer in ids if wearer and not set(wearer) & set("+#/"))

    def _connections(self) -> tuple[MqttSettings, Topics]:
        others = self._settings.values.keys() - _Connections.model_fields.keys()
        both = validate_document(_Connections, self._settings, ignored=others)
        return both.mqtt, Topics(both.mqtt, both.home_assistant)


def _model_owner(path: Path) -> str:
    """Also of a half-written file that a power cut left."""
    return path.name.lstrip(".").partition(".")[0]
