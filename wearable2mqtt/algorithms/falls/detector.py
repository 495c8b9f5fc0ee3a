"""The detector for falls."""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.falls.options import FallOptions


class FallDetector(Detector):
    def __init__(self, body: Body, options: FallOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""

    def cancel(self, reason: str) -> bool:
        """The wearer is fine. Tells whether a suspected fall was waiting."""
        return False
