"""Who listens to which topics, and the messages that nobody listens to just now."""

from collections import deque
from collections.abc import Callable

from paho.mqtt.client import topic_matches_sub

from wearable2mqtt.daemon.runtime.listeners import Signal
from wearable2mqtt.plugins.broker import Message

LINGER_S = 10.0
"""A topic is kept so long after its last listener. A wearer who is being changed misses nothing."""
MAX_UNCLAIMED = 1000


class Subscriptions:
    def __init__(self, monotonic_s: Callable[[], float]) -> None:
        self.filters: dict[str, Signal[[Message]]] = {}
        self._monotonic_s = monotonic_s
        self._wildcards: list[str] = []
        self._idle_since_s: dict[str, float] = {}
        self._unclaimed: deque[Message] = deque(maxlen=MAX_UNCLAIMED)

    def add(self, topic_filter: str, listener: Callable[[Message], None]) -> Callable[[], None]:
        disconnect = self.filters.setdefault(topic_filter, Signal()).connect(listener)
        self._idle_since_s.pop(topic_filter, None)
        self._filters_changed()

        def remove() -> None:
            disconnect()
            if not self.filters.get(topic_filter, True):
                del self.filters[topic_filter]
                self._idle_since_s[topic_filter] = self._monotonic_s()
                self._filters_changed()

        return remove

    def deliver(self, message: Message) -> None:
        names = [message.topic, *(name for name in self._wildcards if topic_matches_sub(name, message.topic))]
        if audiences := [audience for name in names if (audience := self.filters.get(name))]:
            for audience in audiences:
                audience.emit(message)
        elif not message.retained:
            # A lasting session may still have topics that left the settings while the daemon was down.
            self._idle_since_s.setdefault(message.topic, self._monotonic_s())
            self._unclaimed.append(message)

    def claim(self, topic_filter: str) -> list[Message]:
        """What came for it while nobody listened."""
        return self._take(lambda topic: topic_matches_sub(topic_filter, topic))

    def lapsed(self, linger_s: float = LINGER_S) -> list[str]:
        """The filters to unsubscribe from. They are forgotten here."""
        now_s = self._monotonic_s()
        names = {name for name, since_s in self._idle_since_s.items() if now_s - since_s >= linger_s}
        for name in names:
            del self._idle_since_s[name]
        if names:
            self._take(names.__contains__)
        return sorted(names)

    def _take(self, wanted: Callable[[str], bool]) -> list[Message]:
        taken, held = list[Message](), list(self._unclaimed)
        self._unclaimed.clear()
        for message in held:
            (taken if wanted(message.topic) else self._unclaimed).append(message)
        return taken

    def _filters_changed(self) -> None:
        self._wildcards = [name for name in self.filters if "+" in name or "#" in name]
