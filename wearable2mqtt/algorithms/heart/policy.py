"""Which sensors work for the heart rate: the cheapest that deliver, and none off the body.

A new source is proven before the old one is switched off, so only movement can open a gap.
"""

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.heart.arbiter import GOOD_QUALITY, PPG_RANK, rank
from wearable2mqtt.algorithms.heart.events import SensingMode
from wearable2mqtt.algorithms.heart.inertial import InertialSource
from wearable2mqtt.algorithms.heart.optical import OpticalSource
from wearable2mqtt.algorithms.heart.options import HeartMode, HeartOptions
from wearable2mqtt.algorithms.heart.ppg.tracker import PpgModel
from wearable2mqtt.algorithms.heart.readings import Source
from wearable2mqtt.algorithms.heart.relief import CHECK_EVERY_S, LimbSource
from wearable2mqtt.algorithms.heart.reported import ReportedSource
from wearable2mqtt.algorithms.heart.spots import LimitWatch, SpotSchedule
from wearable2mqtt.algorithms.names import LIMBS

PROVEN_S = 10.0
"""Another source must be steady this long before it relieves a PPG."""
RIVAL_ON_S = 120.0
"""A PPG woken to compete with another stays on this long, so that a wavering quality cannot flap it."""
SWITCHING_MODES: tuple[HeartMode, ...] = ("auto", "spot")


