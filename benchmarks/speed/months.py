"""The daemon on a clock that skips every wait: what a day writes, and what thirty bad ones leave behind."""

import asyncio
import contextlib
import logging
import os
from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from benchmarks.speed.figures import Figure
from benchmarks.speed.signals import RATE_HZ
from lab.rigs.days import DAY_S, GESTURE, PACKET_S, Life, charging, sleeping
from lab.rigs.house import House
from lab.rigs.soak import FULL_DAYS, Soak
from lab.rigs.usage import Usage
from wearable2mqtt.daemon import daemon
from wearable2mqtt.daemon.core.entities import EVENTS, GESTURE_EVENT

_TEN_MINUTES = [("walk", 60), ("wake", 60), *GESTURE, ("rest", 100)] + [("wake", 30), ("rest", 90)] * 3
BUSY_DAY = [*_TEN_MINUTES * 90, *charging(3600), *sleeping(8 * 3600)]
WRITEBACK_S = 30
SOAK_DAYS = 30
SETTLED_DAY = 10
"""By then the history has begun to be pruned, and the detectors have learned what they keep."""


@contextlib.contextmanager
def _house() -> Iterator[House]:
    """In the current folder, since /tmp may not be a disk. The log goes there too."""
    with TemporaryDirectory(dir=Path.cwd()) as scratch, pytest.MonkeyPatch.context() as patches:
        Path(scratch, "data").mkdir()
        with contextlib.closing(House(Path(scratch), patches)) as house:
            yield house


def day() -> Iterator[Figure]:
    with _house() as house, _logging_to(house.folder / "data" / "log"):
        life = Life(house, 0, RATE_HZ)
        rule = {"when": {"gesture": "double_twist"}, "do": [{"plugin": "mqtt", "topic": "lamp/set"}]}
        house.start(me={"devices": [{"plugin": "wristband"}]}, detectors=True, rules=[rule])
        before_mb = Usage().written_mb()
        house.run(asyncio.wait([house.loop.create_task(each) for each in (life.act(BUSY_DAY), _sync(house))]))
        written_mb = Usage().written_mb() - before_mb
    if not written_mb:
        raise RuntimeError("no write was counted; run this in a folder on a disk")
    changes = _state_changes(house)
    yield Figure("written to the disk, with the log", written_mb, "MB", at_most=5)
    yield Figure("state changes of all entities", changes.total(), at_most=20_000)
    for key, count in changes.most_common(3):
        yield Figure(f"of which {key}", count)


def soak() -> Iterator[Figure]:
    with _house() as house, _logging_to(Path(os.devnull)), pytest.MonkeyPatch.context() as patches:
        # A third less work. The detectors still take every second.
        patches.setattr(daemon, "TICK_EVERY_S", PACKET_S)
        run = Soak(house, FULL_DAYS)
        for number in range(1, SOAK_DAYS + 1):
            run.live_a_day()
            print(f"  day {number}: {run.censuses[-1]}", flush=True)
        run.recover()
        problems = house.hub.problems()
    kinds, settled, last = Counter(run.raised.values()), run.censuses[SETTLED_DAY - 1], run.censuses[-1]
    print(f"  faults: {dict(run.faults)}\n  alerts: {dict(kinds)}\n  events: {dict(run.events)}")
    yield Figure("falls alerted", kinds["fall"], at_least=SOAK_DAYS)
    yield Figure(f"alerts lost, of {len(run.raised):,} to each of three channels", run.lost_alerts, at_most=0)
    yield Figure("problems reported at the end", len(problems), at_most=0)
    # The history holds a week of alerts, and some weeks have more.
    allowed = {"memory_mb": 2, "allocations": 1000, "database_kb": 100, "history_rows": 60}
    for name, before, after in zip(last._fields, settled, last, strict=True):
        yield Figure(
            f"growth of {name} since day {SETTLED_DAY}", after - before, at_most=allowed.get(name, 0)
        )


@contextlib.contextmanager
def _logging_to(path: Path) -> Iterator[None]:
    log = logging.getLogger("wearable2mqtt")
    with contextlib.closing(logging.FileHandler(path)) as handler:
        handler.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
        log.setLevel(logging.INFO)
        log.addHandler(handler)
        yield
        log.removeHandler(handler)


async def _sync(house: House) -> None:
    """As the kernel would in real time. Otherwise a page that changed all day would count only once."""
    for _ in range(DAY_S // WRITEBACK_S):
        await asyncio.sleep(WRITEBACK_S)
        for file in filter(Path.is_file, house.folder.joinpath("data").iterdir()):
            with file.open("rb") as opened:
                os.fsync(opened.fileno())


def _state_changes(house: House) -> Counter[str]:
    """Each changed value of the state, and each event that has an entity."""
    states: list[dict[str, object]] = [{}, *house.broker.on("wearable2mqtt/me")]
    changes = Counter(key for old, new in pairwise(states) for key, _ in new.items() - old.items())
    for entity in (*EVENTS, GESTURE_EVENT):
        changes[f"{entity.key} events"] = len(house.broker.on(f"wearable2mqtt/me/event/{entity.key}"))
    return changes
