"""What outlives a restart: JSON documents, held in memory and written behind in one thread.

`put` and `record` never fail or wait. What a full disk refuses stays pending and is tried again.
"""

import asyncio
import contextlib
import json
import logging
import sqlite3
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from wearable2mqtt.daemon.storage import database
from wearable2mqtt.daemon.storage.database import CurrentRow, HistoryRow

log = logging.getLogger(__name__)
T = TypeVar("T")
Key = tuple[str, str]

MAX_PENDING_HISTORY = 5000
_FAILURES = (sqlite3.Error, OSError, ValueError)


def _encoded(document: Any) -> str:
    return json.dumps(document, separators=(",", ":"))


class Store:
    def __init__(self, data_dir: Path) -> None:
        self.path = data_dir / database.FILE_NAME
        self.write_fault: str | None = None
        self.damaged_file: Path | None = None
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
        rows = await self._attempt(database.read_current)
        if rows is None and self.write_fault:
            with contextlib.suppress(*_FAILURES):
                rows = await asyncio.to_thread(database.read_current_without_writing, self.path)
        self._current = {(row.collection, row.key): row.document for row in rows or () if row.document}

    def get(self, collection: str, key: str, default: Any = None) -> Any:
        document = self._current.get((collection, key))
        return default if document is None else json.loads(document)

    def all(self, collection: str) -> dict[str, Any]:
        return {key: json.loads(text) for (owner, key), text in self._current.items() if owner == collection}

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
        return [
            json.loads(row.document) for row in sorted(rows.values(), key=lambda row: -row.time_s)[:limit]
        ]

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