class SensingPolicy:
    def __init__(self, body: Body, options: HeartOptions, model: PpgModel | None = None) -> None:
        self.body, self.options, self._model = body, options, model
        self.mode: HeartMode = options.mode
        self.optical: list[OpticalSource] = []
        self.inertial: list[InertialSource] = []
        self.reported: list[ReportedSource] = []
        self.limbs: list[LimbSource] = []
        self.limits = LimitWatch(body)
        self._spots = SpotSchedule(body, 60 * options.spot_every_min)
        self._streams_known = 0
        self._relief: Source | None = None
        """The source for whose sake the PPG was last switched off."""

    @property
    def reading_lasts_s(self) -> float:
        return self._spots.reading_lasts_s if self._spotting else 0.0

    @property
    def _spotting(self) -> bool:
        return self.mode == "spot" and bool(self.optical) and not self.limits.near and not self.body.fallen

    def enlist_sensors(self) -> None:
        """Devices may join at any time."""
        body, streams = self.body, self.body.all_streams
        if len(streams) == self._streams_known:
            return
        self._streams_known = len(streams)
        known = {(source.site.placement, source.name) for source in (*self.optical, *self.inertial)}
        for placement, site in body.sites.items():
            if (placement, "ppg") in streams and (placement, "ppg") not in known:
                self.optical.append(OpticalSource(body, site, streams[placement, "ppg"], self._model))
            feels_pulse = placement in (*LIMBS, "chest", "chest2")
            if feels_pulse and (placement, "acc") in streams and (placement, "scg") not in known:
                self.inertial.append(InertialSource(body, site, streams[placement, "acc"], self.options))
                if placement in LIMBS:
                    self.limbs.append(LimbSource(body, site, streams[placement, "acc"]))
        reporting = [site for site in body.sites.values() if site.sensors & {"hr", "rr"}]
        self.reported = [ReportedSource(body, site, self.options.strap_first) for site in reporting]

    def run_inertial(self) -> None:
        for source in self.inertial:
            if source.on_limb:
                source.step(self._limb_wanted(source), backs_off=True)
            else:
                # With no PPG to spare or to flap, the chest is listened to whatever happens.
                alone = not self._ppg_stands_by()
                wanted = (
                    self.mode not in ("ppg", "off") and source.on_body and not self._is_far_sensor(source)
                )
                source.step(wanted and (alone or source.live or source.still_enough), backs_off=not alone)

    def run_limbs(self) -> None:
        """After the PPGs, which teach them."""
        if not self.optical:
            return
        wanted = self.mode in SWITCHING_MODES and not self.limits.near and not self._trunk_delivers()
        teacher = max(self.optical, key=lambda source: source.recorded_s) if wanted else None
        spotting, every_s = self.mode == "spot", self._spots.every_s
        for limb in self.limbs:
            limb.check_every_s = (every_s, every_s) if spotting else CHECK_EVERY_S
            # Between spot readings a faster accelerometer would cost more than it could save.
            limb.step(teacher if limb.on_body else None, may_ask_for_rate=not spotting)

    def switch_optical(self, leader: Source | None) -> None:
        now_s = self.body.now_s
        if leader:
            self.limits.hear(leader.reading.bpm)
        rests = self._light_may_rest(leader)
        for source in self.optical:
            if self.mode in ("scg", "off") or not source.on_body or rests:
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
        limbs = [] if any(source.live for source in optical) else self.limbs
        return [source for source in (*self.reported, *self.inertial, *limbs, *optical) if source.on_body]

    def describe(self, leader: Source | None) -> tuple[SensingMode, str]:
        """What is sensing, and why."""
        if self.mode == "off":
            return "off", "selected"
        if self.body.worn is False:
            return "off", "doffed"
        for source in self.optical:
            if source.needed:
                return "ppg", self._why_light(source)
        if any(limb.relieves for limb in self.limbs):
            return "scg", "still"
        for inertial in self.inertial:
            if inertial.trying and inertial.fit and (inertial is leader or not inertial.on_limb):
                return "scg", "selected" if self.mode == "scg" else "still" if self.optical else "no_ppg"
        if self.mode == "scg" and any(inertial.fit for inertial in self.inertial):
            return "off", "no_inertial_pulse"
        if self._spotting and not any(source.live for source in self.reported):
            return "off", "between_spots"
        return "off", "device_rate" if self.reported else "no_sensor"

    def _why_light(self, source: OpticalSource) -> str:
        if self.mode == "ppg":
            return "selected"
        if any(limb.checking for limb in self.limbs):
            return "check"
        if self.limits.near:
            return "near_limit"
        if self.mode == "spot":
            return "spot"
        stirred = any(limb.stirred for limb in self.limbs)
        if (
            source.site.motion == "high"
            or stirred
            or any(s.stirred or not s.still_enough for s in self.inertial)
        ):
            return "motion"
        return "no_inertial_pulse"

    def _light_may_rest(self, leader: Source | None) -> bool:
        if not self._spotting or self.body.worn is False:
            self._spots.restart()
            return any(limb.relieves for limb in self.limbs) and not self.limits.near
        moving = all(source.site.motion == "high" for source in self.optical)
        poor = leader is not None and leader.reading.quality < GOOD_QUALITY and not moving
        self._spots.step(leader, moving, worth_lingering=poor or any(limb.promising for limb in self.limbs))
        return not self._spots.lit and not any(limb.checking for limb in self.limbs)

    def _trunk_delivers(self) -> bool:
        straps = (source for source in self.reported if source.preferred)
        return any(source.live for source in (*straps, *self.inertial) if source.site.placement not in LIMBS)

    def _limb_wanted(self, source: InertialSource) -> bool:
        """With no PPG to vouch for it, only a sleeper's clear beat is believed."""
        unaided = self.mode in SWITCHING_MODES and not self.optical and self.body.sleep == "asleep"
        if self.mode != "scg" and not unaided:
            return False
        if not source.on_body or source.site.motion == "high":
            return False
        return not any(other.live for other in self.inertial if not other.on_limb)

    def _is_far_sensor(self, source: InertialSource) -> bool:
        """`chest2` serves to cancel motion for `chest`, and stands in only where there is none."""
        return source.site.placement == "chest2" and ("chest", "acc") in self.body.all_streams

    def _ppg_stands_by(self) -> bool:
        if self.mode not in SWITCHING_MODES or any(
            source.preferred and source.live for source in self.reported
        ):
            return False
        return any(source.on_body and (source.delivering or not source.needed) for source in self.optical)

    def _relieves(self, leader: Source | None, source: OpticalSource) -> bool:
        if isinstance(leader, LimbSource):
            return False
        if leader is None or leader is source or leader.steady_s < PROVEN_S * source.needed:
            return False
        if rank(leader) == PPG_RANK:
            stiller = leader.site.motion == "high" and source.site.motion != "high"
            return min(leader.quality, 2 * leader.reading.quality) >= GOOD_QUALITY and not stiller
        if isinstance(leader, InertialSource):
            return not leader.stirred
        return self.mode in SWITCHING_MODES and rank(leader) > PPG_RANK

    def _wake(self, source: OpticalSource, leader: Source | None) -> None:
        if isinstance(self._relief, InertialSource):
            hold_s = self._relief.back_off()
        else:
            hold_s = RIVAL_ON_S if self._relief and leader else 0.0
        source.needed, source.needed_until_s, self._relief = True, self.body.now_s + hold_s, None
