"""What the page is told: the hub's overview, with how fresh each value is and what needs an answer."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.heart.events import HeartRate
from wearable2mqtt.algorithms.heart.scg.events import HeartPhase
from wearable2mqtt.daemon.core.feature import Part
from wearable2mqtt.daemon.core.hub import STREAMING_TYPES, Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.web.traces import traces_of

BEATS_KEPT = 40


@dataclass
class Remembered:
    """What the events said, and the wearer's state does not."""

    heart_rate_s: float = -math.inf
    gesture_s: float = -math.inf
    gesture: Payload | None = None
    suspected_fall: Payload | None = None
    beats: deque[HeartPhase] = field(default_factory=lambda: deque(maxlen=BEATS_KEPT))


REMEMBERED = Part[Remembered]("page")


def _remembered(wearer: Wearer) -> Remembered:
    if not REMEMBERED.get(wearer):
        REMEMBERED[wearer] = Remembered()
    return REMEMBERED[wearer]


class Frames:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self._news: dict[str, int] = {}
        """Events so far of each type, by which a page knows when to fetch a list again."""
        hub.detected.connect(self._remember)
        hub.announced.connect(self._count)

    async def state(self) -> dict[str, Any]:
        hub = self._hub
        asked = {
            wearer.id: {
                name: await hub.commands.ask(wearer, name) for name in ("alerts", "teaching", "gestures")
            }
            for wearer in hub.wearers.values()
        }
        frame = hub.overview()
        # A list, because a browser would sort ids that are all digits.
        frame["wearers"] = [
            frame["wearers"][wearer.id] | asked[wearer.id] | self._details(wearer)
            for wearer in hub.wearers.values()
        ]
        return frame | {"news": self._news}

    def traces(self) -> dict[str, Any]:
        return {
            wearer.id: traces_of(wearer.body, _remembered(wearer).beats)
            for wearer in self._hub.wearers.values()
        }

    def _details(self, wearer: Wearer) -> dict[str, Any]:
        remembered, streams = _remembered(wearer), wearer.body.all_streams.values()
        newest_s = {
            "link": [device.heard_s for device in wearer.devices],
            "movement": [stream.head_s for stream in streams if stream.sensor == "acc"],
            "heart_rate": [remembered.heart_rate_s],
            "gesture": [remembered.gesture_s],
            "battery": _emptiest_heard_s(wearer),
        }
        now_s = wearer.timeline.now_s()
        ages_s = {key: now_s - max(times_s, default=-math.inf) for key, times_s in newest_s.items()}
        return {
            "id": wearer.id,
            "latency_s": wearer.latency_s,
            "ages_s": {key: round(max(age, 0), 1) if age < math.inf else None for key, age in ages_s.items()},
            "last_gesture": remembered.gesture,
            "suspected_fall": remembered.suspected_fall if wearer.body.fallen else None,
        }

    def _remember(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        remembered = _remembered(wearer)
        if isinstance(event, HeartPhase):
            remembered.beats.append(event)
        elif isinstance(event, HeartRate):
            remembered.heart_rate_s = event.time_s
        elif isinstance(event, Gesture):
            remembered.gesture, remembered.gesture_s = payload, event.decided_s
        elif isinstance(event, Fall):
            remembered.suspected_fall = payload if event.stage == "suspected" else None

    def _count(self, wearer: Wearer, payload: Payload) -> None:
        if (kind := payload["type"]) not in STREAMING_TYPES:
            self._news[kind] = self._news.get(kind, 0) + 1


def _emptiest_heard_s(wearer: Wearer) -> list[float]:
    """A battery level is as fresh as the last word from its device."""
    level = wearer.state["battery"]
    return [
        device.heard_s
        for device in wearer.devices
        if level is not None and device.status.get("battery_percent") == level
    ]
