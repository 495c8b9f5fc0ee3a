"""Events of the step counter."""

from dataclasses import dataclass

from wearable2mqtt.algorithms.events import Event


@dataclass(kw_only=True)
class Steps(Event):
    type = "steps"

    total: int
    cadence_per_min: float
    """0 once the walk has ended."""
