"""An emulated Movesense sensor, with the stock firmware or the sample app."""

import re
import struct

from tests.fakes.wearable import BATTERY, Sampler, Wearable

SERVICE, COMMANDS, DATA = (f"3480{part}-7185-4d5d-b431-630e7050e8f0" for part in ("2252", "0001", "0002"))
PATHS = r"/Meas/(?:HR|(Acc|IMU6)/(13|26|52|104|208|416|833|1666))"


class Movesense(Wearable):
    name = "Movesense 174630000192"
    services = {SERVICE: {COMMANDS: ["write"], DATA: ["notify"]}, **BATTERY}  # noqa: RUF012
    mtu = 161
    stock_firmware = True
    pool_used_up = False

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self._subscriptions = {}

    @property
    def subscriptions(self):
        return sorted(path for path, _ in list(self._subscriptions.values()))

    @property
    def streaming(self):
        return any(path != "/Meas/HR" for path in self.subscriptions)

    def on_disconnect(self):
        super().on_disconnect()
        self._subscriptions.clear()

    def on_write(self, uuid, data):
        code, reference, path = data[0], data[1], data[2:].rstrip(b"\0").decode()
        # The maker's tool ends a path with a zero byte, so firmware may count on it.
        known = data.endswith(b"\0") and re.fullmatch(PATHS, path)
        status = 429 if self.pool_used_up else 200
        if code == 2:
            self._subscriptions.pop(reference, None)
        elif code != 1 or not known or not reference or reference in self._subscriptions:
            status = 400
        elif status == 200:
            self._subscriptions[reference] = (
                path,
                Sampler(self, "acc" if known[1] else "hr", int(known[2] or 1)),
            )
        if self.stock_firmware:
            self.notify(DATA, struct.pack("<BBH", 1, reference, status))

    def advance(self):
        for reference, (path, sampler) in self._subscriptions.items():
            for times_s, values in sampler.take(min(max(sampler.rate_hz // 13, 1), 8)):
                payload = self._payload(path, times_s, values)
                self.stream(DATA, bytes([2, reference]) + payload[:150])
                if payload[150:]:
                    self.stream(DATA, bytes([3, reference]) + payload[150:])

    def _payload(self, path, times_s, values):
        if path == "/Meas/HR":
            return struct.pack("<fH", values[0, 0], round(60_000 / values[0, 0]))
        gyro = self.read_signal("gyro", times_s).astype("<f4").tobytes() if "IMU6" in path else b""
        first_ms = round(1000 * self.device_time_s(times_s[0])) % 2**32
        return struct.pack("<I", first_ms) + (values * 9.80665).astype("<f4").tobytes() + gyro
