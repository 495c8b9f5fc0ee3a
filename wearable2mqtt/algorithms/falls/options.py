"""What a user may choose about falls."""

from dataclasses import dataclass
from typing import Literal

ThresholdName = Literal["total_acceleration", "fall_index", "vertical_acceleration"]
Sensitivity = Literal["low", "medium", "high"]


@dataclass(frozen=True)
class FallOptions:
    detector: Literal["trained", ThresholdName, "off"] = "trained"
    sensitivity: Sensitivity = "medium"
    dismiss_when_busy: bool = True
    """A borderline suspicion is also dropped when hard arm work follows it, and not only by walking."""
    keep_recordings: bool = False
    """The daemon stores the half minute around each suspicion. It takes the wearer's consent."""


FOR_SOMEONE_FRAIL = FallOptions(dismiss_when_busy=False)
"""The recommended set-up: what `init` writes, and what the guide's figures are for."""
