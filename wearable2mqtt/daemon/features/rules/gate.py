"""Whether a gesture counts: it may be part of a lesson, late, unarmed, or made asleep or doffed."""

import math
from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.events import Dial, Gesture
from wearable2mqtt.config.fields import folded
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer

FEEDBACK_BUZZ_S = 0.15

Withheld = Literal["teaching", "late", "unarmed", "asleep", "doffed"]


@dataclass
class Arming:
    until_s: float = -math.inf
    withheld: Withheld | None = None
    """Of the last gesture, and so of the dial that it opened."""


ARMING = Part[Arming]("arming")


class GestureGate(Feature):
    """Completes each gesture and dial with `admitted` and `withheld`, before anything acts on it."""

    def attach(self, wearer: Wearer) -> None:
        ARMING[wearer] = Arming()

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if not isinstance(event, Gesture | Dial):
            return
        withheld: Withheld | None = (
            "teaching" if wearer.teaching else "late" if wearer.is_stale(event) else None
        )
        if isinstance(event, Gesture):
            ARMING[wearer].withheld = withheld or self._withheld(wearer, event)
        withheld = withheld or ARMING[wearer].withheld
        if withheld is None:
            self._open_window(wearer, event)
        payload.update(admitted=withheld is None, withheld=withheld)

    def _withheld(self, wearer: Wearer, gesture: Gesture) -> Withheld | None:
        asleep = wearer.body.sleep == "asleep" and not gesture.woke
        if arming := wearer.settings.arming:
            if folded(gesture.name) == arming.gesture:
                self._open_window(wearer, gesture)
                if arming.buzz and not asleep:
                    wearer.buzz(FEEDBACK_BUZZ_S)
            elif gesture.time_s > ARMING[wearer].until_s:
                return "unarmed"
        return "asleep" if asleep else "doffed" if wearer.body.worn is False else None

    def _open_window(self, wearer: Wearer, event: Event) -> None:
        if arming := wearer.settings.arming:
            ARMING[wearer].until_s = event.decided_s + arming.window
            wearer.pipeline.gestures.arm(arming.window)
