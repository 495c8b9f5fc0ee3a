"""The SQLite file. Every call blocks; the daemon goes through `Store`."""

import json
import sqlite3
import time
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from wearable2mqtt.errors import InputError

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
    """As opposed to a full, busy or failing disk, after which the file is still good."""
    code = getattr(error, "sqlite_errorcode", sqlite3.SQLITE_CORRUPT) & 0xFF
    return not isinstance(error, OSError) and code in (
        sqlite3.SQLITE_CORRUPT,
        sqlite3.SQLITE_NOTADB,
        sqlite3.SQLITE_ERROR,
    )


def _read_only(path: Path) -> "closing[sqlite3.Connection]":
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True))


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
    return version


def open_database(path: Path) -> sqlite3.Connection:
    """Checks, and migrates if need be. A file from a newer version is refused before anything is written."""
    version = check(path) if path.exists() else 0
    connection = sqlite3.connect(path)
    try:
        connection.execute("PRAGMA journal_mode = WAL")
        connection.execute("PRAGMA synchronous = FULL")
        connection.execute("PRAGMA secure_delete = ON")
        connection.execute("PRAGMA wal_autocheckpoint = 250")
        for number, script in enumerate(MIGRATIONS[version:], version + 1):
            connection.executescript(f"BEGIN; {script} PRAGMA user_version = {number}; COMMIT;")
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
    rows = [CurrentRow(*row) for row in connection.execute("SELECT collection, key, document FROM current")]
    for row in rows:
        json.loads(row.document or "")
    return rows


def read_current_without_writing(path: Path) -> list[CurrentRow]:
    """For a full disk, where SQLite cannot make the index file that WAL mode otherwise needs."""
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=rw", uri=True)) as connection:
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
        return [json.loads(row.document) for row in rows]
    except (sqlite3.Error, OSError, ValueError) as error:
        raise InputError(f"{path} cannot be read ({error}); run this as the daemon's user") from None
