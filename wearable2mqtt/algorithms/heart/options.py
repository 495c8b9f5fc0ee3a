"""What a user may choose about heart sensing."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class HeartOptions:
    mode: Literal["auto", "ppg", "scg", "off"] = "auto"
