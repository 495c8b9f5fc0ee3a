"""Where one device is, going by how well each radio hears it."""

import math
import statistics
from collections import defaultdict, deque
from collections.abc import Callable, Collection

from wearable2mqtt.daemon.bluetooth.timing import Timing
from wearable2mqtt.daemon.bluetooth.transport import Transport

MARGIN_DB = 8
"""By which another radio must be better. Turning round changes a signal by nearly as much."""
WEAK_DBM = -80
FADED_DB = 10
FAILURE_DB = 15
FAILURE_LASTS_S = 60.0
REFUSAL_LASTS_S = 60.0
"""It bridges the scans and tries in between, so that one cause is told once."""
READINGS = 64


class Trail:
    """It outlives connections, so that a device between two rooms stays with the one that it had."""

    def __init__(self, timing: Timing, now_s: Callable[[], float]) -> None:
        self._timing, self._now_s = timing, now_s
        self._readings: dict[Transport, deque[tuple[float, int]]] = defaultdict(
            lambda: deque(maxlen=READINGS)
        )
        self._failures_s: dict[Transport, deque[float]] = defaultdict(lambda: deque(maxlen=4))
        self.nearest: Transport | None = None
        """The radio whose room the device is in."""
        self.holder: Transport | None = None
        """The radio that has the link, or had the last one."""
        self._linked_s = self._linked_dbm = self._holder_dbm = 0.0
        self._refusal: str | None = None
        self._refused_s = 0.0
        self._rival: Transport | None = None
        self._rival_since_s = self._weak_since_s = math.inf

    @property
    def refusal(self) -> str | None:
        """Why the radios that hear it do not take it."""
        return self._refusal if self._now_s() - self._refused_s < REFUSAL_LASTS_S else None

    def note_refusal(self, refusal: str | None) -> None:
        self._refusal, self._refused_s = refusal, self._now_s()

    def note_signal(self, transport: Transport, rssi_dbm: int) -> None:
        self._readings[transport].append((self._now_s(), rssi_dbm))

    def note_failure(self, transport: Transport) -> None:
        self._failures_s[transport].append(self._now_s())

    def forget(self, transport: Transport) -> None:
        self._readings.pop(transport, None)
        self._failures_s.pop(transport, None)

    def start_search(self) -> None:
        self._readings.clear()

    def signals_dbm(self) -> dict[Transport, float]:
        """Of the radios that have heard it lately."""
        since_s = self._now_s() - self._timing.signal_window_s
        recent = {
            transport: [dbm for time_s, dbm in readings if time_s >= since_s]
            for transport, readings in self._readings.items()
        }
        return {transport: statistics.median(dbm) for transport, dbm in recent.items() if dbm}

    def choose(self, signals_dbm: dict[Transport, float]) -> Transport:
        """The strongest, but rather the last one used than one barely better, or one that keeps failing."""
        since_s = self._now_s() - FAILURE_LASTS_S

        def merit_db(transport: Transport) -> float:
            failures = sum(time_s > since_s for time_s in self._failures_s.get(transport, ()))
            return signals_dbm[transport] + MARGIN_DB * (transport is self.holder) - FAILURE_DB * failures

        return max(signals_dbm, key=merit_db)

    def note_link(self, transport: Transport, signals_dbm: dict[Transport, float]) -> None:
        self.nearest = max(
            signals_dbm, key=lambda each: signals_dbm[each] + MARGIN_DB * (each is self.nearest)
        )
        self.holder, self._linked_s = transport, self._now_s()
        self._linked_dbm = self._holder_dbm = signals_dbm[transport]
        self._rival, self._weak_since_s = None, math.inf

    def review(self, others: Collection[Transport]) -> bool:
        """Follow a connected device. Returns whether one of `others` should get the chance to take it."""
        assert self.holder
        now_s, signals_dbm = self._now_s(), self.signals_dbm()
        # Most devices stop advertising once connected, and then the holder's last reading stands.
        self._holder_dbm = signals_dbm.get(self.holder, self._holder_dbm)
        # A device's own measure may always be lower than the radio's, which is no fading.
        if now_s - self._linked_s < self._timing.settle_s:
            self._linked_dbm = min(self._linked_dbm, self._holder_dbm)
        if signals_dbm.keys() - {self.holder}:
            self._review_room(signals_dbm | {self.holder: self._holder_dbm}, now_s)
        self._weak_since_s = min(self._weak_since_s, now_s) if self._holder_dbm < WEAK_DBM else math.inf
        if (
            now_s - self._weak_since_s < self._timing.settle_s
            or now_s - self._linked_s < self._timing.dwell_s
        ):
            return False
        if rivals_dbm := [signals_dbm[other] for other in others if other in signals_dbm]:
            return max(rivals_dbm) > self._holder_dbm + MARGIN_DB
        # Only letting go shows who else hears it. If nobody does, the next link starts from the weak signal.
        return bool(others) and self._holder_dbm <= self._linked_dbm - FADED_DB

    def _review_room(self, signals_dbm: dict[Transport, float], now_s: float) -> None:
        best = max(signals_dbm, key=lambda each: signals_dbm[each] + MARGIN_DB * (each is self.nearest))
        if best is not self._rival:
            self._rival, self._rival_since_s = best, now_s
        if now_s - self._rival_since_s >= self._timing.settle_s:
            self.nearest = best
