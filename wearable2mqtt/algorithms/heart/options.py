"""What a user may choose about heart sensing."""

from dataclasses import dataclass
from typing import Literal, get_args

from wearable2mqtt.algorithms.heart.scg.options import (
    DEFAULT_CANCELLING,
    DEFAULT_DETECTOR,
    CancellingName,
    PhaseDetectorName,
)

HeartMode = Literal["auto", "ppg", "scg", "off", "spot"]
HEART_MODES: tuple[HeartMode, ...] = get_args(HeartMode)
SPOT_EVERY_MIN = (1, 10)


@dataclass(frozen=True)
class HeartOptions:
    mode: HeartMode = "auto"
    strap_first: bool = False
    """Prefer a chest strap's own rate to all else, and leave the PPG off while it comes."""
    scg_detector: PhaseDetectorName = DEFAULT_DETECTOR
    scg_cancelling: CancellingName = DEFAULT_CANCELLING
    spot_every_min: float = 3.0
    """The pause between readings in `spot` mode."""

    def __post_init__(self) -> None:
        shortest_min, longest_min = SPOT_EVERY_MIN
        if not shortest_min <= self.spot_every_min <= longest_min:
            raise ValueError(f"spot_every_min must be from {shortest_min} to {longest_min}")
