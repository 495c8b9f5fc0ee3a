"""What the alerts keep for one wearer."""

import math
from dataclasses import dataclass, field

from wearable2mqtt.config.alerts import AlertKind
from wearable2mqtt.daemon.core.feature import Part
from wearable2mqtt.daemon.features.alerts.watch import Watch


@dataclass
class Standing:
    watch: Watch
    open_kinds: list[AlertKind] = field(default_factory=list)
    """The most severe first."""
    snoozed_until: str | None = None
    mostly_unwatched: bool = False
    down: bool = False
    answered_at_s: float | None = None
    """On the wall clock: when the fall that they are down from was last acknowledged."""
    seen_from_s: float = math.inf
    moved_s: float = -math.inf
    walked_s: float = -math.inf
    """These three are in the samples' time."""
    quiet_from_s: float = -math.inf
    suspected_s: float = -math.inf
    confirmed_s: float = -math.inf
    pressed_s: float = -math.inf
    """These four are on the monotonic clock, and say when the daemon learnt of a thing."""

    @property
    def most_severe(self) -> AlertKind | None:
        return self.open_kinds[0] if self.open_kinds else None

    @property
    def fall(self) -> bool:
        """Also for one that raised no alert."""
        return "fall" in self.open_kinds or (self.down and self.answered_at_s is None)

    @property
    def sos(self) -> bool:
        return "sos" in self.open_kinds


STANDING = Part[Standing]("alerts")
