"""Where a plugin's readings leave for the daemon. It outlives connections, so time never goes back."""

from collections import defaultdict
from collections.abc import Sequence

from wearable2mqtt.algorithms.names import Placement, Sensor
from wearable2mqtt.plugins.bluetooth.standard import HeartRate
from wearable2mqtt.plugins.clock import BeatTimer, DeviceClock, FrameTimer, Timed
from wearable2mqtt.plugins.device import DeviceContext

Rows = Sequence[Sequence[float]]

POSSIBLE_BPM = (20, 250)
POSSIBLE_INTERVAL_MS = (200, 3000)


class Outlet:
    def __init__(self, context: DeviceContext, placement: Placement) -> None:
        self._context, self._placement = context, placement
        self.clock = DeviceClock(context.now_s)
        self.timers: dict[Sensor, FrameTimer] = defaultdict(lambda: FrameTimer(self.clock))
        self._beats = BeatTimer(context.now_s)
        self.sent_samples = self.lost_samples = 0
        self._last_call: float | None = None

    def call_for_help(self, call_id: float, age_s: float) -> None:
        """A device repeats a call until it is confirmed, even on its next link. It counts once."""
        if call_id == self._last_call:
            return
        # A context that was written for release 0.1.0 knows only the button.
        if call := getattr(self._context, "call_for_help", None):
            call(self._context.now_s() - age_s)
        else:
            self._context.button_pressed()
        self._last_call = call_id

    def say_fine(self) -> None:
        if say := getattr(self._context, "say_fine", None):
            say()

    def send_frame(
        self, sensor: Sensor, last_device_s: float, rows: Rows, known_lost: int | None = None
    ) -> None:
        """Rows with the device's own time for the last of them. Restart the sensor's timer first."""
        self.send(sensor, self.timers[sensor].place(last_device_s, len(rows), known_lost), rows)

    def send_heart_rate(self, reading: HeartRate) -> None:
        if reading.contact is False or not POSSIBLE_BPM[0] <= reading.bpm <= POSSIBLE_BPM[1]:
            return
        self.send("hr", Timed([self._context.now_s()], 0), [[reading.bpm]])
        shortest_ms, longest_ms = POSSIBLE_INTERVAL_MS
        if intervals_ms := [ms for ms in reading.intervals_ms if shortest_ms <= ms <= longest_ms]:
            self.send("rr", Timed(self._beats.place(intervals_ms), 0), [[ms] for ms in intervals_ms])

    def send(self, sensor: Sensor, timed: Timed, rows: Rows) -> None:
        # Imported late: `check` loads every plugin, and must not wait for NumPy.
        import numpy as np

        from wearable2mqtt.algorithms.samples import Samples

        self.sent_samples += len(timed.time_s)
        self.lost_samples += timed.lost_samples
        if timed.lost_samples:
            self._context.count_faults(lost_samples=timed.lost_samples)
        if timed.time_s:
            values = np.array(rows, dtype=np.float64)
            self._context.deliver(Samples(self._placement, sensor, np.array(timed.time_s), values))
