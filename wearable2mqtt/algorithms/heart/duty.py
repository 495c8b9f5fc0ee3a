"""The share of about the last day for which a PPG was on."""

from collections import deque

HOUR_S = 3600
HOURS_KEPT = 24


class DutyCycle:
    def __init__(self) -> None:
        self._hours: deque[list[int]] = deque([[0, 0]], maxlen=HOURS_KEPT + 1)
        """Seconds on and seconds observed, for each hour; the newest is last."""
        self._hour_ends_s: float | None = None

    @property
    def share(self) -> float | None:
        on_s, observed_s = map(sum, zip(*self._hours, strict=True))
        return on_s / observed_s if observed_s else None

    def count_second(self, now_s: float, on: bool | None) -> None:
        """None is a second in which the devices were silent."""
        if self._hour_ends_s is None:
            self._hour_ends_s = now_s + HOUR_S
        elif now_s >= self._hour_ends_s:
            self._age(1 + int((now_s - self._hour_ends_s) // HOUR_S))
            self._hour_ends_s = now_s + HOUR_S
        if on is not None:
            self._hours[-1][0] += on
            self._hours[-1][1] += 1

    def snapshot(self) -> list[list[int]]:
        return [hour.copy() for hour in self._hours]

    def restore(self, hours: list[list[int]], elapsed_s: float) -> None:
        self._hours.extend([int(on_s), int(observed_s)] for on_s, observed_s in hours)
        self._age(int(max(elapsed_s, 0) // HOUR_S))

    def _age(self, hours: int) -> None:
        self._hours.extend([0, 0] for _ in range(min(hours, HOURS_KEPT + 1)))
