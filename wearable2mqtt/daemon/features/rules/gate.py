"""Whether a gesture counts: it may be part of a lesson, late, unarmed, or made asleep or doffed."""

import math
from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.config.fields import folded
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer

FEEDBACK_BUZZ_S = 0.15

Withheld = Literal["teaching", "late", "unarmed", "asleep", "doffed"]


@dataclass
class Arming:
    until_s: float = -math.inf


ARMING = Part[Arming]("arming")


class GestureGate(Feature):
    """Completes each gesture with `admitted` and `withheld`, before rules or Home Assistant hear of it."""

    def attach(self, wearer: Wearer) -> None:
        ARMING[wearer] = Arming()

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, Gesture):
            withheld = self._withheld(wearer, event)
            payload.update(admitted=withheld is None, withheld=withheld)

    def _withheld(self, wearer: Wearer, gesture: Gesture) -> Withheld | None:
        if wearer.teaching:
            return "teaching"
        if wearer.is_stale(gesture):
            return "late"
        if arming := wearer.settings.arming:
            if folded(gesture.name) == arming.gesture:
                ARMING[wearer].until_s = gesture.decided_s + arming.window
                wearer.pipeline.gestures.arm(arming.window)
                if arming.buzz and wearer.body.sleep != "asleep":
                    wearer.buzz(FEEDBACK_BUZZ_S)
            elif gesture.time_s > ARMING[wearer].until_s:
                return "unarmed"
        if wearer.body.sleep == "asleep":
            return "asleep"
        return "doffed" if wearer.body.worn is False else None
