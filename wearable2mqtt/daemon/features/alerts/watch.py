"""The alerts that come from a lasting condition, and clear by themselves."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

from wearable2mqtt.config.alerts import AlertKind, AlertKinds, LastingSettings
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import in_words
from wearable2mqtt.daemon.features.alerts.silence import Silence

BATTERY_RECOVERY_PERCENT = 5
HEART_RECOVERY_S = 60.0
UNSURE_WEIGHT = 1 / 3
"""How fast time counts towards `doffed` while data flows with no sign of a body. It may be a sleeper."""

Subject = tuple[AlertKind, str]
"""A kind of alert, and the device that it is about; empty if it is about the wearer."""


class Verdict(NamedTuple):
    """Either the alert's cause, or why it is over. No verdict at all leaves things as they are."""

    holds: bool
    words: str


def _device_key(device: DeviceHost) -> str:
    return f"{device.settings.identity} at {device.settings.placement}"


class Watch:
    """One wearer's conditions. Not knowing gives no all-clear."""

    def __init__(self, wearer: Wearer, kinds: AlertKinds) -> None:
        self._wearer, self._kinds = wearer, kinds
        self._lasted_s: dict[tuple[str, str], float] = {}
        self._checked_s = wearer.timeline.now_s()
        self._elapsed_s = 0.0
        self._moved = False
        needed = {_device_key(each): [each] for each in wearer.devices if not each.settings.optional}
        self._silences: dict[Subject, Silence] = {
            ("signal_lost", key): Silence(devices, kinds.signal_lost.after, self._checked_s)
            for key, devices in (needed or {"": wearer.devices}).items()
        }
        checks: dict[Subject, Callable[[], Verdict | None]] = {
            ("inactive", ""): self._inactive,
            ("doffed", ""): self._doffed,
        }
        if kinds.heart_rate.above_bpm or kinds.heart_rate.below_bpm:
            checks["heart_rate", ""] = self._heart_rate
        for subject, silence in self._silences.items():
            checks[subject] = partial(self._signal_lost, silence)
        for device in wearer.devices:
            checks["battery_low", _device_key(device)] = partial(self._battery_low, device)
        self._checks = {key: check for key, check in checks.items() if getattr(kinds, key[0]).enabled}

    def covers(self, subject: Subject) -> bool:
        return subject in self._checks

    def moved_about(self) -> None:
        self._moved = True

    def verdicts(self, scheduled: Callable[[LastingSettings], bool]) -> Iterator[tuple[Subject, Verdict]]:
        """Outside its schedule a condition can end, but its time is not counted."""
        now_s = self._wearer.timeline.now_s()
        self._elapsed_s, self._checked_s = now_s - self._checked_s, now_s
        for subject, check in self._checks.items():
            verdict = check()
            if not scheduled(getattr(self._kinds, subject[0])):
                self._lasted_s[subject] = 0.0
                if silence := self._silences.get(subject):
                    silence.count_from(now_s)
                verdict = verdict if verdict and not verdict.holds else None
            if verdict:
                yield subject, verdict

    def _lasted(self, name: str, weight: float = 1.0, device: str = "") -> float:
        lasted_s = self._lasted_s.get((name, device), 0.0) + weight * self._elapsed_s
        self._lasted_s[name, device] = lasted_s
        return lasted_s

    def _over(self, kind: AlertKind, words: str, device: str = "") -> Verdict:
        self._lasted_s[kind, device] = 0.0
        return Verdict(False, words)

    def _doffed(self) -> Verdict | None:
        worn = self._wearer.body.worn
        if worn:
            return self._over("doffed", "it is being worn again")
        if worn is None and not self._wearer.online:
            return None
        lasted_s = self._lasted("doffed", UNSURE_WEIGHT if worn is None else 1.0)
        if lasted_s < self._kinds.doffed.after:
            return None
        if worn is None:
            return Verdict(True, "it has long shown no sign of being worn, so a fall may go unnoticed")
        return Verdict(True, f"it has not been worn for {in_words(lasted_s)}, so a fall would go unnoticed")

    def _signal_lost(self, silence: Silence) -> Verdict | None:
        silence.update(self._checked_s)
        if silence.recovered:
            return Verdict(False, "data is arriving again")
        return Verdict(True, silence.cause(self._checked_s)) if silence.lost else None

    def _inactive(self) -> Verdict | None:
        body = self._wearer.body
        if self._moved:
            self._moved = False
            return self._over("inactive", "they are moving about again")
        if not body.worn or body.sleep == "asleep" or body.activity is None:
            return None
        if (lasted_s := self._lasted("inactive")) < self._kinds.inactive.after:
            return None
        return Verdict(True, f"they have not walked or stood up in {in_words(lasted_s)} of being awake")

    def _battery_low(self, device: DeviceHost) -> Verdict | None:
        settings, percent = self._kinds.battery_low, device.status.get("battery_percent")
        if percent is None:
            return None
        if device.status.get("charging") or percent >= settings.below_percent + BATTERY_RECOVERY_PERCENT:
            return self._over("battery_low", "it is charging or charged", _device_key(device))
        low = percent < settings.below_percent
        if low and self._lasted("battery_low", device=_device_key(device)) >= settings.after:
            return Verdict(True, f"the {device.label} device has {percent} % left; charge it")
        return None

    def _heart_rate(self) -> Verdict | None:
        settings, bpm = self._kinds.heart_rate, self._wearer.body.heart_rate_bpm
        if bpm is None:
            return None
        too_high = bpm > (settings.above_bpm or bpm)
        if not too_high and bpm >= (settings.below_bpm or bpm):
            recovered = self._lasted("heart_recovery") >= HEART_RECOVERY_S
            return self._over("heart_rate", f"it is back at {bpm:.0f} bpm") if recovered else None
        self._lasted_s["heart_recovery", ""] = 0.0
        if (lasted_s := self._lasted("heart_rate")) < settings.after:
            return None
        limit = f"above {settings.above_bpm:g}" if too_high else f"below {settings.below_bpm:g}"
        return Verdict(True, f"it has been {limit} bpm for {in_words(lasted_s)}, and reads {bpm:.0f} now")
