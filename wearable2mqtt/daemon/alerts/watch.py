"""The alerts that come from a lasting condition, and clear by themselves."""

from collections.abc import Callable
from typing import NamedTuple

from wearable2mqtt.config.alerts import AlertKind, AlertKinds, LastingSettings
from wearable2mqtt.daemon.alerts.alert import in_words
from wearable2mqtt.daemon.device_host import DeviceHost
from wearable2mqtt.daemon.wearer import Wearer

BATTERY_RECOVERY_PERCENT = 5
HEART_RECOVERY_S = 60.0
FRESH_S = 5.0


class Verdict(NamedTuple):
    """Either the alert's cause, or why it is over. No verdict at all leaves things as they are."""

    holds: bool
    words: str


class Watch:
    """One wearer's conditions. Not knowing neither starts a condition nor gives the all-clear."""

    def __init__(self, wearer: Wearer, kinds: AlertKinds) -> None:
        self._wearer, self._kinds = wearer, kinds
        self._lasted_s: dict[str, float] = {}
        self._checked_s = wearer.timeline.now_s()
        self._elapsed_s = 0.0
        self._moved = False
        self._checks: dict[AlertKind, Callable[[], Verdict | None]] = {
            "heart_rate": self._heart_rate,
            "signal_lost": self._signal_lost,
            "inactive": self._inactive,
            "doffed": self._doffed,
            "battery_low": self._battery_low,
        }

    def moved_about(self) -> None:
        self._moved = True

    def verdicts(self, scheduled: Callable[[LastingSettings], bool]) -> dict[AlertKind, Verdict]:
        """Outside its schedule a condition can end, but its time is not counted."""
        now_s = self._wearer.timeline.now_s()
        self._elapsed_s, self._checked_s = now_s - self._checked_s, now_s
        verdicts = {}
        for kind, check in self._checks.items():
            settings = getattr(self._kinds, kind)
            if not settings.enabled:
                verdicts[kind] = Verdict(False, "this alert has been switched off")
                continue
            verdict = check()
            if not scheduled(settings):
                self._lasted_s[kind] = 0.0
                verdict = verdict if verdict and not verdict.holds else None
            if verdict:
                verdicts[kind] = verdict
        return verdicts

    def _lasted(self, name: str, counting: bool) -> float:
        self._lasted_s[name] = self._lasted_s.get(name, 0.0) + (self._elapsed_s if counting else 0.0)
        return self._lasted_s[name]

    def _over(self, kind: AlertKind, words: str) -> Verdict:
        self._lasted_s[kind] = 0.0
        return Verdict(False, words)

    def _doffed(self) -> Verdict | None:
        worn = self._wearer.body.worn
        if worn:
            return self._over("doffed", "it is being worn again")
        lasted_s = self._lasted("doffed", worn is False)
        if worn is False and lasted_s >= self._kinds.doffed.after:
            return Verdict(
                True, f"it has not been worn for {in_words(lasted_s)}, so a fall would go unnoticed"
            )
        return None

    def _signal_lost(self) -> Verdict | None:
        wearer = self._wearer
        needed = [device for device in wearer.devices if not device.settings.optional]
        quietest = min(needed, key=_heard_s) if needed else max(wearer.devices, key=_heard_s)
        silent_s = self._checked_s - max(quietest.heard_s, wearer.started_s)
        if self._checked_s - quietest.heard_s < min(
            FRESH_S + wearer.latency_s, self._kinds.signal_lost.after
        ):
            return Verdict(False, "data is arriving again")
        if silent_s < self._kinds.signal_lost.after:
            return None
        since = "for" if quietest.heard_s >= wearer.started_s else "since the start,"
        causes = "it may be out of range, switched off or flat"
        return Verdict(True, f"nothing has come from {quietest.label} {since} {in_words(silent_s)}; {causes}")

    def _inactive(self) -> Verdict | None:
        body = self._wearer.body
        if self._moved:
            self._moved = False
            return self._over("inactive", "they are moving about again")
        awake = body.worn is True and body.sleep != "asleep" and body.activity is not None
        lasted_s = self._lasted("inactive", awake)
        if awake and lasted_s >= self._kinds.inactive.after:
            return Verdict(True, f"they have not walked or stood up in {in_words(lasted_s)} of being awake")
        return None

    def _battery_low(self) -> Verdict | None:
        settings = self._kinds.battery_low
        levels = [
            (100 if device.status.get("charging") else percent, device.label)
            for device in self._wearer.devices
            if (percent := device.status.get("battery_percent")) is not None
        ]
        if not levels:
            return None
        percent, label = min(levels)
        if percent >= settings.below_percent + BATTERY_RECOVERY_PERCENT:
            return self._over("battery_low", "it is charging or charged")
        if percent < settings.below_percent and self._lasted("battery_low", True) >= settings.after:
            return Verdict(True, f"{label} has {percent} % left; charge it")
        return None

    def _heart_rate(self) -> Verdict | None:
        settings, bpm = self._kinds.heart_rate, self._wearer.body.heart_rate_bpm
        if not (settings.above_bpm or settings.below_bpm):
            return Verdict(False, "no limit is set any more")
        if bpm is None:
            return None
        too_high = bpm > (settings.above_bpm or bpm)
        if not too_high and bpm >= (settings.below_bpm or bpm):
            recovered = self._lasted("heart_recovery", True) >= HEART_RECOVERY_S
            return self._over("heart_rate", f"it is back at {bpm:.0f} bpm") if recovered else None
        self._lasted_s["heart_recovery"] = 0.0
        if (lasted_s := self._lasted("heart_rate", True)) < settings.after:
            return None
        limit = f"above {settings.above_bpm:g}" if too_high else f"below {settings.below_bpm:g}"
        return Verdict(True, f"it has been {limit} bpm for {in_words(lasted_s)}, and reads {bpm:.0f} now")


def _heard_s(device: DeviceHost) -> float:
    return device.heard_s
