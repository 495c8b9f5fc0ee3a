"""Giving a device's samples their times on the wearer's clock, so that several devices line up."""

import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import NamedTuple

Now = Callable[[], float]

MAX_SLEW = 0.002
"""Seconds of correction a second: ten times a poor crystal's drift, and too little to bend a pulse."""
DELAY_WINDOW_S = 30.0
JUMP_S = 4.0
STREAM_LAG_S = 60.0
"""How far one of a device's streams may trail another before that means a clock that was set back."""
LATE_S = 1.5
LATE_FOR_S = 5.0
SMALLEST_STEP_S = 1e-5


class Timed(NamedTuple):
    time_s: list[float]
    lost_samples: int


def _spread(last_s: float, count: int, period_s: float, after_s: float) -> list[float]:
    """`count` even times that end at `last_s`, drawn together if they would reach back to `after_s`."""
    last_s = max(last_s, after_s + count * SMALLEST_STEP_S)
    period_s = min(period_s, (last_s - after_s) / count)
    return [last_s - back * period_s for back in range(count - 1, -1, -1)]


class DeviceClock:
    """Maps one device's clock to the host's.

    A packet can only be late, so the least delayed of the recent ones shows the true offset. The mapping
    slews towards that, and steps only when the device's clock was reset or has stayed behind. A device
    that runs ahead without a break is followed, which lets recordings play faster than real time.
    """

    def __init__(self, now_s: Now, real_s: Now = time.monotonic) -> None:
        self._now_s, self._real_s = now_s, real_s
        self._offset_s = 0.0
        self._newest_device_s = -math.inf
        self._arrived_s = self._arrived_real_s = 0.0
        self._least_offsets: deque[tuple[float, float]] = deque()
        self._late_since_s: float | None = None
        self._first_late_s = self._least_late_s = math.inf
        self._after_break = True

    @property
    def is_set(self) -> bool:
        return self._newest_device_s > -math.inf

    def set(self, device_s: float, host_s: float, from_device_s: float) -> None:
        """Ahead of a backlog that begins at `from_device_s`, whose arrival says nothing of its age."""
        self._anchor(device_s, host_s)
        self._newest_device_s, self._after_break = from_device_s, False

    def placed_s(self, device_s: float) -> float:
        """The host time of any moment, without learning from it."""
        return device_s + self._offset_s

    def note_break(self) -> None:
        """The device may have restarted, so lateness in its next packet is no passing delay."""
        self._after_break = True

    def note_reset(self) -> None:
        """The device's clock is known to have been set."""
        self._newest_device_s = -math.inf

    def to_host_s(self, device_s: float, span_s: float = 0.0, after_s: float = -math.inf) -> float:
        """The host time of a packet's last sample. Call it on arrival.

        `span_s` is the time that the packet covers, and `after_s` the host time of the sample before it.
        """
        now_s, real_s = self._now_s(), self._real_s()
        step_s = device_s - self._newest_device_s
        late_s = now_s - device_s - self._offset_s
        # A backlog with a hole in it leaps too, but not into the future.
        leapt = step_s - span_s - (now_s - self._arrived_s) > JUMP_S and (late_s < 0 or not self.is_set)
        jumped = step_s < -STREAM_LAG_S or leapt
        if jumped or (self._after_break and late_s > LATE_S):
            self._anchor(device_s, max(now_s, after_s + span_s))
        elif self._has_stayed_late(late_s, now_s):
            self._anchor(device_s, now_s - late_s + self._least_late_s)
        else:
            self._slew(device_s, now_s, MAX_SLEW * max(min(step_s, real_s - self._arrived_real_s), 0.0))
        self._after_break = False
        self._arrived_s, self._arrived_real_s = now_s, real_s
        self._newest_device_s = max(self._newest_device_s, device_s)
        return device_s + self._offset_s

    def _anchor(self, device_s: float, host_s: float) -> None:
        self._offset_s, self._newest_device_s = host_s - device_s, device_s
        self._least_offsets = deque([(device_s, self._offset_s)])
        self._late_since_s = None

    def _has_stayed_late(self, late_s: float, now_s: float) -> bool:
        """A backlog after a stall is late too, but less and less so."""
        if late_s <= LATE_S:
            self._late_since_s = None
            return False
        if self._late_since_s is None or late_s < self._first_late_s - LATE_S:
            self._late_since_s, self._first_late_s, self._least_late_s = now_s, late_s, late_s
        self._least_late_s = min(self._least_late_s, late_s)
        return now_s - self._late_since_s >= LATE_FOR_S

    def _slew(self, device_s: float, now_s: float, limit_s: float) -> None:
        offsets = self._least_offsets
        while offsets and offsets[-1][1] >= now_s - device_s:
            offsets.pop()
        offsets.append((device_s, now_s - device_s))
        while offsets[0][0] < device_s - DELAY_WINDOW_S:
            offsets.popleft()
        self._offset_s += min(max(offsets[0][1] - self._offset_s, -limit_s), limit_s)


