"""An emulated PineTime with InfiniTime, and one with OpenSeizureDetector's firmware."""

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

    def on_connect(self, radio):
        super().on_connect(radio)
        self._sampler = Sampler(self, "acc", 10)

    def on_read(self, uuid):
        return self._value if uuid == MOTION else super().on_read(uuid)

    def advance(self):
        for _, acc in self._sampler.take(1):
            previous, self._value = self._value, np.rint(acc.clip(-2, 2) * 1024).astype("<i2").tobytes()
            if self._value != previous:
                self.stream(MOTION, self._value)


class SeizurePineTime(PineTime):
    """Empties the chip's queue ten times a second, and so sends two or three samples, changed or not."""

    services = {  # noqa: RUF012
        SERVICE: {MOTION: ["read", "notify"], "00030078-78fc-48fe-8e23-433b3a1942d0": ["read", "write"]},
        **BATTERY,
    }

    def on_connect(self, radio):
        super().on_connect(radio)
        self._chip, self._queue = Sampler(self, "acc", 25), b""

    def advance(self):
        for _ in self._sampler.take(1):
            for _, acc in self._chip.take(1):
                self._queue += np.rint(acc.clip(-4, 4) * 1024).astype("<i2").tobytes()
            if self._queue:
                self._value, self._queue = self._queue[:18], self._queue[18:]
                self.stream(MOTION, self._value)


class EarlySeizurePineTime(SeizurePineTime):
    """Nothing but its packets tells it from InfiniTime."""

    services = PineTime.services
