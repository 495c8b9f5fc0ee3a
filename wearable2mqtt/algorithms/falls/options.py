"""What a user may choose about falls."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class FallOptions:
    detector: Literal["trained", "total_acceleration", "fall_index", "vertical_acceleration", "off"] = (
        "trained"
    )
    sensitivity: Literal["low", "medium", "high"] = "medium"
