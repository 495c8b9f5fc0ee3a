"""Events of the inertial heart sensing."""

from dataclasses import dataclass, field

from wearable2mqtt.algorithms.events import Event


@dataclass(kw_only=True)
class HeartPhase(Event):
    """One beat, timed at its systole."""

    type = "heart_phase"
    time_fields = ("diastole", "points")

    diastole: float | None
    points: dict[str, float | None] = field(default_factory=dict)


@dataclass(kw_only=True)
class Vitals(Event):
    """Slow measures over recent clean beats; each None where the signal cannot support it."""

    type = "vitals"

    ejection_time_ms: float | None
    systole_diastole_ratio: float | None
    rmssd_ms: float | None
    breaths_per_min: float | None
