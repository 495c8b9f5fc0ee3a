"""One bedtime and one morning for each night, and the trips out of bed between them."""

from dataclasses import dataclass
from typing import Any, Literal

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.sleep.epochs import (
    DOFFED,
    EPOCH_S,
    MISSING,
    WEAR,
    WORN,
    Table,
    moved,
    up_and_about,
)
from wearable2mqtt.algorithms.sleep.events import BackToBed, Bedtime, Morning, MorningReason, UpInNight
from wearable2mqtt.algorithms.sleep.night import FULL_NIGHT_S, HOUR_S, RESUMABLE_SLEEP_MIN, NightHours

Phase = Literal["day", "in_bed", "up"]

BEDTIME_AFTER_S = 300
"""Of unbroken sleep, beyond the scorer's own wait."""
NO_NAP_S = 3 * HOUR_S
"""By day, only so much sleep is a night."""
LEAST_NIGHT_S = 60 * RESUMABLE_SLEEP_MIN
MORNING_BUSY_EPOCHS = {False: 10, None: 20, True: 60}
"""By whether it is still within the night's hours."""
SETTLED_EPOCHS = 16
AWAKE_EPOCHS = 120
FORGOTTEN_AFTER_S = 12 * HOUR_S
"""A night that ended in a loss of data gets its morning if the wearer shows up within this time."""
_TIMES = ("first_s", "woke_s")


@dataclass
class _Night:
    first_s: float
    woke_s: float
    """The end of the latest sleep."""
    slept_s: float = 0.0
    unbroken_s: float = 0.0
    busy_epochs: int = 0
    seen_epochs: int = 0
    """Both since that sleep."""
    epochs_up: int = 0
    on_foot: bool = False
    had_bedtime: bool = False
    had_morning: bool = False
    alarm_rang: bool = False
    up: bool = False


class Routine:
    def __init__(self, body: Body) -> None:
        self.body = body
        self.hours: NightHours = lambda time_s: None
        self._night: _Night | None = None

    @property
    def phase(self) -> Phase:
        """It outlasts a loss of data: a sleeper whose battery is flat is still in bed."""
        night = self._night
        if night is None or not night.had_bedtime or (night.had_morning and night.up):
            return "day"
        return "up" if night.up else "in_bed"

    def slept(self, epoch_s: float, since: Table) -> None:
        """The live state has the epoch that began then as sleep. `since` holds those after it."""
        night = self._night = self._night or _Night(epoch_s, epoch_s)
        night.unbroken_s = EPOCH_S + (night.unbroken_s if epoch_s < night.woke_s + 1 else 0.0)
        night.woke_s, night.slept_s = epoch_s + EPOCH_S, night.slept_s + EPOCH_S
        if night.up and night.epochs_up > len(since):
            self._lie_down(night, epoch_s)
        night.busy_epochs, night.seen_epochs = int(up_and_about(since).sum()), len(since)
        by_day = self.hours(self.body.now_s) is False
        if not night.had_bedtime and (night.slept_s >= NO_NAP_S or not by_day):
            night.had_bedtime = night.unbroken_s > BEDTIME_AFTER_S
            if night.had_bedtime:
                self.body.emit(Bedtime(time_s=night.first_s if by_day else night.woke_s - night.unbroken_s))

    def rose(self, on_foot: bool) -> None:
        """The wearer is surely awake: on their feet, or else fallen, gesturing or doffing."""
        if (night := self._night) is None:
            return
        was_up, night.up, night.epochs_up = night.on_foot, True, 0
        night.on_foot |= on_foot
        if on_foot and night.alarm_rang:
            self._greet(night, "alarm")
        elif on_foot and not was_up and self.phase == "up" and self._too_early(night):
            self.body.emit(UpInNight(time_s=self.body.now_s))

    def alarm_rang(self) -> None:
        if self._night:
            self._night.alarm_rang = True

    def watch(self, table: Table, night_goes_on: bool) -> bool:
        """After each epoch. Tells whether the wearer has just gone back to bed."""
        if (night := self._night) is None:
            return False
        owed = night.had_bedtime and not night.had_morning and night.slept_s >= LEAST_NIGHT_S
        if not night_goes_on and (not owed or self.body.now_s - night.woke_s > FORGOTTEN_AFTER_S):
            self._night = None
            return False
        wear, fallen = table[-1, WEAR], self.body.fallen
        busy = bool(up_and_about(table[-1:])[0] or wear == DOFFED) and not fallen
        night.busy_epochs += busy
        night.seen_epochs += bool(wear != MISSING) and not fallen
        night.epochs_up += 1
        shown_awake = night.seen_epochs >= AWAKE_EPOCHS or night.busy_epochs >= MORNING_BUSY_EPOCHS[False]
        if not night_goes_on and shown_awake and not fallen:
            self._greet(night, "up")
            self._night = None
        elif busy and night.alarm_rang and night.busy_epochs > 1:
            self._greet(night, "alarm")
        elif busy and self._is_up_for_the_day(night):
            self._greet(night, "up")
        elif self.phase == "up" and night.epochs_up > SETTLED_EPOCHS and _has_settled(table):
            self._lie_down(night, self.body.now_s - SETTLED_EPOCHS * EPOCH_S)
            return True
        return False

    def forget(self) -> None:
        """What was taken for sleep was none."""
        self._night = None

    def finish(self) -> None:
        if (night := self._night) and night.slept_s >= LEAST_NIGHT_S:
            self._greet(night, "data_ended")
        self._night = None

    def snapshot(self) -> dict[str, Any] | None:
        return _shifted(vars(self._night), -self.body.now_s) if self._night else None

    def restore(self, saved: dict[str, Any] | None, saved_s: float) -> None:
        self._night = _Night(**_shifted(saved, saved_s)) if saved else None

    def _is_long_enough(self, night: _Night) -> bool:
        after_hours = self.hours(night.woke_s) is False
        return night.woke_s - night.first_s >= (NO_NAP_S if after_hours else FULL_NIGHT_S)

    def _too_early(self, night: _Night) -> bool:
        return bool(self.hours(self.body.now_s)) or not self._is_long_enough(night)

    def _is_up_for_the_day(self, night: _Night) -> bool:
        return (
            self._is_long_enough(night)
            and night.busy_epochs >= MORNING_BUSY_EPOCHS[self.hours(self.body.now_s)]
        )

    def _lie_down(self, night: _Night, time_s: float) -> None:
        if self.phase == "up" and night.on_foot:
            self.body.emit(BackToBed(time_s=max(time_s, night.woke_s - EPOCH_S)))
        night.up, night.on_foot, night.busy_epochs = False, False, 0

    def _greet(self, night: _Night, reason: MorningReason) -> None:
        if night.had_bedtime and not night.had_morning:
            self.body.emit(Morning(time_s=night.woke_s, reason=reason))
            night.had_morning = True
        night.up, night.epochs_up = True, 0


def _has_settled(table: Table) -> bool:
    recent = table[-SETTLED_EPOCHS:]
    return bool(
        (recent[:, WEAR] == WORN).all() and moved(recent).sum() <= 1 and not up_and_about(recent).any()
    )


def _shifted(night: dict[str, Any], by_s: float) -> dict[str, Any]:
    return night | {key: night[key] + by_s for key in _TIMES}
