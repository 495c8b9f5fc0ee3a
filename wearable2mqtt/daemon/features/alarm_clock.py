"""The smart alarm: at the first sign of light sleep within a window, and at the set time at the latest."""

import math
import re
from dataclasses import dataclass, field
from typing import Any, Literal

from wearable2mqtt.config.fields import parse_duration_s
from wearable2mqtt.config.times import MAX_TIMES, TimeOfDay, occurrences_s, parse_time
from wearable2mqtt.daemon.core.commands import is_pressed
from wearable2mqtt.daemon.core.entities import MAX_ALARM_WINDOW_MIN
from wearable2mqtt.daemon.core.events import Alarm, AlarmReason
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.errors import InputError

DEFAULT_WINDOW_MIN = 30
LATE_S = 1800.0
"""An alarm that fell due while the daemon was down, or that the clock leapt over, rings up to this late."""
CONNECTING_S = 5.0
"""At the start it waits so long for the broker, so that Home Assistant hears it too."""
RINGS_FOR_S = 600.0
BUZZ_S, BUZZ_EVERY_S = 1.5, 7.0
"""A buzz hides the samples under it, so its rhythm must not match that of a slow sensor."""
WAKING_ACTIVE_S = 4
"""Seconds of movement between the buzzes that stop them. A mere turn in bed is less."""
MAX_TEXT_CHARS = 255
"""Home Assistant's limit for a state."""
_OFF_WORDS = ("false", "0", "off")


@dataclass
class Ringing:
    set_for: str
    until_s: float
    active_s: int | None = None
    """The detector's count of seconds with movement, once it has caught up with the first buzz."""
    began_s: float = -math.inf
    buzzed_s: float = -math.inf


@dataclass
class Setting:
    times: tuple[TimeOfDay, ...] = ()
    on: bool = False
    window_min: int = DEFAULT_WINDOW_MIN
    spent_s: list[float] = field(default_factory=list)
    """The latest wall times that have rung, or had passed when the alarm was set."""
    due_s: float | None = None
    next_alarm: str | None = None
    reckoned_s: float = -math.inf
    ringing: Ringing | None = None

    @property
    def written(self) -> str:
        return "; ".join(map(str, self.times))


ALARM = Part[Setting]("alarm_clock")


