"""What a user may choose about steps."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class StepOptions:
    counter: Literal["peaks", "wavelet", "hmm", "angle"] = "peaks"
