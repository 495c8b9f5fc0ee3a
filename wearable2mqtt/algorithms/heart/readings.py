"""What every way of measuring the heart rate has in common."""

import math
from typing import ClassVar, NamedTuple

from wearable2mqtt.algorithms.body import Body, Site
from wearable2mqtt.algorithms.heart.events import SourceName

MIN_BPM = 20
MAX_BPM = 240
READING_EVERY_S = 2.0


class Reading(NamedTuple):
    time_s: float
    """The centre of the window."""
    bpm: float
    quality: float


class Source:
    """One way of measuring at one placement, and how it has fared lately."""

    name: ClassVar[SourceName]

    def __init__(self, body: Body, site: Site) -> None:
        self.body, self.site = body, site
        self.reading = Reading(-math.inf, 0.0, 0.0)
        self.read_s = -math.inf
        """When `reading` was made; minus infinity once the run is broken."""
        self.recorded_s = -math.inf
        """The same, whatever has happened since."""
        self.quality = 0.0
        """Smoothed over the last few readings."""
        self.patience_s = 3.0
        """A longer wait for the next reading breaks the run."""
        self._run_began_s = -math.inf

    @property
    def on_body(self) -> bool:
        return self.body.worn is not False and self.site.worn is not False

    @property
    def live(self) -> bool:
        return self.body.now_s - self.read_s <= self.patience_s

    @property
    def steady_s(self) -> float:
        """How long the present run of readings has lasted."""
        return self.read_s - self._run_began_s if self.live else 0.0

    def record(self, reading: Reading) -> None:
        if self.live:
            self.quality += (reading.quality - self.quality) / 4
        else:
            self._run_began_s, self.quality = self.body.now_s, reading.quality
        self.reading = reading
        self.read_s = self.recorded_s = self.body.now_s

    def break_run(self) -> None:
        self.read_s = -math.inf
