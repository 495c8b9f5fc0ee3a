"""The wearers, and the one path by which their events leave."""

from collections import deque
from collections.abc import Awaitable, Callable
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.registry import all_detectors, event_types
from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.commands import Commands
from wearable2mqtt.daemon.core.wearer import Payload as Payload
from wearable2mqtt.daemon.core.wearer import Wearer, WearerHub
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.daemon.storage.store import Store
from wearable2mqtt.errors import InputError

RECENT_EVENTS = 100
STREAMING_TYPES = frozenset(name for name, each in event_types(all_detectors()).items() if each.streaming)
"""Events that come too often to list, or to deliver with any guarantee."""


class Hub(WearerHub):
    """Each step of a wearer goes through the signals below, from top to bottom."""

    def __init__(self, settings: Settings, store: Store, clock: Clock) -> None:
        super().__init__(settings, store, clock)
        self.commands = Commands()
        self.requests: dict[str, Callable[[Any], Awaitable[Any]]] = {}
        """Commands that are about no wearer. Only the command line can give them."""
        self.problem_sources: list[Callable[[], list[str]]] = []
        self.can_alert: Callable[[], bool] = lambda: True

        self.detected: Signal[[Wearer, Event, Payload]] = Signal()
        self.stepped: Signal[[Wearer]] = Signal()
        self.refreshed: Signal[[Wearer]] = Signal()
        """The wearer's state now takes in all that was detected."""
        self.sent: Signal[[Wearer, Event, Payload]] = Signal()
        self.announced: Signal[[Wearer, Payload]] = Signal()
        """Every event as it goes out, alerts and fired rules included."""
        self.recent: deque[Payload] = deque(maxlen=RECENT_EVENTS)

        self._steps: deque[tuple[Wearer, list[Event]]] = deque()
        self._outgoing: deque[tuple[Wearer, Event | None, Payload]] = deque()
        self._dispatching = False
        self.wearers = {wearer_id: Wearer(self, wearer_id) for wearer_id in settings.wearers}

    def wearer(self, wearer_id: Any) -> Wearer:
        if not isinstance(wearer_id, str) or wearer_id not in self.wearers:
            raise InputError(
                f"there is no wearer {str(wearer_id)[:80]!r}; {suggestion(str(wearer_id), self.wearers)}"
            )
        return self.wearers[wearer_id]

    def dispatch(self, wearer: Wearer, events: list[Event]) -> None:
        if self.wearers.get(wearer.id) is wearer:
            self._steps.append((wearer, events))
            self._drain()

    def publish(self, wearer: Wearer, event: Event) -> None:
        self.dispatch(wearer, [event])

    def announce(self, wearer: Wearer, payload: Payload) -> None:
        """For what has no `Event`, such as a notice or a fired rule."""
        self._outgoing.append((wearer, None, payload))
        if not self._dispatching:
            self.dispatch(wearer, [])

    def problems(self) -> list[str]:
        """What is wrong with the daemon itself, in plain words."""
        found = [
            self.store.write_fault,
            *(problem for source in self.problem_sources for problem in source()),
        ]
        if self.store.damaged_file:
            found.append(f"the database was damaged, and was set aside as {self.store.damaged_file.name}")
        found += [f"a stored record of {name} was spoilt, and is lost" for name in sorted(self.store.spoilt)]
        found += self.links.problems()
        if self.load.overloaded:
            found.append("the processor cannot keep up, so work is being shed")
        for wearer in self.wearers.values():
            found += wearer.problems()
        return [problem for problem in dict.fromkeys(found) if problem]

    def overview(self) -> dict[str, Any]:
        """Everything as it stands, for `status` and the page."""
        return {
            "time": self.clock.iso(),
            "broker_connected": self.broker.connected,
            "problems": self.problems(),
            "shed_samples": self.load.shed_samples,
            "wearers": {
                wearer.id: {
                    "name": wearer.name,
                    "online": wearer.online,
                    "lag_s": round(wearer.timeline.now_s() - wearer.body.now_s, 1),
                    "state": dict(wearer.state),
                    "gestures": list(wearer.pipeline.gestures.names),
                    "devices": [device.describe() for device in wearer.devices],
                }
                for wearer in self.wearers.values()
            },
        }

    def _drain(self) -> None:
        """What a listener causes waits its turn, so everyone hears the same order."""
        if self._dispatching:
            return
        self._dispatching = True
        try:
            while self._steps or self._outgoing:
                if self._steps:
                    self._take_in(*self._steps.popleft())
                else:
                    self._send(*self._outgoing.popleft())
        finally:
            self._dispatching = False

    def _take_in(self, wearer: Wearer, events: list[Event]) -> None:
        while events:
            for event in events:
                payload = wearer.latest[event.type] = wearer.payload_of(event)
                self._outgoing.append((wearer, event, payload))
                self.detected.emit(wearer, event, payload)
            # A listener may have given a detector a command.
            events = wearer.pipeline.take_events()
        self.stepped.emit(wearer)
        wearer.refresh()
        self.refreshed.emit(wearer)

    def _send(self, wearer: Wearer, event: Event | None, payload: Payload) -> None:
        if payload["type"] not in STREAMING_TYPES:
            self.recent.append(payload)
        if event:
            self.sent.emit(wearer, event, payload)
        self.announced.emit(wearer, payload)
