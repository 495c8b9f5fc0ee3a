"""The SQLite file. Every call blocks; the daemon goes through `Store`."""

import json
import logging
import sqlite3
import time
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, NamedTuple

from wearable2mqtt.errors import InputError

log = logging.getLogger(__name__)

FILE_NAME = "wearable2mqtt.db"
FILE_SUFFIXES = ("", "-wal", "-shm")
DAMAGED_MARK = ".damaged-"

# A database at version n has had the first n of these applied. Add to the end; never change one.
MIGRATIONS = (
    """
    CREATE TABLE current (
        collection TEXT, key TEXT, document TEXT NOT NULL, PRIMARY KEY (collection, key)
    ) WITHOUT ROWID;
    CREATE TABLE history (
        collection TEXT, key TEXT, wearer TEXT NOT NULL, time_s REAL NOT NULL, document TEXT NOT NULL,
        PRIMARY KEY (collection, key)
    );
    """,
)


class CurrentRow(NamedTuple):
    collection: str
    key: str
    document: str | None
    """None deletes the row."""


class HistoryRow(NamedTuple):
    collection: str
    key: str
    wearer: str
    time_s: float
    document: str


def is_damage(error: Exception) -> bool:
    """As opposed to a full, busy or failing disk, or a faulty query, after which the file is still good."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return not isinstance(error, OSError) and code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def _connect(path: Path, mode: str) -> sqlite3.Connection:
    connection = sqlite3.connect(f"{path.absolute().as_uri()}?mode={mode}", uri=True)
    # One row that is no UTF-8 must not keep the others from being read.
    connection.text_factory = lambda text: text.decode(errors="replace")
    return connection


def _read_only(path: Path) -> "closing[sqlite3.Connection]":
    return closing(_connect(path, "ro"))


def _version(connection: sqlite3.Connection, path: Path) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise InputError(
            f"{path} was written by a newer wearable2mqtt (schema {version}); "
            "upgrade, or choose another data_dir"
        )
    return version


def check(path: Path) -> int:
    """The schema's version, if the file is sound. A connection of its own sees past any cached pages."""
    with _read_only(path) as connection:
        version = _version(connection, path)
        if connection.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
            raise sqlite3.DatabaseError("the integrity check failed")
        tables = {name for (name,) in connection.execute("SELECT name FROM sqlite_master")}
        if version and not tables >= {"current", "history"}:
            raise sqlite3.DatabaseError("a table is missing")
    return version


def open_database(path: Path) -> sqlite3.Connection:
    """Checks, and migrates if need be. A file from a newer version is refused before anything is written."""
    version = check(path) if path.exists() else 0
    connection = _connect(path, "rwc")
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute("PRAGMA wal_autocheckpoint = 250")
        if scripts := MIGRATIONS[version:]:
            # All in one transaction, so that the release before can still open the file if one fails.
            connection.executescript(
                f"BEGIN; {''.join(scripts)} PRAGMA user_version = {len(MIGRATIONS)}; COMMIT;"
            )
    except sqlite3.Error:
        connection.close()
        raise
    return connection


def set_aside(path: Path) -> Path:
    target = path.with_name(f"{path.name}{DAMAGED_MARK}{time.time_ns() // 1_000_000}")
    for suffix in FILE_SUFFIXES:
        if (file := path.with_name(path.name + suffix)).exists():
            file.rename(target.with_name(target.name + suffix))
    return target


def read_current(connection: sqlite3.Connection) -> list[CurrentRow]:
    """A row's document may be spoilt."""
    query = "SELECT collection, key, CAST(document AS TEXT) FROM current"
    return [CurrentRow(*row) for row in connection.execute(query)]


def salvage_current(path: Path) -> list[CurrentRow]:
    """Whatever a damaged file still gives, read from both ends."""
    rows = []
    for order in ("ASC", "DESC"):
        query = f"SELECT collection, key, CAST(document AS TEXT) FROM current ORDER BY 1 {order}, 2 {order}"
        with suppress(sqlite3.Error), closing(_connect(path, "ro")) as connection:
            for row in connection.execute(query):
                rows.append(CurrentRow(*row))
    return [row for row in rows if all(isinstance(cell, str) for cell in row)]


def documents(rows: Iterable[HistoryRow], on_spoilt: Callable[[HistoryRow, Exception], None]) -> list[Any]:
    sound = []
    for row in rows:
        try:
            sound.append(json.loads(row.document))
        except ValueError as error:
            on_spoilt(row, error)
    return sound


def read_current_without_writing(path: Path) -> list[CurrentRow]:
    """For a full disk, where SQLite cannot make the index file that WAL mode otherwise needs."""
    with closing(_connect(path, "rw")) as connection:
        connection.execute("PRAGMA locking_mode = EXCLUSIVE")
        _version(connection, path)
        return read_current(connection)


def write(
    connection: sqlite3.Connection, current: Iterable[CurrentRow], history: Iterable[HistoryRow]
) -> None:
    """All or nothing."""
    with connection:
        for row in current:
            if row.document is None:
                connection.execute("DELETE FROM current WHERE collection = ? AND key = ?", row[:2])
            else:
                connection.execute("INSERT OR REPLACE INTO current VALUES (?, ?, ?)", row)
        connection.executemany("INSERT OR REPLACE INTO history VALUES (?, ?, ?, ?, ?)", history)


def prune(connection: sqlite3.Connection, keep_s: float, now_s: float) -> None:
    """At most a few rows at a time, so that a wall clock that is years off cannot empty the history."""
    with connection:
        connection.execute(
            "DELETE FROM history WHERE rowid IN ("
            " SELECT rowid FROM history WHERE time_s < min(?, (SELECT max(time_s) FROM history)) - ?"
            " ORDER BY time_s LIMIT 10 * (SELECT count(DISTINCT wearer) FROM history))",
            (now_s, keep_s),
        )


def select_history(
    connection: sqlite3.Connection, collection: str, wearer: str | None, limit: int
) -> list[HistoryRow]:
    """The newest first."""
    query = (
        "SELECT * FROM history WHERE collection = ? AND wearer = coalesce(?, wearer)"
        " ORDER BY time_s DESC LIMIT ?"
    )
    return [HistoryRow(*row) for row in connection.execute(query, (collection, wearer, limit))]


def read_history(data_dir: Path, collection: str, wearer: str | None = None, limit: int = -1) -> list[Any]:
    """Stored documents, the newest first, for commands. It works with the daemon running or not."""
    path = data_dir / FILE_NAME
    try:
        if not path.exists():
            return []
        with _read_only(path) as connection:
            rows = select_history(connection, collection, wearer, limit) if _version(connection, path) else []
        return documents(
            rows, lambda row, _: log.warning("Passing over a spoilt entry of %s", row.collection)
        )
    except (sqlite3.Error, OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}); run this as the daemon's user") from None
