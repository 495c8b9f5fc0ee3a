"""What a user may choose about activity."""

from dataclasses import dataclass
from typing import Literal

ClassifierName = Literal["trained", "svm"]


@dataclass(frozen=True)
class ActivityOptions:
    classifier: ClassifierName = "trained"
    """`trained` is a small network; `svm` is the published method with nine features."""
