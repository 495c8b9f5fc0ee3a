"""The detector for wear."""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.wear.options import WearOptions


class WearDetector(Detector):
    def __init__(self, body: Body, options: WearOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""

    def calibrate(self) -> None:
        """The devices lie unworn: learn their noise."""

    def reset_learned(self) -> None:
        """Forget every learned threshold."""

    def learned(self) -> dict[str, dict[str, float | None]]:
        """The thresholds in use, by placement, for showing."""
        return {}
