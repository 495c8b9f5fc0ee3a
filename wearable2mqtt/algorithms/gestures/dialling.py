"""Which gestures open the dial, and what it remembers between uses."""

import math
from typing import Any

import numpy as np

from wearable2mqtt.algorithms.body import Body
from wearable2mqtt.algorithms.gestures.dial import FIRST_VALUE, MAX_GAP_S, Turning, forearm_axis
from wearable2mqtt.algorithms.gestures.events import Dial
from wearable2mqtt.algorithms.gestures.movements import NEVER, Span
from wearable2mqtt.algorithms.gestures.options import GestureOptions, folded
from wearable2mqtt.algorithms.resampling import CELL_REACH_S, GRID_HZ
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.algorithms.stream import Stream

LOST_AFTER_S = 2.0


class Dialling:
    def __init__(self, body: Body) -> None:
        self.body = body
        self.names: frozenset[str] = frozenset()
        self.turned = Span(*NEVER)
        """From the opening to the last value sent: no movement in it is a gesture."""
        self._open: tuple[Turning, Stream] | None = None
        self._values: dict[str, int] = {}
        self._learned_axis: Floats = np.array([1.0, 0.0, 0.0])

    @property
    def is_open(self) -> bool:
        return self._open is not None

    def learn_axis(self, twist: Floats) -> None:
        self._learned_axis = forearm_axis(twist)

    def follow(self, gesture: str, stream: Stream | None, from_s: float, options: GestureOptions) -> None:
        """Any gesture ends the dial's last use; one of `names` begins the next."""
        self.close()
        if stream and folded(gesture) in self.names:
            axis = (
                np.eye(3)["xyz".index(options.forearm_axis)] if options.forearm_axis else self._learned_axis
            )
            value = self._values.get(folded(gesture), FIRST_VALUE)
            start_s = math.floor(from_s * GRID_HZ) / GRID_HZ
            self._open = Turning(gesture, -axis if options.reverse_dial else axis, value, start_s), stream

    def step(self, until_s: float) -> None:
        if self._open is None:
            return
        turning, stream = self._open
        self._emit(turning, turning.feed(stream.grid(turning.seen_s + 0.5 / GRID_HZ, until_s - CELL_REACH_S)))
        if turning.over:
            self._open = None
        elif until_s - turning.seen_s > LOST_AFTER_S + MAX_GAP_S:
            self.close()

    def close(self) -> None:
        if self._open:
            self._emit(self._open[0], self._open[0].end())
        self._open = None

    def snapshot(self) -> dict[str, Any]:
        return {"values": self._values.copy(), "axis": self._learned_axis.tolist()} if self.names else {}

    def restore(self, saved: dict[str, Any]) -> None:
        if saved:
            self._values, self._learned_axis = dict(saved["values"]), np.array(saved["axis"], float)

    def _emit(self, turning: Turning, events: list[Dial]) -> None:
        for event in events:
            self.body.emit(event, event.time_s + CELL_REACH_S)
            self._values[folded(event.name)] = event.value
            if event.phase == "turn":
                self.turned = Span(turning.started_s, event.time_s)
