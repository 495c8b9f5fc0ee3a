"""What a user may choose about steps."""

from dataclasses import dataclass
from typing import Literal

CounterName = Literal["peaks", "wavelet", "hmm", "angle"]


@dataclass(frozen=True)
class StepOptions:
    counter: CounterName = "peaks"
    """How steps are found. `angle` needs a gyroscope, and leaves devices without one to `peaks`."""
