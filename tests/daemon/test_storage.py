import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from wearable2mqtt.daemon.storage import database
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.errors import InputError


async def opened(folder):
    store = Store(folder)
    await store.open()
    return store


async def limit_pages(store, pages):
    """SQLite then reports a full disk, as it would for a real one."""
    await store._attempt(lambda connection: connection.execute(f"PRAGMA max_page_count = {pages}").fetchall())


async def test_state_and_history_outlive_a_restart(tmp_path):
    store = await opened(tmp_path)
    store.put("day", "me", {"steps": 3})
    store.put("day", "gone", 1)
    store.record("nights", "a", "me", 100, {"night": "a'; DROP TABLE history"})
    await store.flush()
    store.delete("day", "gone")
    store.record("nights", "b", "me", 200, {"night": "b"})
    store.record("nights", "c", "other", 300, {"night": "c"})
    assert [night["night"][0] for night in await store.history("nights", "me")] == ["b", "a"]
    await store.close()
    store = await opened(tmp_path)
    assert store.all("day") == {"me": {"steps": 3}}
    assert database.read_history(tmp_path, "nights", limit=2) == [{"night": "c"}, {"night": "b"}]
    await store.close()


async def test_what_a_full_disk_refused_is_written_later(tmp_path):
    store = await opened(tmp_path)
    await limit_pages(store, 1)
    store.put("outbox", "a", "x" * 20_000)
    assert not await store.flush()
    assert "full" in store.write_fault
    assert store.damaged_file is None
    await limit_pages(store, 10_000)
    assert await store.flush()
    assert store.write_fault is None
    await store.close()
    store = await opened(tmp_path)
    assert len(store.get("outbox", "a")) == 20_000
    await store.close()


@pytest.mark.parametrize("offset", [0, 4096])
async def test_a_damaged_database_is_set_aside_and_replaced(tmp_path, offset, caplog):
    store = await opened(tmp_path)
    store.put("day", "me", 1)
    await store.close()
    damaged = bytearray(store.path.read_bytes())
    damaged[offset : offset + 200] = b"\xa5" * 200
    store.path.write_bytes(damaged)
    store = await opened(tmp_path)
    assert store.damaged_file.read_bytes() == damaged
    assert "damaged" in caplog.text
    store.put("day", "me", 2)
    assert await store.flush()
    await store.close()


def _overwrite(path):
    for file in (path, path.with_name(f"{path.name}-wal")):
        with file.open("r+b") as opened_file:
            opened_file.write(b"\xa5" * file.stat().st_size)


@pytest.mark.parametrize(("harm", "word"), [(_overwrite, "damaged"), (Path.unlink, "deleted")])
@pytest.mark.parametrize("crash", [True, False])
def test_an_open_alert_outlives_harm_to_the_database_while_running(house, harm, word, crash, caplog):
    house.faults["first"] = "refuses"
    house.start(alerts={"notify": [{"plugin": "phone"}], "repeat": "1 h"}).command(sos=True)
    house.wait(5)
    harm(house.hub.store.path)
    house.wait(601 if crash else 1)
    house.restart(crash)
    house.faults.clear()
    house.wait(400)
    assert word in caplog.text
    assert (house.state["sos"], [each for each in house.notices() if "sos" in each]) == (
        True,
        [("sos", "raised")],
    )


async def test_a_database_from_a_newer_version_is_refused_untouched(tmp_path):
    path = tmp_path / database.FILE_NAME
    with closing(sqlite3.connect(path)) as connection:
        connection.execute("PRAGMA user_version = 99")
    before = path.read_bytes()
    store = Store(tmp_path)
    with pytest.raises(InputError, match="newer"):
        await store.open()
    await store.close()
    assert path.read_bytes() == before


async def test_old_history_is_pruned_but_not_by_a_clock_that_is_years_ahead(tmp_path):
    store = await opened(tmp_path)
    for day in range(8):
        store.record("nights", str(day), "me", day * 86400, day)
    await store.flush()
    await store.prune(3.5 * 86400, wall_s=1e10)
    assert await store.history("nights") == [7, 6, 5, 4]
    await store.close()


def test_a_start_on_a_full_disk_still_reads_what_a_crash_left(tmp_path):
    def run(limit, work):
        program = (
            "import asyncio, os, pathlib, resource, sys\n"
            "from wearable2mqtt.daemon.storage.store import Store\n"
            "async def main(store):\n"
            f"    {limit}; await store.open(); {work}; os._exit(0)\n"
            "asyncio.run(main(Store(pathlib.Path(sys.argv[1]))))"
        )
        return subprocess.run(
            [sys.executable, "-uc", program, tmp_path], capture_output=True, text=True
        ).stdout

    run("pass", "store.put('open_alerts', 'a', 'sos'); await store.flush()")
    (tmp_path / f"{database.FILE_NAME}-shm").unlink()
    full = "resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"
    assert run(full, "print(store.all('open_alerts'), bool(store.write_fault))") == "{'a': 'sos'} True\n"
    assert run("pass", "print(store.all('open_alerts'))") == "{'a': 'sos'}\n"
