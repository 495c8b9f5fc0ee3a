"""The daemon as a process, with a real Mosquitto."""

import contextlib
import json
import signal
import socket
import subprocess
import urllib.request

import pytest
import trustme

from lab.rigs.daemons import DaemonProcess, Subscriber, cli, wait_until, write_settings
from lab.rigs.mosquitto import Mosquitto, free_port
from wearable2mqtt import __version__

ABSENT_BAND = {"devices": [{"plugin": "polar", "address": "A0:9E:1A:00:00:01"}]}
BRIDGE = "wearable2mqtt/bridge/state"


def test_online_comes_first_a_retained_command_is_ignored_and_sigterm_says_offline(
    tmp_path, mosquitto, subscriber
):
    subscriber.publish("wearable2mqtt/me/set", {"sos": True}, retain=True)
    settings = write_settings(tmp_path, mosquitto.url, wearers={"me": ABSENT_BAND})
    with DaemonProcess(settings) as daemon:
        wait_until(lambda: "Ignoring the retained command" in daemon.log)
        second = cli("run", "-c", settings)
        assert (second.returncode, "already running" in second.stderr) == (2, True)
        assert daemon.stop() == 0
    subscriber.wait(BRIDGE, state="offline")
    assert subscriber.messages[1][:2] == (BRIDGE, {"state": "online"})
    assert not subscriber.on("wearable2mqtt/me/event/alert")


def test_tls_and_a_password(tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    subprocess.run(["mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "pi", "007bond"], check=True)
    config = (
        f"certfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.pem\npassword_file {tmp_path}/passwords"
    )

    def log_in(client):
        client.tls_set(str(tmp_path / "ca.pem"))
        client.username_pw_set("pi", "007bond")

    with Mosquitto(tmp_path / "broker", config) as broker, Subscriber(broker.port, log_in) as subscriber:
        for mqtt, logged in [
            ({"password": "007bond"}, "CERTIFICATE_VERIFY_FAILED"),
            ({"password": "007wrong", "ca_file": "ca.pem"}, "Not authorized"),
            ({"password": "007bond", "ca_file": "ca.pem"}, "Connected to the broker"),
        ]:
            assert not subscriber.messages
            url = f"mqtts://pi@127.0.0.1:{broker.port}"
            settings = write_settings(
                tmp_path, url, mqtt=mqtt, log_level="debug", wearers={"me": ABSENT_BAND}
            )
            with DaemonProcess(settings) as daemon:
                wait_until(lambda logged=logged: logged in daemon.log)
        subscriber.wait(BRIDGE, state="online")
        assert "007bond" not in daemon.log


def test_sighup_reloads_the_settings_and_a_broken_file_leaves_them(tmp_path, mosquitto, subscriber):
    def write(gesture, **more):
        rules = [{"when": {"gesture": gesture}, "do": [{"plugin": "mqtt", "topic": "lamp"}]}]
        return write_settings(tmp_path, mosquitto.url, rules=rules, **{"wearers": {"me": ABSENT_BAND}} | more)

    def announced():
        config = subscriber.last("homeassistant/device/wearable2mqtt_me/config")
        return config and config["components"]["event_gesture"]["event_types"]

    with DaemonProcess(settings := write("shake")) as daemon:
        wait_until(lambda: announced() == ["shake"])
        settings.write_text("rules: [")
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: "The old settings stay in force" in daemon.log)
        assert announced() == ["shake"]
        write("double_twist")
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: announced() == ["double_twist"])
        write("shake", wearers={"you": {"devices": [{"plugin": "simulated"}]}}, timezone="Asia/Tokyo")
        daemon.process.send_signal(signal.SIGHUP)
        subscriber.wait("wearable2mqtt/you", link=True)
        wait_until(lambda: subscriber.last("wearable2mqtt/me") == "")
        wait_until(lambda: "Changes to timezone take effect at the next restart" in daemon.log)
        assert "added you; changed rules; removed me" in daemon.log


def test_with_no_wearers_it_starts_and_serves_its_page(tmp_path, mosquitto, subscriber):
    settings = write_settings(tmp_path, mosquitto.url, web={"port": (port := free_port())})
    with DaemonProcess(settings):
        subscriber.wait("wearable2mqtt/bridge/health", problems=[])
        with urllib.request.urlopen(f"http://127.0.0.1:{port}/") as page:
            assert b"Nobody is set up yet" in page.read()
        assert cli("status", "--once", "--config", settings).returncode == 0
        assert "add one to the settings" in cli("alerts", "test", "--config", settings).stderr


def test_systemd_and_the_heartbeat_hear_that_it_is_alive(tmp_path, hook):
    alerts = {
        "heartbeat": {"url": hook.url + "/beat", "every": 1},
        "notify": [{"plugin": "command", "args": "true"}],
    }
    settings = write_settings(
        tmp_path, f"mqtt://127.0.0.1:{free_port()}", wearers={"me": ABSENT_BAND}, alerts=alerts
    )
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := f"\0wearable2mqtt-test-{free_port()}")
        systemd.settimeout(30)
        with DaemonProcess(settings, env={"NOTIFY_SOCKET": "@" + address[1:], "WATCHDOG_USEC": "1000000"}):
            assert {systemd.recv(99) for _ in range(3)} == {b"READY=1", b"WATCHDOG=1"}
            wait_until(lambda: len(hook.requests) >= 2)
        while (message := systemd.recv(99)) == b"WATCHDOG=1":
            pass
        assert message == b"STOPPING=1"