class AlarmClock(Feature):
    async def start(self) -> None:
        commands = self.hub.commands
        commands.add("alarm", self._set_times)
        commands.add("alarm_on", self._switch)
        commands.add("alarm_window_min", self._set_window)
        commands.add_button("stop_alarm", lambda wearer: self._stop(wearer, "command"))

    def attach(self, wearer: Wearer) -> None:
        ALARM[wearer] = Setting()
        if saved := self.hub.store.get("alarm_clock", wearer.id):
            times = tuple(map(parse_time, saved["times"]))
            ALARM[wearer] = alarm = Setting(times, saved["on"], saved["window_min"], saved["spent_s"])
            if ringing := saved["ringing"]:
                left_s = RINGS_FOR_S - self.hub.clock.since_s(ringing["since_s"])
                alarm.ringing = Ringing(ringing["set_for"], wearer.timeline.now_s() + left_s)

    def on_step(self, wearer: Wearer) -> None:
        alarm = ALARM[wearer]
        if alarm.ringing:
            self._ring(wearer, alarm.ringing)
        elif alarm.on and (
            self.hub.broker.connected or wearer.timeline.now_s() > wearer.started_s + CONNECTING_S
        ):
            wall_s = self.hub.clock.wall_s()
            if abs(wall_s - alarm.reckoned_s) > 60:
                self._reckon(alarm)
            if alarm.due_s and (
                reason := _reason_to_ring(wearer, alarm.due_s - wall_s, 60 * alarm.window_min)
            ):
                self._begin(wearer, alarm.due_s, reason)

    def _reckon(self, alarm: Setting) -> None:
        clock = self.hub.clock
        alarm.reckoned_s = clock.wall_s()
        moments_s = occurrences_s(alarm.times if alarm.on else (), alarm.reckoned_s - LATE_S, clock.zone)
        alarm.due_s = next((moment_s for moment_s in moments_s if moment_s not in alarm.spent_s), None)
        alarm.next_alarm = clock.iso(alarm.due_s) if alarm.due_s else None

    def _begin(self, wearer: Wearer, due_s: float, reason: AlarmReason) -> None:
        alarm, now_s = ALARM[wearer], wearer.timeline.now_s()
        alarm.spent_s.append(due_s)
        alarm.ringing = ringing = Ringing(f"{self.hub.clock.local(due_s):%H:%M}", now_s + RINGS_FOR_S)
        wearer.pipeline.sleep.routine.alarm_rang()
        self._keep(wearer)
        _announce(wearer, "ringing", reason, ringing)
        self._ring(wearer, ringing)

    def _ring(self, wearer: Wearer, ringing: Ringing) -> None:
        now_s, active_s = wearer.timeline.now_s(), wearer.pipeline.sleep.active_s
        if ringing.buzzed_s == -math.inf:
            ringing.began_s = now_s
        # The stirring that set the alarm off must not also stop it.
        if ringing.active_s is None and wearer.body.now_s >= ringing.began_s + BUZZ_EVERY_S:
            ringing.active_s = active_s
        if ringing.active_s is not None and active_s - ringing.active_s >= WAKING_ACTIVE_S:
            self._stop(wearer, "moved")
        elif now_s >= ringing.until_s:
            self._stop(wearer, "unanswered")
        elif now_s - ringing.buzzed_s >= BUZZ_EVERY_S - 0.5:
            ringing.buzzed_s = now_s
            wearer.buzz(BUZZ_S)

    def _stop(self, wearer: Wearer, reason: AlarmReason) -> None:
        if ringing := ALARM[wearer].ringing:
            ALARM[wearer].ringing = None
            self._keep(wearer)
            _announce(wearer, "stopped", reason, ringing)

    def _set_times(self, wearer: Wearer, value: Any) -> dict[str, Any]:
        if str(value).strip().lower() in (*_OFF_WORDS, "true", "on"):
            return self._switch(wearer, value)
        alarm = ALARM[wearer]
        alarm.times = _parsed_times(value)
        return self._switch(wearer, bool(alarm.times))

    def _switch(self, wearer: Wearer, value: Any) -> dict[str, Any]:
        alarm, clock = ALARM[wearer], self.hub.clock
        if not is_pressed(value) and str(value).strip().lower() not in _OFF_WORDS:
            raise InputError("write true or false")
        if is_pressed(value) and not alarm.times:
            raise InputError('no time is set; set one first, as in {"alarm": "mon-fri 06:45"}')
        alarm.on, wall_s = is_pressed(value), clock.wall_s()
        alarm.spent_s += [s for s in occurrences_s(alarm.times, wall_s - LATE_S, clock.zone) if s <= wall_s]
        if not alarm.on:
            self._stop(wearer, "command")
        return self._keep(wearer)

    def _set_window(self, wearer: Wearer, value: Any) -> dict[str, Any]:
        try:
            text = str(value).strip()
            minutes = parse_duration_s(f"{text} min" if re.fullmatch(r"[\d.]+", text) else text) / 60
        except ValueError:
            minutes = math.inf
        if minutes > MAX_ALARM_WINDOW_MIN:
            raise InputError(f"give a number of minutes from 0 to {MAX_ALARM_WINDOW_MIN}")
        ALARM[wearer].window_min = round(minutes)
        return self._keep(wearer)

    def _keep(self, wearer: Wearer) -> dict[str, Any]:
        """After each change. Gives the answer to a command."""
        alarm = ALARM[wearer]
        alarm.spent_s = list(dict.fromkeys(alarm.spent_s))[-MAX_TIMES:]
        self._reckon(alarm)
        ringing = alarm.ringing and {
            "set_for": alarm.ringing.set_for,
            "since_s": wearer.timeline.wall_s(alarm.ringing.until_s - RINGS_FOR_S),
        }
        setting = {"times": list(map(str, alarm.times)), "on": alarm.on, "window_min": alarm.window_min}
        self.hub.store.put("alarm_clock", wearer.id, setting | {"spent_s": alarm.spent_s, "ringing": ringing})
        self.hub.save_soon()
        return setting | {"next": alarm.next_alarm}


def _reason_to_ring(wearer: Wearer, until_due_s: float, window_s: float) -> AlarmReason | None:
    """Someone who is already up, or not watched, gets the set time."""
    if until_due_s <= 0:
        return "late" if until_due_s < -60 else "time"
    sleep, opened_s = wearer.pipeline.sleep, wearer.timeline.now_s() + until_due_s - window_s
    if until_due_s > window_s:
        return None
    if wearer.body.sleep == "asleep" and sleep.stirred_s > opened_s:
        return "stirring"
    return "awake" if wearer.body.sleep == "awake" and sleep.routine.phase == "in_bed" else None


def _announce(
    wearer: Wearer, stage: Literal["ringing", "stopped"], reason: AlarmReason, ringing: Ringing
) -> None:
    wearer.announce(
        Alarm(time_s=wearer.timeline.now_s(), stage=stage, reason=reason, set_for=ringing.set_for)
    )


def _parsed_times(value: Any) -> tuple[TimeOfDay, ...]:
    """A list, text with semicolons or commas between the times, or days mapped to times. Empty clears."""
    if isinstance(value, dict):
        value = [f"{days} {time}" for days, time in value.items()]
    parts = (
        value if isinstance(value, list) else re.split(r";|(?<=[\dm]),", "" if value is None else str(value))
    )
    try:
        times = tuple(dict.fromkeys(parse_time(part) for part in parts[: MAX_TIMES + 1] if str(part).strip()))
    except ValueError as error:
        raise InputError(str(error)) from None
    if len(parts) > MAX_TIMES or len(Setting(times).written) > MAX_TEXT_CHARS:
        raise InputError(f"these are too many times; they must fit {MAX_TEXT_CHARS} characters")
    return times
