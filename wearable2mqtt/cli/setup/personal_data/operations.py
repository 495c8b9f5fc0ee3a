"""Exporting and erasing what is stored."""

import asyncio
import json
import os
import shutil
import zipfile
from collections import defaultdict
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from pathlib import Path
from typing import Any

from wearable2mqtt.cli.setup.broker import BrokerError, clear_retained, read_retained
from wearable2mqtt.cli.setup.dialogue import Dialogue
from wearable2mqtt.cli.setup.installation import SERVICE, is_installed
from wearable2mqtt.cli.setup.personal_data.stored import TOPIC_LIST, Stored
from wearable2mqtt.config.loading import find_data_dir
from wearable2mqtt.daemon.process import own_data_dir
from wearable2mqtt.daemon.storage import database
from wearable2mqtt.daemon.storage.store import SPOILT
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.version import __version__

EXPORT_FORMAT = 1


def export(config: Path, wearer: str | None, out: Path) -> None:
    stored = Stored(config, wearer)
    files = {f"gestures/{number}-{path.name}": path for number, path in enumerate(stored.models(), 1)}
    kept = (path for folder in stored.fall_folders() for path in sorted(folder.rglob("*")))
    files |= {
        str(path.relative_to(stored.data_dir)): path
        for path in kept
        if path.is_file() and not path.is_symlink()
    }
    damaged = stored.damaged_files() + (stored.database_files() if stored.unreadable else [])
    if wearer is None:
        files |= {f"damaged/{path.name}": path for path in damaged}
    elif damaged:
        print("Damaged databases are left out, since they may hold others' data. --all takes them.")
    _write_archive(out, _document(stored), files)
    print(f"Wrote {out} (stored records: {len(stored.rows)}, files: {len(files)}). Only you can read it.")


def _document(stored: Stored) -> dict[str, Any]:
    wearers: dict[str, Any] = defaultdict(lambda: defaultdict(dict))
    for row in stored.rows:
        if row.wearer:
            wearers[row.wearer][row.collection][row.key] = row.document
    retained = None
    try:
        retained = asyncio.run(read_retained(stored.mqtt, stored.topics()))
    except BrokerError as error:
        print(f"The retained topics are left out: {error}.")
    return {"format": EXPORT_FORMAT, "version": __version__, "wearers": wearers, "retained_topics": retained}


def _write_archive(out: Path, document: dict[str, Any], files: dict[str, Path]) -> None:
    try:
        with (
            ExitStack() as undo,
            open(out, "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file,
        ):
            undo.callback(out.unlink)
            # It belongs to whoever typed sudo, where the file system has owners.
            with suppress(KeyError, ValueError, PermissionError):
                os.fchown(file.fileno(), int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"]))
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
                archive.writestr("data.json", json.dumps(document, indent=1))
                for name, path in files.items():
                    archive.write(path, name)
            file.flush()
            undo.pop_all()
    except FileExistsError:
        raise InputError(f"{out} exists; choose another --out") from None
    except OSError as error:
        raise InputError(f"{error.filename or out}: {error.strerror}; nothing was exported") from None


def erase(config: Path, wearer: str | None, dialogue: Dialogue) -> None:
    with ExitStack() as held:
        try:
            held.enter_context(_daemon_kept_out(find_data_dir(config)))
        except InputError as error:
            hint = f" (`sudo systemctl stop {SERVICE}`)" if is_installed(config) else ""
            raise InputError(f"nothing was erased: {error}{hint}") from None
        stored = Stored(config, wearer)
        files = [*_doomed_files(stored), *stored.notes()]
        print(f"This erases, for good, about {wearer or 'everyone'}:\n  stored records: {len(stored.rows)}")
        for item in (*files, "the retained topics, which also removes the devices from Home Assistant"):
            print(f"  {item}")
        if not (dialogue.unattended or dialogue.confirm("Erase", default=False)):
            raise Wearable2MqttError("nothing was erased")
        fault = _clear_topics(stored)
        if wearer and stored.database_file.exists():
            _delete_rows(stored, forget_topics=fault is None)
        _delete_files(files)
    for owner, path in stored.named_models().items():
        if path in files:
            print(
                f"Now take the `gestures` line of {owner} out of {config}: the daemon will not start with it."
            )
    if fault:
        raise Wearable2MqttError(f"all but the retained topics is erased: {fault}. Then run this again")
    print("Erased. Anyone who is still in the settings is monitored anew once the daemon starts.")


def _daemon_kept_out(data_dir: Path) -> AbstractContextManager[None]:
    """A running daemon would write everything back. Under sudo, a missing folder must not become root's."""
    return own_data_dir(data_dir) if os.access(data_dir, os.F_OK) else nullcontext()


def _doomed_files(stored: Stored) -> list[Path]:
    if stored.wearer is None:
        return [*stored.database_files(), *stored.models(), *stored.fall_folders(), *stored.damaged_files()]
    shared = {path for owner, path in stored.named_models().items() if owner != stored.wearer}
    for path in shared.intersection(stored.models()):
        print(f"{path} is kept, because another wearer uses it too.")
    own = (path for path in stored.models() if path not in shared)
    return [*own, *stored.fall_folders(), *stored.damaged_files()]


def _clear_topics(stored: Stored) -> Wearable2MqttError | None:
    try:
        asyncio.run(clear_retained(stored.mqtt, stored.topics()))
    except Wearable2MqttError as error:
        return error
    return None


def _delete_rows(stored: Stored, *, forget_topics: bool) -> None:
    changes = [
        database.CurrentRow(row.collection, row.key, None) for row in stored.rows if row.table == "current"
    ]
    if forget_topics and stored.listed_topics:
        cleared = stored.topics()
        left = {topic: value for topic, value in stored.listed_topics.items() if topic not in cleared}
        changes.append(database.CurrentRow(*TOPIC_LIST, json.dumps(left)))
    with stored.opened() as connection:
        connection.execute("DELETE FROM history WHERE wearer = ?", (stored.wearer,))
        spoilt = [(SPOILT, row.key) for row in stored.rows if row.collection == SPOILT]
        connection.executemany("DELETE FROM history WHERE collection = ? AND key = ?", spoilt)
        database.write(connection, changes, ())
        # So that no old page, in the file or in its log, still holds the rows.
        connection.execute("VACUUM")
        connection.execute("PRAGMA wal_checkpoint(TRUNCATE)")


def _delete_files(files: list[Path]) -> None:
    for path in files:
        try:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise Wearable2MqttError(f"{path} cannot be erased ({error.strerror}); try sudo") from None
