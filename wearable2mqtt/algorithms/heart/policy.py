"""Which sensors work for the heart rate: the cheapest that deliver, and none off the body.

A new source is proven before the old one is switched off, so only movement can open a gap.
"""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.arbiter import GOOD_QUALITY, PPG_RANK, rank
from wearable2mqtt.algorithms.heart.events import SensingMode
from wearable2mqtt.algorithms.heart.inertial import InertialSource
from wearable2mqtt.algorithms.heart.optical import OpticalSource
from wearable2mqtt.algorithms.heart.options import HeartMode, HeartOptions
from wearable2mqtt.algorithms.heart.readings import Source
from wearable2mqtt.algorithms.heart.reported import ReportedSource
from wearable2mqtt.algorithms.names import LIMBS

PROVEN_S = 10.0
"""Another source must be steady this long before it relieves a PPG."""
RIVAL_ON_S = 120.0
"""A PPG woken to compete with another stays on this long, so that a wavering quality cannot flap it."""


class SensingPolicy:
    def __init__(self, body: Body, options: HeartOptions) -> None:
        self.body, self.options = body, options
        self.mode: HeartMode = options.mode
        self.optical: list[OpticalSource] = []
        self.inertial: list[InertialSource] = []
        self.reported: list[ReportedSource] = []
        self._streams_known = 0
        self._relief: Source | None = None
        """The source for whose sake the PPG was last switched off."""

    def enlist_sensors(self) -> None:
        """Devices may join at any time."""
        body, streams = self.body, self.body.all_streams
        if len(streams) == self._streams_known:
            return
        self._streams_known = len(streams)
        known = {(source.site.placement, source.name) for source in (*self.optical, *self.inertial)}
        for placement, site in body.sites.items():
            if (placement, "ppg") in streams and (placement, "ppg") not in known:
                self.optical.append(OpticalSource(body, site, streams[placement, "ppg"]))
            feels_pulse = placement in (*LIMBS, "chest", "chest2")
            if feels_pulse and (placement, "acc") in streams and (placement, "scg") not in known:
                self.inertial.append(InertialSource(body, site, streams[placement, "acc"], self.options))
        reporting = [site for site in body.sites.values() if site.sensors & {"hr", "rr"}]
        self.reported = [ReportedSource(body, site, self.options.strap_first) for site in reporting]

    def run_inertial(self) -> None:
        for source in self.inertial:
            if source.on_limb:
                source.step(self._limb_wanted(source), backs_off=True)
            else:
                # With no PPG to spare or to flap, the chest is listened to whatever happens.
                alone = not self._ppg_stands_by()
                wanted = self.mode in ("auto", "scg") and source.on_body and not self._is_far_sensor(source)
                source.step(wanted and (alone or source.live or source.still_enough), backs_off=not alone)

    def switch_optical(self, leader: Source | None) -> None:
        now_s = self.body.now_s
        for source in self.optical:
            if self.mode not in ("auto", "ppg") or not source.on_body:
                source.needed = False
            elif not self._relieves(leader, source):
                if not source.needed:
                    self._wake(source, leader)
            elif source.needed and now_s >= source.needed_until_s:
                source.needed, self._relief = False, leader
            source.switch(source.needed or (self.mode != "off" and bool(source.site.ppg_wanted_by)))

    def candidates(self) -> list[Source]:
        """The sources that may speak for the wearer. A probe of a doffed device is not among them."""
        optical = self.optical if self.mode != "scg" else []
        return [source for source in (*self.reported, *self.inertial, *optical) if source.on_body]

    def describe(self, leader: Source | None) -> tuple[SensingMode, str]:
        """What is sensing, and why."""
        if self.mode == "off":
            return "off", "selected"
        if self.body.worn is False:
            return "off", "doffed"
        for source in self.optical:
            if source.needed:
                return "ppg", self._why_light(source)
        for inertial in self.inertial:
            if inertial.trying and inertial.fit and (inertial is leader or not inertial.on_limb):
                return "scg", "selected" if self.mode == "scg" else "still" if self.optical else "no_ppg"
        if self.mode == "scg" and any(inertial.fit for inertial in self.inertial):
            return "off", "no_inertial_pulse"
        return "off", "device_rate" if self.reported else "no_sensor"

    def _why_light(self, source: OpticalSource) -> str:
        if self.mode == "ppg":
            return "selected"
        if source.site.motion == "high" or any(s.stirred or not s.still_enough for s in self.inertial):
            return "motion"
        return "no_inertial_pulse"

    def _limb_wanted(self, source: InertialSource) -> bool:
        if self.mode != "scg" and (self.mode != "auto" or self.body.sleep != "asleep"):
            return False
        if not source.on_body or source.site.motion == "high":
            return False
        return not any(other.live for other in self.inertial if not other.on_limb)

    def _is_far_sensor(self, source: InertialSource) -> bool:
        """`chest2` serves to cancel motion for `chest`, and stands in only where there is none."""
        return source.site.placement == "chest2" and ("chest", "acc") in self.body.all_streams

    def _ppg_stands_by(self) -> bool:
        if self.mode != "auto" or any(source.preferred and source.live for source in self.reported):
            return False
        return any(source.on_body and (source.delivering or not source.needed) for source in self.optical)

    def _relieves(self, leader: Source | None, source: OpticalSource) -> bool:
        if leader is None or leader is source or leader.steady_s < PROVEN_S * source.needed:
            return False
        if rank(leader) == PPG_RANK:
            stiller = leader.site.motion == "high" and source.site.motion != "high"
            return min(leader.quality, 2 * leader.reading.quality) >= GOOD_QUALITY and not stiller
        if isinstance(leader, InertialSource):
            return not leader.stirred
        return self.mode == "auto" and rank(leader) > PPG_RANK

    def _wake(self, source: OpticalSource, leader: Source | None) -> None:
        if isinstance(self._relief, InertialSource):
            hold_s = self._relief.back_off()
        else:
            hold_s = RIVAL_ON_S if self._relief and leader else 0.0
        source.needed, source.needed_until_s, self._relief = True, self.body.now_s + hold_s, None
