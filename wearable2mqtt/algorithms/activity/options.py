"""What a user may choose about activity."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class ActivityOptions:
    classifier: Literal["trained", "svm"] = "trained"
