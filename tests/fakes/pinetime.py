"""An emulated PineTime with InfiniTime."""

import numpy as np

from tests.fakes.wearable import BATTERY, Sampler, Wearable

SERVICE, MOTION = (f"0003000{digit}-78fc-48fe-8e23-433b3a1942d0" for digit in "02")


class PineTime(Wearable):
    name = "InfiniTime"
    services = {SERVICE: {MOTION: ["read", "notify"]}, **BATTERY}  # noqa: RUF012
    _value = bytes.fromhex("000000000004")

    @property
    def streaming(self):
        return MOTION in self.subscribed

    def on_connect(self):
        super().on_connect()
        self._sampler = Sampler(self, "acc", 10)

    def on_read(self, uuid):
        return self._value if uuid == MOTION else super().on_read(uuid)

    def advance(self):
        for _, acc in self._sampler.take(1):
            previous, self._value = self._value, np.rint(acc.clip(-2, 2) * 1024).astype("<i2").tobytes()
            if self._value != previous:
                self.stream(MOTION, self._value)
