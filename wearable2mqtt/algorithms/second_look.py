"""Judging acceleration that a wearer's pipeline has passed by: it came late, or a restart cut in."""

import math
from collections.abc import Iterable
from dataclasses import replace

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.registry import added_detectors
from wearable2mqtt.algorithms.samples import Samples

SLICE_S = 10.0


class SecondLook:
    """A pipeline of its own, with only what a fall or a call for help needs."""

    def __init__(
        self,
        main: Pipeline,
        options: PipelineOptions,
        blocks: Iterable[Samples],
        known_s: Iterable[float],
        sos_gesture: str | None,
    ) -> None:
        """Impacts at the times `known_s` have been dealt with."""
        self._main = main
        own = self._own = Pipeline(replace(options, detectors=dict.fromkeys(added_detectors().usable)))
        needed = ("steps", "falls", *(["gestures"] if sos_gesture else ()))
        own.detectors = {name: own.detectors[name] for name in needed}
        if sos_gesture:
            own.gestures.use(main.gestures.model)
            own.gestures.enable_builtin(tuple({sos_gesture} & set(BUILTIN_GESTURES)))
            own.gestures.reserve_for_sos(sos_gesture)
        for block in blocks:
            site = main.body.site(block.placement)
            if not site.charging:
                own.add(block)
                own.body.site(block.placement).buzzing_s = site.buzzing_s
        first_s = min((stream.first_s for stream in own.body.all_streams.values()), default=main.body.now_s)
        own.start_at(first_s)
        own.falls.adopt({"known_ago_s": [own.body.now_s - impact_s for impact_s in known_s]}, 0.0)
        self._events: list[Event] = []

    def advance(self, until_s: float) -> bool:
        """One slice, so that others get their turn. Tells whether there is more before `until_s`."""
        own, end_s = self._own, math.floor(min(until_s, self._main.body.now_s))
        slice_end_s = min(own.body.now_s + SLICE_S, end_s)
        self._events += own.advance(slice_end_s)
        # In a long silence it steps only once a minute.
        own.body.clock.now_s = max(own.body.now_s, slice_end_s)
        return own.body.now_s < end_s

    def hand_over(self) -> list[Event]:
        """What it found. The main pipeline takes over whatever is still being followed."""
        own, main = self._own, self._main
        main.falls.adopt(own.falls.snapshot(), main.body.now_s - own.body.now_s)
        return [event for event in self._events if event.type in ("fall", "gesture")]
