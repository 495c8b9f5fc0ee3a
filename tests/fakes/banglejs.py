"""An emulated Bangle.js. Whatever is typed into its console really runs, under Node."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.fakes.radio import on_radio
from tests.fakes.wearable import Sampler, Wearable

SERVICE, TO_WATCH, FROM_WATCH = (f"6e40000{digit}-b5a3-f393-e0a9-e50e24dcca9e" for digit in "123")


class BangleJs(Wearable):
    name = "Bangle.js 1a2b"
    services = {SERVICE: {TO_WATCH: ["write", "write-without-response"], FROM_WATCH: ["notify"]}}  # noqa: RUF012
    mtu = 131

    def __init__(self, *args, model=2, **kwargs):
        if not shutil.which("node"):
            (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Node.js")
        super().__init__(*args, **kwargs)
        command = ["node", Path(__file__).with_name("banglejs_watch.js"), str(model)]
        self._node = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self._samplers = {}
        self.ppg_rate_hz = 50 if model == 1 else 25
        self._request("type", "")

    @property
    def streaming(self):
        return self.connected and not self.watch["options"]["powerSave"]

    @property
    def ppg_on(self):
        return bool(self.watch["hrmUsers"])

    @property
    def screen(self):
        """The texts that the program shows, from the top down."""
        return [each["text"] for each in self.watch["screen"]]

    @on_radio
    def press_button(self, times=3, held_s=0.1):
        for _ in range(times):
            self._request("press", held_s)

    @on_radio
    def tap(self, x, y):
        """In shares of the screen's width and height."""
        self._request("tap", [x, y])

    def answer_fine(self):
        self.tap(0.3, 0.85)
        self.tap(0.7, 0.2)

    @on_radio
    def pass_time(self, duration_s):
        """On the watch's clock alone. Out of range, only this moves it."""
        self.clock_offset_s += duration_s
        self._request("type", "")

    @on_radio
    def configure(self, **options):
        self._request("configure", options)

    @on_radio
    def set_charging(self, charging):
        self._request("charge", charging)

    @on_radio
    def set_battery(self, percent):
        self._request("battery", percent)

    @on_radio
    def switch_app(self, warned=True, slow=False):
        """Discard the program, with its `kill` event or, as in a crash, without."""
        self._request("switchApp", [warned, slow])

    @on_radio
    def finish_loading(self):
        """A slow app keeps the watch busy until this is called."""
        self._request("finishLoading")

    def advance(self):
        events = []
        for sensor, sampler in self._samplers.items():
            for times_s, rows in sampler.take(4):
                for time_s, row in zip(self.device_time_s(times_s).tolist(), rows, strict=True):
                    acc = sensor == "acc" and dict(zip("xyz", row.clip(-4, 4).tolist(), strict=True))
                    events.append([time_s, "accel", acc] if acc else [time_s, "HRM-raw", {"raw": row[0]}])
        if events:
            self._request("sense", [sorted(events, key=lambda event: event[0]), self.signal_dbm(self.radio)])

    def on_write(self, uuid, data):
        self._request("type", data.decode())

    def on_connect(self, radio):
        super().on_connect(radio)
        self._samplers = {}

    def on_disconnect(self):
        super().on_disconnect()
        self._request("disconnect")

    def close(self):
        if self._node.returncode is None:
            self._node.communicate()

    def _request(self, name, argument=None):
        request = [name, argument, self.device_time_s(self.timeline.now_s)]
        print(json.dumps(request), file=self._node.stdin, flush=True)
        self.watch = json.loads(self._node.stdout.readline())
        rates_hz = {"acc": self.watch["accRateHz"], "ppg": self.ppg_rate_hz * self.ppg_on}
        old = {(sensor, sampler.rate_hz): sampler for sensor, sampler in self._samplers.items()}
        self._samplers = {s: old.get((s, hz)) or Sampler(self, s, hz) for s, hz in rates_hz.items() if hz}
        printed = self.watch["printed"].encode()
        for start in range(0, len(printed), self.mtu - 3):
            self.stream(FROM_WATCH, printed[start : start + self.mtu - 3])
