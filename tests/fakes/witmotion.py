"""An emulated WitMotion WT901BLE."""

import time

import numpy as np

from tests.fakes.wearable import Sampler, Wearable

SERVICE, DATA, COMMANDS = (f"0000ffe{digit}-0000-1000-8000-00805f9a34fb" for digit in "549")
RATES_HZ = {0x06: 10, 0x08: 50, 0x09: 100, 0x0B: 200}
BANDWIDTHS_HZ = [256, 188, 98, 42, 20, 10, 5]


class WitMotion(Wearable):
    name = "WT901BLE68"
    services = {SERVICE: {DATA: ["notify"], COMMANDS: ["write-without-response"]}}  # noqa: RUF012
    rate_hz, bandwidth_hz = 10, 20
    takes_bandwidth = True
    _unlocked_s = float("inf")

    @property
    def streaming(self):
        return DATA in self.subscribed

    def on_write(self, uuid, data):
        if data == bytes.fromhex("ffaa6988b5"):
            self._unlocked_s = time.monotonic()
        elif data[:3] == b"\xff\xaa\x03" and time.monotonic() > self._unlocked_s:
            self.rate_hz = RATES_HZ[data[3]]
        elif data[:3] == b"\xff\xaa\x1f" and time.monotonic() > self._unlocked_s and self.takes_bandwidth:
            self.bandwidth_hz = BANDWIDTHS_HZ[data[3]]

    def on_subscribe(self, uuid):
        super().on_subscribe(uuid)
        self._sampler = Sampler(self, "acc", self.rate_hz)

    def advance(self):
        if not self.streaming:
            return
        for sent_s, _ in self._sampler.take(max(self.rate_hz // 25, 1)):
            # Output that is faster than the bandwidth repeats samples.
            times_s = np.floor(sent_s * self.bandwidth_hz) / self.bandwidth_hz
            acc = self.read_signal("acc", times_s)
            shares = np.hstack([acc / 16, self.read_signal("gyro", times_s) / 2000, np.zeros_like(acc)])
            counts = np.rint(shares * 32768).clip(-32768, 32767).astype("<i2")
            self.stream(DATA, b"".join(b"\x55\x61" + row.tobytes() for row in counts))
