"""The daemon's own faults reach a person, and a spoilt record loses only itself."""

import json
import shutil
import sqlite3
from contextlib import closing

from lab.rigs.daemons import cli, write_settings
from lab.rigs.house import House
from tests.support.boards import NOTIFY, modelled_fall, play, told
from wearable2mqtt.config.alerts import NOTICE_FIELDS
from wearable2mqtt.daemon.storage import database


def phones(*owners):
    return [{"plugin": "phone", "owner": owner} for owner in owners]


def test_a_dead_channel_is_told_through_one_that_works(house):
    house.faults["dead"] = "unreachable"
    house.start(alerts={"notify": phones("dead", "first")}).me.devices[0].report(battery_percent=5)
    house.wait(140)
    assert "alerts are waiting for 1. phone" in told(house, "fault")[0]["cause"]
    assert house.broker.on("wearable2mqtt/bridge/event/alert")[0]["kind"] == "fault"
    house.faults.clear()
    house.wait(100)
    assert [notice["stage"] for notice in told(house, "fault")] == ["raised", "cleared"]


def test_with_the_whole_first_line_dead_the_next_is_told_and_then_the_heartbeat_stops(house):
    house.faults["dead"] = "unreachable"
    house.start(alerts={"notify": phones("dead"), "escalate": [{"after": "1 h", "notify": phones("first")}]})
    house.me.devices[0].report(battery_percent=5)
    house.wait(140)
    assert (len(told(house, "fault")), house.hub.can_alert()) == (1, True)
    house.faults["first"] = "refuses"
    house.command(sos=True)
    house.wait(3700)
    assert not house.hub.can_alert()


def test_a_lost_broker_and_what_it_forgot_are_told(house):
    house.start(alerts=NOTIFY).wait(5)
    house.broker.set_connected(False, forgets=True)
    house.wait(140)
    house.broker.set_connected(True)
    house.wait(140)
    causes = [notice["cause"] for notice in told(house, "fault") if notice["open"]]
    assert ["cannot be reached" in causes[0], "switch on its persistence" in causes[1]] == [True, True]


def test_a_spoilt_gesture_model_is_told(house):
    (house.folder / "data/gestures").mkdir()
    (house.folder / "data/gestures/me.gestures").write_text("no model")
    house.start(alerts=NOTIFY).wait(140)
    assert "the taught gestures of me do not work" in told(house, "fault")[0]["cause"]


def spoilings(document):
    """Its text cut short, another type, and each key misspelt or given another type."""
    yield from (json.dumps(document)[:-2], "[7]", b"\xff\xfe")

    def variants(value, depth=0):
        for key, item in value.items() if isinstance(value, dict) and depth < 3 else ():
            yield {f"x{each}" if each == key else each: own for each, own in value.items()}
            yield value | {key: [None]}
            yield from (value | {key: inner} for inner in variants(item, depth + 1))

    yield from map(json.dumps, list(variants(document))[:: 3 if len(json.dumps(document)) < 3000 else 40])


def test_any_one_spoilt_record_leaves_the_daemon_running_and_an_open_sos_open(
    house, tmp_path_factory, monkeypatch, caplog
):
    table, impact_s = modelled_fall()
    house.faults["first"] = "unreachable"
    play(house, table).until(impact_s + 70)
    house.command(sos=True, snooze="1 h", heart_mode="ppg")
    house.stop()
    with closing(sqlite3.connect(house.hub.store.path)) as connection:
        rows = connection.execute("SELECT * FROM current").fetchall()
    assert {"day", "detectors", "open_alerts", "outbox", "snooze", "watch", "watched"} <= {
        row[0] for row in rows
    }
    for collection, key, text in {
        row[0]: row for row in rows if '"fall"' not in row[2] or row[0] == "detectors"
    }.values():
        for spoilt in spoilings(json.loads(text)):
            other = House(
                shutil.copytree(house.folder, tmp_path_factory.mktemp("copy") / "home"), monkeypatch
            )
            with (
                closing(other),
                closing(sqlite3.connect(other.folder / "data" / database.FILE_NAME)) as connection,
            ):
                with connection:
                    connection.execute("REPLACE INTO current VALUES (?, ?, ?)", (collection, key, spoilt))
                other.start(**house.settings).wait(2)
                assert (other.state["sos"], ("sos", "raised") in other.notices()) == (True, True), spoilt
                assert other.hub.store.damaged_file is None
                if spoilt == "[7]" and collection not in ("mqtt", "last_known"):  # Read only when needed.
                    assert f"record of {collection} was spoilt" in str(other.hub.problems())
            assert "Traceback" not in caplog.text, (collection, spoilt)


def test_an_open_sos_is_salvaged_from_a_file_that_is_damaged_elsewhere(house):
    house.start(alerts=NOTIFY).command(sos=True)
    house.stop()
    with closing(sqlite3.connect(path := house.hub.store.path)) as connection:
        (page,) = connection.execute("SELECT rootpage FROM sqlite_master WHERE name = 'history'").fetchone()
    with path.open("r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xa5" * 200)
    house.start(**house.settings).wait(140)
    assert house.state["sos"]
    assert "the database was damaged" in told(house, "fault")[0]["cause"]


def test_a_failed_migration_leaves_the_file_as_it_was(house, monkeypatch):
    house.start(alerts=NOTIFY).command(sos=True)
    house.stop()
    before = house.hub.store.path.read_bytes()
    monkeypatch.setattr(database, "MIGRATIONS", (*database.MIGRATIONS, "DELETE FROM current;", "NO SQL;"))
    house.start(**house.settings).wait(5)
    assert (house.state["sos"], "cannot be written" in house.hub.problems()[0]) == (True, True)
    house.stop()
    assert (house.hub.store.path.read_bytes(), house.hub.store.damaged_file) == (before, None)


def test_check_warns_of_a_bad_scheme_program_or_placeholder_and_still_passes(house):
    notify = [
        {"plugin": "notify", "url": "ntfyy://secret-topic"},
        {"plugin": "command", "args": ["no-such-program"]},
        {"plugin": "mqtt", "topic": "t", "payload": "{message} {wearer_nam}"},
    ]
    done = cli(
        "check", "-c", write_settings(house.folder / "check", "mqtt://127.0.0.1:1", alerts={"notify": notify})
    )
    assert (done.returncode, len(done.stderr.splitlines()), "secret" in done.stderr) == (0, 3, False)
    for words in ("does not accept this address", "no such program", "did you mean 'wearer_name'"):
        assert words in done.stderr
    house.start(alerts=NOTIFY).command(sos=True)
    house.wait(1)
    assert house.received["first"][0].keys() - {"at_s"} == set(NOTICE_FIELDS)
