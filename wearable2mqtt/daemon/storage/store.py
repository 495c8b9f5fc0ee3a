"""What outlives a restart: JSON documents, held in memory and written behind in one thread.

`put` and `record` never fail or wait. What a full disk refuses stays pending and is tried again.
"""

import asyncio
import contextlib
import json
import logging
import sqlite3
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.daemon.storage import database
from wearable2mqtt.daemon.storage.database import CurrentRow, HistoryRow
from wearable2mqtt.daemon.storage.notes import installation_id, write_note
from wearable2mqtt.errors import InputError

log = logging.getLogger(__name__)
T = TypeVar("T")
Key = tuple[str, str]

SPOILT = "spoilt"
"""The history of records that could not be read, as they were found."""
MAX_PENDING_HISTORY = 5000
_FAILURES = (sqlite3.Error, OSError, ValueError)


def _encoded(document: Any) -> str:
    return json.dumps(document, separators=(",", ":"), default=lambda numpy_scalar: numpy_scalar.item())


class Store:
    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / database.FILE_NAME
        self.installation_id = ""
        self.write_fault: str | None = None
        self.damaged_file: Path | None = None
        self.spoilt: set[str] = set()
        """The collections that have lost a record in this run."""
        self.last_read: Key | None = None
        """By `get`: the record to blame, if its reader then fails."""
        self.lost_keys: list[Key] = []
        self.urgent = False
        """Something waits to be written that must not be lost. The next flush resets it."""
        self._thread = ThreadPoolExecutor(1, "storage")
        self._flushing = asyncio.Lock()
        self._connection: sqlite3.Connection | None = None
        self._current: dict[Key, str] = {}
        self._changed: dict[Key, str | None] = {}
        self._new_history: dict[Key, HistoryRow] = {}

    async def open(self) -> None:
        """Raises only for a database from a newer version."""
        self.installation_id = await asyncio.to_thread(installation_id, self.path.parent)
        rows = await self._attempt(database.read_current)
        if rows is None and self.write_fault:
            with contextlib.suppress(*_FAILURES):
                rows = await asyncio.to_thread(database.read_current_without_writing, self.path)
        if rows is None and self.damaged_file:
            rows = await asyncio.to_thread(database.salvage_current, self.damaged_file)
            self._changed = {(row.collection, row.key): row.document for row in rows}
        self._current = {(row.collection, row.key): row.document or "" for row in rows or ()}
        for (collection, key), text in list(self._current.items()):
            try:
                json.loads(text)
            except (ValueError, RecursionError) as error:
                self.report_spoilt(collection, key, error)

    def get(self, collection: str, key: str, default: Any = None) -> Any:
        """A record of another shape than `default` is spoilt."""
        if (text := self._current.get((collection, key))) is None:
            return default
        self.last_read, document = (collection, key), json.loads(text)
        if isinstance(default, dict | list) and not isinstance(document, type(default)):
            self.report_spoilt(collection, key, TypeError(f"it is no {type(default).__name__}"))
            return default
        return document

    def all(self, collection: str) -> dict[str, Any]:
        return {key: json.loads(text) for (owner, key), text in self._current.items() if owner == collection}

    def parsed(self, collection: str, key: str, parse: Callable[[Any], T]) -> T | None:
        """What `parse` makes of a record. One that it fails on is set aside and reported."""
        if (text := self._current.get((collection, key))) is None:
            return None
        try:
            return parse(json.loads(text))
        except Exception as error:
            self.report_spoilt(collection, key, error)
            return None

    def keys(self, collection: str) -> list[str]:
        return [key for owner, key in self._current if owner == collection]

    def report_spoilt(self, collection: str, key: str, error: Exception) -> None:
        """And move it to the history, if it is part of the present state."""
        if collection not in self.spoilt:
            log.error("The stored record %s/%s is spoilt, and is passed over: %r", collection, key, error)
        self.spoilt.add(collection)
        if (text := self._current.get((collection, key))) is not None:
            self.lost_keys.append((collection, key))
            self.record(SPOILT, f"{collection}/{key}", "", time.time(), {"text": text})
            self.delete(collection, key)

    async def read_note(self, name: str) -> bytes:
        try:
            return await asyncio.to_thread((self.path.parent / name).read_bytes)
        except OSError:
            return b""

    async def write_note(self, name: str, data: bytes) -> None:
        """See `notes`. It is written after every flush that was begun before."""
        try:
            await asyncio.get_running_loop().run_in_executor(
                self._thread, write_note, self.path.parent / name, data
            )
        except OSError as error:
            log_failure(f"writing {name}", InputError(error.strerror))

    def put(self, collection: str, key: str, document: Any) -> None:
        """Keep a piece of present state. It reaches the disk with the next flush, if it changed."""
        text = _encoded(document)
        if self._current.get((collection, key)) != text:
            self._current[collection, key] = self._changed[collection, key] = text

    def delete(self, collection: str, key: str) -> None:
        if self._current.pop((collection, key), None) is not None:
            self._changed[collection, key] = None

    def record(self, collection: str, key: str, wearer: str, wall_s: float, document: Any) -> None:
        """Add to the history, which is pruned by `wall_s`. The same key replaces its earlier entry."""
        self._new_history[collection, key] = HistoryRow(collection, key, wearer, wall_s, _encoded(document))
        if len(self._new_history) > MAX_PENDING_HISTORY:
            del self._new_history[next(iter(self._new_history))]

    async def history(self, collection: str, wearer: str | None = None, limit: int = 100) -> list[Any]:
        """The newest first."""
        pending = [row for row in self._new_history.values() if row.collection == collection]
        stored = await self._attempt(lambda db: database.select_history(db, collection, wearer, limit))
        rows = {row.key: row for row in (*(stored or ()), *pending) if wearer in (None, row.wearer)}
        newest = sorted(rows.values(), key=lambda row: -row.time_s)[:limit]
        return database.documents(newest, lambda row, error: self.report_spoilt(collection, row.key, error))

    async def flush(self) -> bool:
        """Write all that is pending in one transaction. Tells whether it is on disk."""
        async with self._flushing:
            try:
                return await self._write_pending()
            finally:
                self.urgent = self.urgent and bool(self._changed) and not self.write_fault

    async def prune(self, keep_s: float, wall_s: float) -> None:
        await self._attempt(lambda connection: database.prune(connection, keep_s, wall_s))

    async def check(self) -> None:
        """Find damage while the present state is still in memory, and can be written to a new file."""

        def is_there(_: sqlite3.Connection) -> bool:
            if there := self.path.exists():
                database.check(self.path)
            else:
                self._disconnect()
                database.set_aside(self.path)
            return there

        if self._connection and await self._attempt(is_there) is False:
            log.error("%s has been deleted. A new one begins, without the history", self.path)
            self._changed |= self._current

    async def close(self) -> None:
        await self.check()
        await self.flush()
        await asyncio.get_running_loop().run_in_executor(self._thread, self._disconnect)
        self._thread.shutdown()

    async def _write_pending(self) -> bool:
        if not self._changed and not self._new_history:
            return True
        changed, history = dict(self._changed), dict(self._new_history)

        def write(connection: sqlite3.Connection) -> bool:
            database.write(
                connection, [CurrentRow(*key, text) for key, text in changed.items()], history.values()
            )
            return True

        if not await self._attempt(write):
            return False
        self._changed = dict(self._changed.items() - changed.items())
        self._new_history = {key: row for key, row in self._new_history.items() if history.get(key) != row}
        if self.write_fault:
            log.info("%s can be written again", self.path)
        self.write_fault = None
        return True

    async def _attempt(self, work: Callable[[sqlite3.Connection], T]) -> T | None:
        damaged_before = self.damaged_file
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, self._in_thread, work)
        except _FAILURES as error:
            if self.damaged_file != damaged_before:
                log.error(
                    "The database is damaged (%s). It is now %s, and a new one begins",
                    error,
                    self.damaged_file,
                )
                self._changed |= self._current
            elif not self.write_fault:
                self.write_fault = f"the database cannot be written ({error})"
                log.error(
                    "%s cannot be written (%s). Monitoring and alerts go on from memory", self.path, error
                )
            return None

    def _in_thread(self, work: Callable[[sqlite3.Connection], T]) -> T:
        try:
            self._connection = self._connection or database.open_database(self.path)
            return work(self._connection)
        except _FAILURES as error:
            if database.is_damage(error):
                self._disconnect()
                self.damaged_file = database.set_aside(self.path)
            raise

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
            self._connection = None