class FrameTimer:
    """Times one stream's frames from the device's own stamps, and sees losses as gaps between them."""

    GAP_RATIO = 1.15
    """Real rates lie within a few percent of their labels."""
    FRAMES_TO_TRUST = 4

    def __init__(self, clock: DeviceClock) -> None:
        self.period_s = 1.0
        self._clock = clock
        self._device_s: float | None = None
        self._host_s = -math.inf
        self._odd_periods_s: deque[float] = deque(maxlen=self.FRAMES_TO_TRUST)

    def restart(self, rate_hz: float) -> None:
        """The stream starts anew: the time since its last frame is no loss."""
        self.period_s, self._device_s = 1 / rate_hz, None
        self._odd_periods_s.clear()

    def place(self, last_device_s: float, count: int, known_lost: int | None = None) -> Timed:
        """Times for a frame of `count` samples; none for a repeat. A device's counter gives `known_lost`."""
        device_step_s = math.inf if self._device_s is None else last_device_s - self._device_s
        if device_step_s == 0:
            return Timed([], 0)
        if device_step_s < 0:
            self._clock.note_reset()
        host_s = self._clock.to_host_s(last_device_s, count * self.period_s, self._host_s)
        host_step_s, lost = host_s - self._host_s, 0
        unbroken = 0 < device_step_s < math.inf and abs(host_step_s - device_step_s) < LATE_S
        if unbroken and host_step_s > 0 and not known_lost and self._fits_rate(device_step_s / count):
            period_s = max(min(host_step_s / count, self.GAP_RATIO * self.period_s), SMALLEST_STEP_S)
        else:
            period_s = self.period_s
            lost = max(round(device_step_s / period_s) - count, 0) if unbroken else 0
        times_s = _spread(host_s, count, period_s, self._host_s)
        self._device_s, self._host_s = last_device_s, times_s[-1]
        return Timed(times_s, lost if known_lost is None else known_lost)

    def _fits_rate(self, period_s: float) -> bool:
        """Learns the real rate on the way, even one far from its label if frame after frame agrees on it."""
        odd_s = self._odd_periods_s
        if 1 / self.GAP_RATIO < period_s / self.period_s < self.GAP_RATIO:
            self.period_s += 0.2 * (period_s - self.period_s)
            odd_s.clear()
            return True
        odd_s.append(period_s)
        if len(odd_s) == odd_s.maxlen and max(odd_s) < 1.05 * min(odd_s):
            self.period_s = max(period_s, SMALLEST_STEP_S)
        return period_s <= self.period_s


class ArrivalTimer:
    """Times a steady stream that has no stamps. It measures the rate, and evens out the radio's bunching."""

    RATE_WINDOW_S = 10.0
    GAP_S = 1.0
    LEAD_S = 0.1
    TRIM_EVERY_S = 1.0

    def __init__(self, now_s: Now, rate_hz: float) -> None:
        self._now_s, self._period_s = now_s, 1 / rate_hz
        self._host_s = self._trimmed_s = -math.inf
        self._trim, self._least_late_s = 0.0, math.inf
        self._total = 0
        self._totals: deque[tuple[float, int]] = deque(maxlen=4096)

    def place(self, count: int) -> Timed:
        now_s, period_s, lost = self._now_s(), self._period_s * (1 + self._trim), 0
        late_s = now_s - self._host_s - count * period_s
        if late_s > self.GAP_S:
            lost, late_s = round(late_s / period_s) if self._total else 0, 0.0
            self._totals.clear()
        self._measure_rate(now_s, count)
        self._steer(now_s, late_s)
        times_s = _spread(now_s - max(late_s, -self.LEAD_S), count, period_s, self._host_s)
        self._host_s = times_s[-1]
        return Timed(times_s, lost)

    def _steer(self, now_s: float, late_s: float) -> None:
        """Stretch or shrink the spacing a little, until the least delayed packets are just on time."""
        self._least_late_s = min(self._least_late_s, max(late_s, -self.LEAD_S))
        if now_s - self._trimmed_s >= self.TRIM_EVERY_S:
            self._trim = self._least_late_s / (3 * self.TRIM_EVERY_S)
            self._trimmed_s, self._least_late_s = now_s, math.inf

    def _measure_rate(self, now_s: float, count: int) -> None:
        self._total += count
        self._totals.append((now_s, self._total))
        while self._totals[0][0] < now_s - self.RATE_WINDOW_S:
            self._totals.popleft()
        since_s, total_then = self._totals[0]
        if now_s - since_s > self.GAP_S:
            self._period_s = (now_s - since_s) / (self._total - total_then)


class BeatTimer:
    """Times beat-to-beat intervals by the beat that ends each: in a chain, as long as none is missing."""

    SLACK_S = 2.0

    def __init__(self, now_s: Now) -> None:
        self._now_s = now_s
        self._beat_s = -math.inf

    def place(self, intervals_ms: Sequence[float]) -> list[float]:
        offsets_s = list(accumulate(interval_ms / 1000 for interval_ms in intervals_ms))
        latest_start_s = self._now_s() - offsets_s[-1]
        chained = 0 <= latest_start_s - self._beat_s < self.SLACK_S
        start_s = self._beat_s if chained else latest_start_s
        times_s = []
        for offset_s in offsets_s:
            self._beat_s = max(start_s + offset_s, self._beat_s + SMALLEST_STEP_S)
            times_s.append(self._beat_s)
        return times_s
