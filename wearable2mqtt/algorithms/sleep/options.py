"""What a user may choose about sleep."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SleepOptions:
    scorer: Literal["trained", "angle", "cole_kripke", "sadeh", "by_age"] = "trained"
