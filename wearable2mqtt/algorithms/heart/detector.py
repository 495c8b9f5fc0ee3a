"""The detector for heart sensing."""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.heart.options import HeartOptions


class HeartDetector(Detector):
    def __init__(self, body: Body, options: HeartOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""

    def set_mode(self, mode: str) -> None:
        """Change the sensing mode while running."""
