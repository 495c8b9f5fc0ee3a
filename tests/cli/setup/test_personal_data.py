import json
import os
import shutil
import sqlite3
import stat
import zipfile
from contextlib import closing

import pytest
from typer.testing import CliRunner

from lab.rigs.daemons import DaemonProcess, Subscriber, cli, wait_until, write_settings
from lab.rigs.mosquitto import Mosquitto, free_port
from wearable2mqtt.cli.app import build_app
from wearable2mqtt.daemon.features.web import sessions
from wearable2mqtt.daemon.storage import database
from wearable2mqtt.errors import InputError

# One id begins with the other, and one is also the key of the daemon's own row.
GONE, KEPT = "granny", "granny_2"
WEARERS = {wearer: {"devices": [{"plugin": "simulated"}]} for wearer in (GONE, KEPT, "retained")}


@pytest.fixture(scope="module")
def lived_in(tmp_path_factory):
    """What a real daemon stored and retained, with alerts open, closed and undelivered."""
    folder = tmp_path_factory.mktemp("lived_in")
    dead_end = {"plugin": "webhook", "url": f"http://127.0.0.1:{free_port()}"}
    with Mosquitto(folder / "broker") as broker, Subscriber(broker.port) as subscriber:
        config = write_settings(folder, broker.url, wearers=WEARERS, alerts={"notify": [dead_end]})
        with DaemonProcess(config):
            for wearer in WEARERS:
                subscriber.wait(f"wearable2mqtt/{wearer}", link=True)
                subscriber.publish(f"wearable2mqtt/{wearer}/set", {"snooze": "1 h", "sos": True})
                subscriber.wait(f"wearable2mqtt/{wearer}", sos=True)
            refusal = cli("erase", GONE, "--yes", "-c", config)
            live_export = cli("export", GONE, "-c", config, "--out", folder / "live.zip")
        return folder / "data", retained(broker), refusal, live_export


@pytest.fixture
def home(tmp_path, lived_in, mosquitto, subscriber):
    shutil.copytree(lived_in[0], tmp_path / "data")
    for topic, payload in lived_in[1].items():
        subscriber.publish(topic, payload, retain=True)
    with closing(database.open_database(tmp_path / "data/wearable2mqtt.db")) as connection:
        database.write(connection, [database.CurrentRow(sessions.COLLECTION, "a1b2", "1.8e9")], ())
    (tmp_path / "data/gestures").mkdir(exist_ok=True)
    for name in (f"{GONE}.gestures", f".{GONE}.gestures.12.part", f"{KEPT}.gestures"):
        (tmp_path / "data/gestures" / name).write_text(f"model of {name}")
    for wearer, placement in ((GONE, "wrist"), (KEPT, "waist")):
        (folder := tmp_path / f"data/falls/{wearer}/20260610T120000Z").mkdir(parents=True)
        (folder / f"{placement}.acc.csv.gz").write_text(f"fall of {wearer}")
    (tmp_path / "data/wearable2mqtt.db.damaged-1").write_text(f"{GONE} and {KEPT}")
    return write_settings(tmp_path, mosquitto.url, wearers=WEARERS)


def retained(broker):
    with Subscriber(broker.port) as late:
        late.publish("end", "end")
        wait_until(lambda: late.on("end"))
        return {message.topic: message.payload for message in late.messages if message.retained}


def run(config, *arguments, typed=None):
    return CliRunner().invoke(build_app(), [*map(str, arguments), "-c", str(config)], typed)


def exported(config, *who):
    out = config.with_name(f"{len(list(config.parent.iterdir()))}.zip")
    assert run(config, "export", *who, "--out", out).exit_code == 0
    assert stat.S_IMODE(out.stat().st_mode) == 0o600
    with zipfile.ZipFile(out) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    return json.loads(files.pop("data.json")), files


def traces(config, wearer):
    files = (path for path in (config.parent / "data").rglob("*") if path.is_file())
    contents = {path.name: path.name.encode() + path.read_bytes() for path in files}
    return [name for name, data in contents.items() if wearer.encode() in data.replace(KEPT.encode(), b"")]


def test_a_running_daemon_stops_an_erasure_but_not_an_export(lived_in):
    *_, refusal, live_export = lived_in
    assert (refusal.returncode, live_export.returncode) == (2, 0)
    assert "nothing was erased" in refusal.stderr
    assert "stop it first" in refusal.stderr


def test_an_export_holds_all_about_one_wearer_and_nothing_about_another(home):
    data, files = exported(home, GONE)
    assert data["format"] == 1
    assert {"alerts", "open_alerts", "outbox", "snooze", "day", "detectors"} <= data["wearers"][GONE].keys()
    assert json.loads(data["retained_topics"][f"wearable2mqtt/{GONE}"])["sos"]
    assert f"model of {GONE}.gestures".encode() in files.values()
    assert files[f"falls/{GONE}/20260610T120000Z/wrist.acc.csv.gz"] == f"fall of {GONE}".encode()
    assert KEPT not in f"{data}{files}"
    everyone, files = exported(home, "--all")
    assert everyone["wearers"].keys() == WEARERS.keys()
    assert "damaged/wearable2mqtt.db.damaged-1" in files


