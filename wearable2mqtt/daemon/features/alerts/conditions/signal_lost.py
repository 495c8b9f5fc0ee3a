"""A device has not been heard for too long."""

from typing import Any, Self

from wearable2mqtt.config.alerts import SignalLostSettings
from wearable2mqtt.daemon.core.device_host import DeviceHost
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.charging import Charging
from wearable2mqtt.daemon.features.alerts.condition import Condition, Verdict, device_key
from wearable2mqtt.daemon.features.alerts.last_seen import LastSeen
from wearable2mqtt.daemon.features.alerts.silence import Silence


class SignalLost(Condition[SignalLostSettings]):
    quiet_while_away = True

    def __init__(self, wearer: Wearer, settings: SignalLostSettings, devices: list[DeviceHost]) -> None:
        super().__init__(wearer, settings)
        self._silence = Silence(devices, settings.after, wearer.timeline.now_s())
        self._charging, self._last_seen = Charging(wearer, devices), LastSeen(wearer, devices)

    @classmethod
    def all_for(cls, wearer: Wearer, settings: SignalLostSettings) -> dict[str, Self]:
        """Each device that is not optional. If all are, any one of them will do."""
        needed = {device_key(each): [each] for each in wearer.devices if not each.settings.optional}
        return {key: cls(wearer, settings, each) for key, each in (needed or {"": wearer.devices}).items()}

    def verdict(self, elapsed_s: float) -> Verdict | None:
        silence, now_s = self._silence, self.wearer.timeline.now_s()
        was_charging, excused = self._charging.cause, self._charging.excuses(elapsed_s)
        if was_charging and not self._charging.cause:
            silence.count_from(now_s)  # Its silence on the charger is not held against it afterwards.
        silence.update(now_s)
        self._last_seen.update()
        if silence.recovered:
            return Verdict(False, "data is arriving again")
        if excused or not silence.lost:
            return None
        return Verdict(True, self._charging.cause or silence.cause(now_s, self._last_seen.words()))

    def start_over(self) -> None:
        self._silence.count_from(self.wearer.timeline.now_s())

    def snapshot(self) -> dict[str, Any]:
        now_s = self.wearer.timeline.now_s()
        gaps_s = [] if self._silence.recovered else self._silence.gaps_s(now_s)
        return {
            "gaps_ago_s": [[round(now_s - each) for each in gap] for gap in gaps_s]
        } | self._charging.snapshot()

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        self._charging.restore(snapshot)
        self._silence.restore(
            [(float(start), float(end)) for start, end in snapshot["gaps_ago_s"]], elapsed_s
        )


CONDITION = SignalLost
