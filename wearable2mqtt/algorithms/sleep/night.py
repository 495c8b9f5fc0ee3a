"""Where a night begins and ends, told from the wearer and not from the time of day."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from wearable2mqtt.algorithms.sleep.epochs import (
    DOFFED,
    EPOCH_S,
    MISSING,
    WEAR,
    WORN,
    Epoch,
    EpochLog,
    Table,
    moved,
    up_and_about,
)
from wearable2mqtt.algorithms.sleep.events import SleepSummary
from wearable2mqtt.algorithms.sleep.scorers import Scorer
from wearable2mqtt.algorithms.sleep.stages import Stager
from wearable2mqtt.algorithms.sleep.summary import NAP_BELOW_MIN, summarise

NightHours = Callable[[float], bool | None]
"""Whether a time lies in the hours when the wearer usually sleeps; None where no clock is known."""

HOUR_S = 3600
IDLE_HISTORY_S = 3 * HOUR_S
HINDSIGHT_REACH_S = HOUR_S
"""Hindsight may find sleep this long before or after the live state did."""
RISEN_AFTER_S = 1800
RISEN_BUSY_EPOCHS = 20
BACK_IN_BED_EPOCHS = 10
OVER_AFTER_AWAKE_S = 2 * HOUR_S
FULL_NIGHT_S = 5 * HOUR_S
BROKEN_FOR_S = 3.5 * HOUR_S
"""Less than a full night's sleep may go on after so long awake, unless it ended by day."""
OVER_AFTER_S = 4 * HOUR_S
"""However much of it had no data."""
LONGEST_NIGHT_S = 20 * HOUR_S
RESUMABLE_SLEEP_MIN = 90
"""Less than this, and then getting up, was a nap: later sleep does not continue it."""
MIN_SLEEP_MIN = 10
FIRST_FORMAT_COLUMNS = 7


@dataclass
class _Sleep:
    first_s: float
    last_s: float
    reported: bool = False


class NightKeeper:
    def __init__(self, start_s: float) -> None:
        self.log = EpochLog(start_s)
        self.hours: NightHours = lambda time_s: None
        self.stager: Stager | None = None
        self._sleep: _Sleep | None = None
        self._earliest_s = start_s
        self._ever_reported = False

    @property
    def under_way(self) -> bool:
        return self._sleep is not None

    def add(self, epoch: Epoch, scorer: Scorer) -> SleepSummary | None:
        """Take the next epoch. Returns a summary if the wearer has now risen."""
        self.log.append(epoch)
        sleep, now_s = self._sleep, self.log.end_s
        self.log.forget_before((sleep.first_s if sleep else now_s) - IDLE_HISTORY_S)
        if sleep is None:
            return None
        too_long = now_s - sleep.first_s >= LONGEST_NIGHT_S
        if now_s - sleep.last_s < RISEN_AFTER_S and not too_long:
            return None
        since = self.log.table[self.log.index_of(sleep.last_s) :]
        awake_s = EPOCH_S * int((since[:, WEAR] != MISSING).sum())
        broken = sleep.last_s - sleep.first_s < FULL_NIGHT_S and self.hours(sleep.last_s) is not False
        over = too_long or now_s - sleep.last_s >= OVER_AFTER_S
        over = over or awake_s >= (BROKEN_FOR_S if broken else OVER_AFTER_AWAKE_S)
        summary = None
        if not sleep.reported and (over or awake_s >= OVER_AFTER_AWAKE_S or _has_risen(since)):
            sleep.reported, summary = True, self._summary(scorer)
            over = over or summary.total_sleep_min < RESUMABLE_SLEEP_MIN
        if over:
            self._sleep, self._earliest_s = None, min(now_s, sleep.last_s + HINDSIGHT_REACH_S)
        if summary is None or summary.total_sleep_min < MIN_SLEEP_MIN:
            return None
        self._ever_reported = True
        return summary

    def slept_at(self, time_s: float) -> None:
        self._sleep = _Sleep(self._sleep.first_s if self._sleep else time_s, time_s)

    def so_far(self, scorer: Scorer) -> SleepSummary | None:
        """The night under way as it stands, unless its summary has been given."""
        summary = self._summary(scorer) if self._sleep and not self._sleep.reported else None
        return summary if summary and summary.periods else None

    def withdraw_doze(self, shorter_than_s: float) -> bool:
        """The wearer turns out to have been sitting still. Tells whether the sleep was that short."""
        if short := bool(self._sleep and self._sleep.last_s - self._sleep.first_s < shorter_than_s):
            self._sleep, self._earliest_s = None, self.log.end_s
        return short

    def retract_stillness(self) -> None:
        """The device has turned out to be doffed, so it has been since it last moved."""
        table = self.log.table
        movements = moved(table).nonzero()[0]
        first = int(movements[-1]) + 1 if len(movements) else 0
        table[first:, WEAR] = DOFFED
        if self._sleep:
            self._sleep.last_s = min(self._sleep.last_s, self.log.time_of(first))
            if self._sleep.last_s <= self._sleep.first_s:
                self._sleep = None

    def finish(self, scorer: Scorer) -> SleepSummary | None:
        """The summary still owed, which for a recording with no sleep in it is an empty one."""
        owed = not self._sleep.reported if self._sleep else not self._ever_reported
        summary = self._summary(scorer) if owed and len(self.log.table) else None
        self._sleep, self._earliest_s = None, self.log.end_s
        return summary

    def snapshot(self, now_s: float) -> dict[str, Any]:
        return {
            "epochs": self.log.packed(),
            "columns": self.log.table.shape[1],
            "end_s": self.log.end_s - now_s,
            "earliest_s": self._earliest_s - now_s,
            "sleep": self._sleep and asdict(_shifted(self._sleep, -now_s)),
        }

    @classmethod
    def restored(cls, saved: dict[str, Any], saved_s: float) -> "NightKeeper":
        keeper = cls(saved_s + saved["earliest_s"])
        columns = saved.get("columns", FIRST_FORMAT_COLUMNS)
        keeper.log = EpochLog.unpacked(saved["epochs"], saved_s + saved["end_s"], columns)
        keeper._sleep = saved["sleep"] and _shifted(_Sleep(**saved["sleep"]), saved_s)
        return keeper

    def _summary(self, scorer: Scorer) -> SleepSummary:
        log, sleep = self.log, self._sleep
        earliest = log.index_of(self._earliest_s)
        short = sleep and sleep.last_s - sleep.first_s < 60 * NAP_BELOW_MIN
        asleep = scorer.hindsight_of_nap(log.table) if short else scorer.hindsight(log.table)
        first = max(earliest, log.index_of(sleep.first_s - HINDSIGHT_REACH_S)) if sleep else len(asleep)
        asleep[:first] = False
        if sleep:
            asleep[log.index_of(sleep.last_s + HINDSIGHT_REACH_S) :] = False
        return summarise(log, asleep, earliest, bool(sleep and self.hours(sleep.last_s)), self.stager)


def _has_risen(since_sleep: Table) -> bool:
    """Up for a good while, and not lying quiet again."""
    busy = up_and_about(since_sleep)
    been_up = (busy | (since_sleep[:, WEAR] == DOFFED)).sum() >= RISEN_BUSY_EPOCHS
    return bool(been_up and (busy | (since_sleep[:, WEAR] != WORN))[-BACK_IN_BED_EPOCHS:].any())


def _shifted(sleep: _Sleep, by_s: float) -> _Sleep:
    return _Sleep(sleep.first_s + by_s, sleep.last_s + by_s, sleep.reported)