def test_erasing_leaves_no_trace_of_one_wearer_and_all_of_the_others(home, mosquitto):
    before, topics = exported(home, KEPT), retained(mosquitto).keys()
    assert run(home, "erase", GONE, typed="\n").exit_code == 1
    assert len(traces(home, GONE)) == 5
    assert run(home, "erase", GONE, typed="yes\n").exit_code == 0
    assert traces(home, GONE) == []
    assert exported(home, KEPT) == before
    assert topics - retained(mosquitto).keys() == {
        f"wearable2mqtt/{GONE}",
        f"wearable2mqtt/{GONE}/availability",
        f"homeassistant/device/wearable2mqtt_{GONE}/config",
    }
    assert run(home, "erase", "retained", "--yes").exit_code == 0
    with closing(sqlite3.connect(home.parent / "data/wearable2mqtt.db")) as connection:
        assert connection.execute("SELECT 1 FROM current WHERE collection = 'mqtt'").fetchall()


@pytest.mark.parametrize("damaged", [False, True])
def test_erasing_everyone_leaves_no_file_and_only_others_topics(home, mosquitto, subscriber, damaged):
    subscriber.publish("zigbee2mqtt/lamp", "on", retain=True)
    if damaged:
        (home.parent / "data/wearable2mqtt.db").write_text("not a database" * 100)
        assert "only --all" in str(run(home, "erase", GONE, "--yes").exception)
    assert run(home, "erase", "--all", "--yes").exit_code == 0
    assert [path for path in (home.parent / "data").rglob("*") if path.is_file()] == []
    assert list(retained(mosquitto)) == ["zigbee2mqtt/lamp"]


def test_someone_who_left_the_settings_is_erased_even_if_the_broker_is_away_at_first(home, mosquitto):
    others = {KEPT: {"devices": [{"plugin": "no longer installed"}]}}
    write_settings(home.parent, f"mqtt://127.0.0.1:{free_port()}", wearers=others)
    assert "all but the retained topics is erased" in str(run(home, "erase", GONE, "--yes").exception)
    assert exported(home, GONE)[0]["wearers"] == {}
    write_settings(home.parent, mosquitto.url, wearers=others)
    assert run(home, "erase", GONE, "--yes").exit_code == 0
    assert f"wearable2mqtt/{GONE}" not in retained(mosquitto)
    assert traces(home, GONE) == []


@pytest.mark.parametrize("shared_model", [False, True])
def test_a_model_named_in_the_settings_goes_unless_another_wearer_uses_it(home, mosquitto, shared_model):
    (model := home.with_name("own.gestures")).write_text("model")
    users = (GONE, KEPT) if shared_model else (GONE,)
    write_settings(home.parent, mosquitto.url, wearers={who: {"gestures": model.name} for who in users})
    output = run(home, "erase", GONE, "--yes").output
    assert model.exists() == shared_model
    assert ("another wearer uses it" if shared_model else "take the `gestures` line") in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("erase", "--yes"), "either"),
        (("erase", "", "--yes"), "either"),
        (("erase", GONE, "--all", "--yes"), "either"),
        (("erase", "grany", "--yes"), "did you mean 'granny'"),
        (("erase", "../x", "--yes"), "not safe"),
        (("erase", GONE), "give --yes"),
        (("export", GONE, "--out", "wearable2mqtt.yaml"), "exists"),
        (("export", GONE, "--out", "no/such/folder.zip"), "nothing was exported"),
    ],
)
def test_a_slip_loses_nothing(home, monkeypatch, arguments, message):
    monkeypatch.chdir(home.parent)
    error = run(home, *arguments).exception
    assert isinstance(error, InputError)
    assert message in str(error)
    assert len(traces(home, GONE)) == 5
    assert GONE in home.read_text()


def test_a_database_from_a_newer_version_is_left_alone(home):
    with closing(sqlite3.connect(home.parent / "data/wearable2mqtt.db")) as connection:
        connection.execute(f"PRAGMA user_version = {len(database.MIGRATIONS) + 1}")
    assert "newer" in str(run(home, "erase", GONE, "--yes").exception)
    assert len(traces(home, GONE)) == 5


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can stand in for sudo")
def test_under_sudo_the_data_stays_the_services_and_the_export_becomes_the_users(home, monkeypatch):
    data, service, user = home.parent / "data", 54321, 54322
    for path in data.rglob("*"):
        os.chown(path, service, service)
    monkeypatch.setenv("SUDO_UID", str(user))
    monkeypatch.setenv("SUDO_GID", str(user))
    exported(home, GONE)
    assert run(home, "erase", GONE, "--yes").exit_code == 0
    assert database.read_history(data, "alerts")
    assert {path.stat().st_uid for path in data.rglob("*")} == {service}
    assert next(home.parent.glob("*.zip")).stat().st_uid == user