def test_two_hubs_share_a_broker(tmp_path, mosquitto, subscriber):
    def hub(name):
        return DaemonProcess(
            write_settings(tmp_path / name, mosquitto.url, mqtt={"hub": name}, wearers={name: ABSENT_BAND})
        )

    with hub("east"):
        with hub("west"):
            subscriber.wait("wearable2mqtt/west")
        subscriber.wait("wearable2mqtt/bridge/west/state", state="offline")
        assert subscriber.on("wearable2mqtt/bridge/east/state") == [{"state": "online"}]
        east = subscriber.wait("homeassistant/device/wearable2mqtt_east/config")
        assert "west" not in json.dumps(east)


@pytest.mark.parametrize("running", [False, True])
def test_a_drill_says_which_channels_worked(tmp_path, mosquitto, hook, running):
    hook.status_for = lambda path: 500 if path == "/bad" else 200
    notify = [{"plugin": "webhook", "url": hook.url + path} for path in ("/good", "/bad")]
    alerts = {"notify": notify[:1], "escalate": [{"after": "1 h", "notify": notify[1:]}]}
    # Deeper than a Unix socket's path may be.
    settings = write_settings(
        tmp_path / ("deep" * 30), mosquitto.url, wearers={"me": ABSENT_BAND}, alerts=alerts
    )
    with DaemonProcess(settings) if running else contextlib.nullcontext():
        drill = cli("alerts", "test", "-c", settings)
    assert [line[:10] for line in drill.stdout.splitlines()[-3:]] == [
        "worked  th",
        "worked  1.",
        "FAILED  2.",
    ]
    assert ("not running" in drill.stdout, drill.returncode) == (not running, 1)
    assert [json.loads(request.body)["title"][:5] for request in hook.requests] == ["DRILL"] * 2


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_bad_setting_gives_one_line_and_exit_2(tmp_path, command):
    result = cli(command, "--config", write_settings(tmp_path, "mqtt://127.0.0.1:1", werers={}))
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "did you mean 'wearers'" in result.stderr


def test_the_version():
    assert cli("--version").stdout == f"wearable2mqtt {__version__}\n"


@pytest.mark.parametrize("command", ["run", "check"])
def test_a_bad_recording_gives_its_line_and_exit_2(tmp_path, command):
    (tmp_path / "wrist.acc.csv").write_text("time,x,y,z\n0,0,0,1\n1,zero,0,1\n2,0,0,1\n")
    wearers = {"me": {"devices": [{"plugin": "replay", "path": "."}]}}
    result = cli(
        command, "--config", write_settings(tmp_path, "mqtt://127.0.0.1:1", wearers=wearers), timeout=60
    )
    assert (result.returncode, result.stderr.count("\n")) == (2, 1)
    assert "wrist.acc.csv, line 3" in result.stderr


def test_check_doubts_a_misspelt_gesture_and_minutes_written_as_seconds(tmp_path):
    rules = [{"when": {"gesture": "double_twsit"}, "do": [{"plugin": "mqtt", "topic": "lamp"}]}]
    settings = write_settings(
        tmp_path, "mqtt://127.0.0.1:1", wearers={"me": ABSENT_BAND}, rules=rules, alerts={"repeat": 3}
    )
    result = cli("check", "-c", settings)
    assert (result.returncode, result.stderr.count("\n")) == (0, 2)
    assert "did you mean 'double_twist'" in result.stderr
    assert "write `3 min`" in result.stderr


def test_check_knows_a_satellites_settings(tmp_path):
    settings = write_settings(tmp_path, "mqtt://127.0.0.1:1", satellites={"room": "bathroom"})
    assert "a satellite in bathroom" in cli("check", "-c", settings).stdout


def test_a_home_made_ca_without_key_usage_is_trusted_and_still_checks_the_name(tmp_path):
    """Made as the mosquitto-tls manual shows. Python 3.13 refuses such a CA by default."""
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1")
    key = "-newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
    for words in (
        f"req -new -x509 -extensions v3_ca {key} -keyout ca.key -out ca.pem -subj /CN=home",
        f"req -new {key} -keyout server.key -out server.csr -subj /CN=broker",
        "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -CAcreateserial -extfile names -out server.pem",
    ):
        subprocess.run(["openssl", *words.split()], cwd=tmp_path, check=True, capture_output=True)
    config = f"allow_anonymous true\ncertfile {tmp_path}/server.pem\nkeyfile {tmp_path}/server.key"
    with Mosquitto(tmp_path / "broker", config) as broker:
        for host, logged in (("localhost", "Hostname mismatch"), ("127.0.0.1", "Connected to the broker")):
            settings = write_settings(tmp_path, f"mqtts://{host}:{broker.port}", mqtt={"ca_file": "ca.pem"})
            with DaemonProcess(settings) as daemon:
                wait_until(lambda logged=logged: logged in daemon.log)


def test_the_heartbeat_stops_while_no_alert_could_be_delivered(tmp_path, mosquitto, subscriber, hook):
    hook.status_for = lambda path: 200 if path == "/beat" else 503
    alerts = {
        "heartbeat": {"url": hook.url + "/beat", "every": 1},
        "notify": {"plugin": "webhook", "url": hook.url},
    }

    def paths():
        return [request.path for request in hook.requests]

    with DaemonProcess(write_settings(tmp_path, mosquitto.url, wearers={"me": ABSENT_BAND}, alerts=alerts)):
        wait_until(paths)
        subscriber.publish("wearable2mqtt/me/set", {"sos": True})
        wait_until(lambda: paths().count("/") == 3)
        assert paths()[-2:] == ["/", "/"]
        hook.status_for = lambda path: 200
        wait_until(lambda: paths()[-1] == "/beat")
