"""Time. Durations are monotonic, because a Pi's wall clock jumps when it first synchronises."""

import time
from datetime import datetime
from zoneinfo import ZoneInfo


class Clock:
    def __init__(self, timezone: str | None = None) -> None:
        self.zone = ZoneInfo(timezone) if timezone else None
        """None is the system's own zone."""

    def monotonic_s(self) -> float:
        return time.monotonic()

    def wall_s(self) -> float:
        return time.time()

    def local(self, wall_s: float | None = None) -> datetime:
        moment = datetime.fromtimestamp(self.wall_s() if wall_s is None else wall_s, self.zone)
        return moment if self.zone else moment.astimezone()

    def iso(self, wall_s: float | None = None) -> str:
        return self.local(wall_s).isoformat(timespec="milliseconds")

    def since_s(self, wall_s: float) -> float:
        """Time since a moment before the last restart, which only the wall clock can tell."""
        return max(self.wall_s() - wall_s, 0.0)


class Timeline:
    """One wearer's sample time: monotonic, and able to skip ahead with a source that plays fast."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._offset_s = clock.wall_s() - clock.monotonic_s()

    def now_s(self) -> float:
        return self._clock.monotonic_s() + self._offset_s

    def skip_to(self, time_s: float) -> None:
        self._offset_s += max(float(time_s) - self.now_s(), 0.0)

    def wall_s(self, time_s: float) -> float:
        """A sample time on the wall clock as it stands now."""
        return self._clock.wall_s() - (self.now_s() - time_s)

    def iso(self, time_s: float) -> str:
        return self._clock.iso(self.wall_s(time_s))
