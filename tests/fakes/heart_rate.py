"""An emulated standard heart rate strap."""

import struct

from tests.fakes.wearable import BATTERY, Sampler, Wearable

HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
HEART_RATE = "00002a37-0000-1000-8000-00805f9b34fb"


class HeartRateStrap(Wearable):
    """Notifies the `hr` signal once a second, with the intervals of the beats since."""

    name = "HRM-Dual:123456"
    services = {HEART_RATE_SERVICE: {HEART_RATE: ["notify"]}, **BATTERY}  # noqa: RUF012
    advertised_uuids = (HEART_RATE_SERVICE,)
    contact = True
    sends_intervals = True

    @property
    def streaming(self):
        return HEART_RATE in self.subscribed

    def on_subscribe(self, uuid):
        super().on_subscribe(uuid)
        if uuid == HEART_RATE:
            self._pulse, self._beat_s = Sampler(self, "hr", 1.0), self.timeline.now_s

    def advance(self):
        if HEART_RATE not in self.subscribed:
            return
        for (time_s,), ((bpm,),) in self._pulse.take(1):
            ticks = []
            while bpm and self.sends_intervals and self._beat_s + 60 / bpm <= time_s:
                self._beat_s += 60 / bpm
                ticks.append(round(1024 * 60 / bpm))
            flags = {True: 0b110, False: 0b100, None: 0}[self.contact] | (0x10 if ticks else 0)
            self.notify(HEART_RATE, struct.pack(f"<BB{len(ticks)}H", flags, round(bpm), *ticks))
