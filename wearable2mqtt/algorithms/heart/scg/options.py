"""What a user may choose about inertial heart sensing."""

from typing import Literal

PhaseDetectorName = Literal["template", "moving_average", "interpolation"]
CancellingName = Literal["adaptive", "total", "z", "subtractor", "adder", "off"]

DEFAULT_DETECTOR: PhaseDetectorName = "template"
DEFAULT_CANCELLING: CancellingName = "adaptive"
