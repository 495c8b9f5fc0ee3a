"""The detector for steps."""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.steps.options import StepOptions


class StepDetector(Detector):
    def __init__(self, body: Body, options: StepOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""
