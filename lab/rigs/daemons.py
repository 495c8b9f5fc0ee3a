"""The daemon as a process, and a subscriber that watches it."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import paho.mqtt.client as paho

COMMAND = str(Path(sys.executable).with_name("wearable2mqtt"))


def wait_until(condition, timeout_s=60, what="the condition"):
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)
    return result


def write_settings(folder, broker_url, **settings):
    """JSON is YAML. The page is off unless asked for, and the broker is always the test's own."""
    settings = {"data_dir": "data", "web": {"enabled": False}} | settings
    settings["mqtt"] = {"url": broker_url} | settings.get("mqtt", {})
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / "wearable2mqtt.yaml"
    path.write_text(json.dumps(settings, indent=1, default=str))
    return path


def cli(*arguments, env=None, **options):
    environment = os.environ | (env or {})
    return subprocess.run(
        [COMMAND, *map(str, arguments)], capture_output=True, text=True, env=environment, **options
    )


class DaemonProcess:
    """Entering waits until it runs. Leaving stops it, and fails on a traceback in its log."""

    def __init__(self, settings_path, env=None, command=(COMMAND, "run"), ready="is running"):
        self.settings_path, self._ready = settings_path, ready
        self._command = [*command, "--config", str(settings_path)]
        self._env = os.environ | (env or {})
        self._log_path = settings_path.with_suffix(".log")
        self.process = None

    @property
    def log(self):
        return self._log_path.read_text()

    def start(self):
        with self._log_path.open("a") as log:
            starts = self.log.count(self._ready)
            self.process = subprocess.Popen(self._command, env=self._env, stdout=log, stderr=log)
        wait_until(lambda: self.log.count(self._ready) > starts or self.process.poll() is not None)
        assert self.process.poll() is None, self.log

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        try:
            return self.process.wait(30)
        finally:
            self.process.kill()

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, failure, *_):
        self.stop()
        print(self.log)
        assert failure or "Traceback" not in self.log


class Received(NamedTuple):
    topic: str
    payload: object
    """Parsed, if it is JSON."""
    retained: bool
    monotonic_s: float


class Subscriber:
    """Hears everything on a test's broker, and reconnects after its restart."""

    def __init__(self, port, prepare=lambda client: None, topics="#"):
        self.messages = []
        self.subscribed = threading.Event()
        self._port = port
        self._client = client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_connect = lambda *_: client.subscribe(topics, 1)
        client.on_subscribe = lambda *_: self.subscribed.set()
        client.on_disconnect = lambda *_: self.subscribed.clear()
        client.on_message = self._note
        client.reconnect_delay_set(0.05, 0.05)
        prepare(client)

    def _note(self, client, userdata, message):
        try:
            payload = json.loads(message.payload)
        except ValueError:
            payload = message.payload.decode(errors="replace")
        self.messages.append(Received(message.topic, payload, message.retain, time.monotonic()))

    def on(self, topic, **fields):
        """The payloads so far on that topic that have these fields."""
        payloads = [message.payload for message in list(self.messages) if message.topic == topic]
        return [p for p in payloads if not fields or (isinstance(p, dict) and fields.items() <= p.items())]

    def last(self, topic):
        return [None, *self.on(topic)][-1]

    def wait(self, topic, count=1, timeout_s=60, **fields):
        """The `count`th such payload."""
        wait_until(lambda: len(self.on(topic, **fields)) >= count, timeout_s, f"{count} of {topic} {fields}")
        return self.on(topic, **fields)[count - 1]

    def publish(self, topic, payload, retain=False):
        text = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        self._client.publish(topic, text, 1, retain).wait_for_publish(10)

    def send(self, topic, payload):
        """At QoS 1, without waiting for the broker."""
        self._client.publish(topic, payload, 1)

    def __enter__(self):
        self._client.connect("127.0.0.1", self._port)
        self._client.loop_start()
        assert self.subscribed.wait(20)
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()
