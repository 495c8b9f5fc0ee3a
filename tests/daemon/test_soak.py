import asyncio
import contextlib
import socket
from collections import Counter
from pathlib import Path

from lab.rigs.daemons import write_settings
from lab.rigs.soak import SHORT_DAYS, Soak
from lab.rigs.usage import Usage
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.mqtt import link
from wearable2mqtt.daemon.settings.file import load_settings

DAYS = 4
OUTAGES = 30


def test_days_of_every_fault_lose_no_alert_and_leave_nothing_behind(house, caplog):
    caplog.set_level("CRITICAL")  # pytest keeps every record, which would look like a leak.
    soak = Soak(house, SHORT_DAYS)
    for _ in range(DAYS):
        soak.live_a_day()
    assert len(soak.faults) == 7
    assert set(soak.faults.values()) == {DAYS}
    kinds = Counter(soak.raised.values())
    assert (kinds["fall"], kinds["sos"]) == (DAYS, 6 * DAYS)
    assert min(kinds["doffed"], kinds["signal_lost"], soak.events["rule"]) > 0
    assert soak.lost_alerts == 0
    assert (house.hub.problems(), house.hub.store.all("outbox")) == ([], {})
    assert (house.state["worn"], house.state["activity"], house.state["alert"]) == (True, "still", None)

    early, last = soak.censuses[1], soak.censuses[-1]
    assert (last.descriptors, last.tasks) == (early.descriptors, early.tasks)
    assert last.allocations - early.allocations < 1000
    assert last.database_kb < early.database_kb + 100
    assert 0 < last.history_rows < len(soak.raised) / 2


async def test_real_broker_restarts_and_cut_links_leak_no_descriptor_or_task(
    tmp_path, mosquitto, monkeypatch
):
    monkeypatch.setattr(link, "pauses_s", lambda *_: iter(lambda: 0.02, None))
    wearers = {"me": {"devices": [{"plugin": "mqtt", "topic": "samples"}]}}
    async with Daemon(load_settings(write_settings(tmp_path, mosquitto.url, wearers=wearers))) as daemon:
        hub, held = daemon.hub, []
        me, came_up = hub.wearers["me"], asyncio.Event()
        hub.broker.came_up.connect(came_up.set)
        await until(lambda: hub.broker.connected)
        for outage in range(OUTAGES):
            came_up.clear()
            if outage % 2:
                cut_links_to(mosquitto.port)
            else:
                mosquitto.stop()
            await hub.commands.run(me, {"sos": True, "acknowledge": True})
            if not outage % 2:
                await asyncio.sleep(0.05)  # Long enough for some attempts to be refused.
                await asyncio.to_thread(mosquitto.start)
            await came_up.wait()
            await until(lambda: not (hub.store.all("outbox") or len(hub.tasks)))
            await until(lambda: hub.links.of_wearers["me"].connected)
            held.append((Usage().descriptors(), len(asyncio.all_tasks())))
    for counts in zip(*held, strict=True):
        assert min(counts[-4:]) <= min(counts[2:6])


def cut_links_to(port):
    for number in [int(each.name) for each in Path("/proc/self/fd").iterdir() if each.is_socket()]:
        with contextlib.suppress(OSError), socket.fromfd(number, socket.AF_INET, socket.SOCK_STREAM) as each:
            if each.getpeername() == ("127.0.0.1", port):
                each.shutdown(socket.SHUT_RDWR)


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)
