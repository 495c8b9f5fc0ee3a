"""What a user may choose about heart sensing."""

from dataclasses import dataclass
from typing import Literal, get_args

from wearable2mqtt.algorithms.heart.scg.options import (
    DEFAULT_CANCELLING,
    DEFAULT_DETECTOR,
    CancellingName,
    PhaseDetectorName,
)

HeartMode = Literal["auto", "ppg", "scg", "off"]
HEART_MODES: tuple[HeartMode, ...] = get_args(HeartMode)


@dataclass(frozen=True)
class HeartOptions:
    mode: HeartMode = "auto"
    strap_first: bool = False
    """Prefer a chest strap's own rate to all else, and leave the PPG off while it comes."""
    scg_detector: PhaseDetectorName = DEFAULT_DETECTOR
    scg_cancelling: CancellingName = DEFAULT_CANCELLING
