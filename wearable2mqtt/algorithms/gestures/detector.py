"""The detector for gestures."""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.detector import Detector
from wearable2mqtt.algorithms.gestures.model import GestureModel
from wearable2mqtt.algorithms.gestures.options import GestureOptions


class GestureDetector(Detector):
    def __init__(self, body: Body, options: GestureOptions) -> None:
        super().__init__(body)
        self.options = options

    def step(self) -> None:
        """Not built yet."""

    @property
    def names(self) -> tuple[str, ...]:
        """Every gesture that can be reported now."""
        return ()

    def enable_builtin(self, names: tuple[str, ...]) -> None:
        """Listen for just these built-in gestures."""

    def arm(self, duration_s: float) -> None:
        """Keep the PPG on for so long, if the model needs it."""

    def use(self, model: GestureModel | None) -> None:
        """Spot this model's gestures from now on."""
