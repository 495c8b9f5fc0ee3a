"""The detector for activity."""

from wearable2mqtt.algorithms.activity.options import ActivityOptions
from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector


class ActivityDetector(Detector):
    def __init__(self, body: Body, options: ActivityOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""
