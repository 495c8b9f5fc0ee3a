"""The detector for sleep."""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.sleep.options import SleepOptions


class SleepDetector(Detector):
    def __init__(self, body: Body, options: SleepOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""
