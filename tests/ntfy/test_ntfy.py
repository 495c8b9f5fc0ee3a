"""Against a real ntfy server: `script/test --ntfy`."""

import json
import os
import socket
import subprocess
import urllib.request

import pytest

from lab.rigs.daemons import COMMAND, DaemonProcess, wait_until, write_settings
from lab.rigs.mosquitto import free_port

pytestmark = pytest.mark.ntfy
STATE = "wearable2mqtt/me"


class Ntfy:
    def __init__(self, port):
        self.host = f"127.0.0.1:{port}"

    def read(self, topic, count=1):
        def messages():
            with urllib.request.urlopen(f"http://{self.host}/{topic}/json?poll=1&since=all") as response:
                return [json.loads(line) for line in response]

        wait_until(lambda: len(messages()) >= count, what=f"{count} on {topic}")
        return messages()

    def press(self, message, label):
        """As the phone app does."""
        (button,) = (each for each in message["actions"] if each["label"] == label)
        assert button["action"] == "http"
        assert button["url"].startswith(f"http://{self.host}/")
        request = urllib.request.Request(
            button["url"],
            button["body"].encode(),
            button.get("headers", {}),
            method=button.get("method", "POST"),
        )
        urllib.request.urlopen(request).close()


@pytest.fixture
def ntfy(tmp_path):
    server, empty = Ntfy(port := free_port()), tmp_path / "ntfy.yml"
    empty.touch()
    command = [os.environ["NTFY_SERVER"], "serve", "--config", empty, "--listen-http", server.host]
    command += ["--base-url", f"http://{server.host}", "--cache-file", tmp_path / "ntfy.db"]
    command += ["--visitor-request-limit-burst", "100000"]  # For this test's own polling.

    def listens():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen(command) as process:
        try:
            wait_until(listens)
            yield server
        finally:
            process.kill()


@pytest.fixture
def settings(tmp_path, mosquitto, ntfy):
    mum = {
        "name": "Zoë",
        "address": "1 Mill Lane",
        "phone": "+44 1632 960 001",
        "note": "The key is with the porter",
    }
    alerts = {
        "contacts": {name: {"notify": [f"ntfy://{ntfy.host}/{name}"]} for name in ("anna", "ben")},
        "notify": [{"plugin": "notify", "url": f"ntfy://{ntfy.host}/plain"}],
    }
    devices = {"devices": [{"plugin": "mqtt", "topic": "samples"}]}
    return write_settings(tmp_path, mosquitto.url, wearers={"me": mum | devices}, alerts=alerts)


def test_a_button_closes_an_sos_and_the_other_contact_is_told(ntfy, settings, subscriber):
    with DaemonProcess(settings) as daemon:
        subscriber.wait(STATE, sos=False)
        subscriber.publish(f"{STATE}/set", {"sos": True})
        (first,), (plain,) = ntfy.read("anna"), ntfy.read("plain")
        assert (first["priority"], first["title"]) == (5, "SOS: Zoë")
        assert first["message"].startswith("Zoë is calling for help")
        assert all(each in first["message"] for each in ("1 Mill Lane", "+44 1632 960 001", "porter"))
        assert [each["label"] for each in first["actions"]] == ["I am going", "False alarm", "Call"]
        assert (plain["priority"], [each["url"] for each in plain["actions"]]) == (5, ["tel:+441632960001"])

        ntfy.press(first, "I am going")
        told = ntfy.read("ben", 2)[1]
        assert (told["title"], told["priority"], told.get("actions")) == ("Anna is going: Zoë", 2, None)
        wait_until(lambda: not subscriber.last(STATE)["sos"])

        # The server replays Anna's answer after a restart. Only Ben's, given meanwhile, is about this one.
        subscriber.publish(f"{STATE}/set", {"sos": True})
        second = ntfy.read("ben", 3)[2]
        daemon.stop()
        ntfy.press(first, "I am going")
        ntfy.press(second, "False alarm")
        daemon.start()
        wait_until(lambda: ntfy.read("anna")[-1]["title"] == "False alarm: Zoë")
        assert ntfy.read("anna")[-1]["message"].startswith("Ben answered as a false alarm")


def test_a_drill_waits_for_each_contact_and_names_who_did_not_answer(ntfy, settings):
    with DaemonProcess(settings):
        command = [COMMAND, "alerts", "test", "--wait", "15", "-c", settings]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as drill:
            (message,) = ntfy.read("anna")
            assert (message["priority"], message["message"][:22]) == (5, "Anna, this is a drill.")
            ntfy.press(message, "I got it")
            lines = drill.communicate()[0].splitlines()
    assert (lines[-2:], drill.returncode) == (["answered  1. Anna by ntfy", "NO ANSWER  2. Ben by ntfy"], 1)
