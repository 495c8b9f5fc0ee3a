"""Following the heartbeat in one placement's acceleration."""

from typing import NamedTuple

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.scg.options import CancellingName, PhaseDetectorName
from wearable2mqtt.algorithms.names import Placement

MIN_RATE_HZ = 45.0
"""A slower accelerometer cannot carry the heart's vibrations."""


class ScgReading(NamedTuple):
    time_s: float
    """The centre of the window."""
    bpm: float
    quality: float


class ScgTracker:
    def __init__(
        self,
        body: Body,
        placement: Placement,
        detector_name: PhaseDetectorName,
        cancelling_name: CancellingName,
    ) -> None:
        self.body, self.placement = body, placement
        self.detector_name, self.cancelling_name = detector_name, cancelling_name

    @property
    def cancels_motion(self) -> bool:
        """A second chest sensor is delivering, so the pulse is worth seeking in movement too."""
        return False

    def step(self) -> ScgReading | None:
        """Call every second while inertial sensing is wanted here. None means no pulse just now."""
        return None

    def pause(self) -> None:
        """The calls to `step` stop for now."""
