"""Heart sensing for one wearer: run the sources, publish the best, and switch the rest off."""

from typing import Any

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.heart.arbiter import Arbiter
from wearable2mqtt.algorithms.heart.duty import DutyCycle
from wearable2mqtt.algorithms.heart.events import Sensing, SensingMode
from wearable2mqtt.algorithms.heart.options import HEART_MODES, HeartMode, HeartOptions
from wearable2mqtt.algorithms.heart.policy import SensingPolicy
from wearable2mqtt.algorithms.heart.ppg.tracker import PpgModel
from wearable2mqtt.errors import InputError


class HeartDetector(Detector):
    def __init__(self, body: Body, options: HeartOptions, model: PpgModel | None = None) -> None:
        """`model` stands in for the shipped one."""
        super().__init__(body)
        self.options = options
        self._policy = SensingPolicy(body, options, model)
        self._arbiter = Arbiter(body)
        self._duty = DutyCycle()
        self._sensing: tuple[SensingMode, str] | None = None

    @property
    def mode(self) -> HeartMode:
        return self._policy.mode

    @property
    def ppg_on_share(self) -> float | None:
        """From 0 to 1 over about the last day, for whatever purpose; None without a PPG."""
        return self._duty.share

    def set_mode(self, mode: str) -> None:
        """Change the sensing mode, from the next second on."""
        if mode not in HEART_MODES:
            raise InputError(f"no heart sensing mode {mode!r}; choose from {', '.join(HEART_MODES)}")
        self._policy.mode = mode

    def watch_limits(self, below_bpm: float | None, above_bpm: float | None) -> None:
        """Near these rates the PPG saves no battery: it stays lit unless a chest sensor delivers."""
        self._policy.limits.below_bpm, self._policy.limits.above_bpm = below_bpm, above_bpm

    def step(self) -> None:
        policy, arbiter = self._policy, self._arbiter
        policy.enlist_sensors()
        policy.run_inertial()
        for reported in policy.reported:
            reported.step()
        for optical in policy.optical:
            optical.step(hint_bpm=arbiter.recent_bpm)
        policy.run_limbs()
        if policy.mode == "off" or self.body.worn is False:
            arbiter.withdraw()
        else:
            arbiter.step(policy.candidates(), policy.reading_lasts_s)
        if policy.optical:
            policy.switch_optical(arbiter.leader)
            self._duty.count_second(self.body.now_s, self._ppg_is_on())
        self._announce(*policy.describe(arbiter.leader))

    def snapshot(self) -> dict[str, Any]:
        return {} if self._duty.share is None else {"ppg_hours": self._duty.snapshot()}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:
        self._duty.restore(snapshot.get("ppg_hours", []), elapsed_s)

    def _ppg_is_on(self) -> bool | None:
        """None while a PPG is asked for and none delivers, as when the device is out of range."""
        asked = [source for source in self._policy.optical if source.site.ppg_on]
        return (any(source.delivering for source in asked) or None) if asked else False

    def _announce(self, mode: SensingMode, reason: str) -> None:
        """The reason is why the mode began, so only `off` is sent again for another."""
        if self._sensing and mode == self._sensing[0] and (mode != "off" or reason == self._sensing[1]):
            return
        self._sensing = mode, reason
        self.body.emit(Sensing(time_s=self.body.now_s, mode=mode, reason=reason))
