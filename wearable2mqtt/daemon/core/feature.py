"""The base class of a feature, and what one keeps for each wearer."""

from typing import ClassVar, Generic, TypeVar

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer

T = TypeVar("T")


class Feature:
    """One job of the daemon. Every hook is optional, and one that raises harms no other feature."""

    reads_state: ClassVar[bool] = False
    """False: it keeps records, from which the state is then read. True: it acts on the finished state.

    The first kind is attached, and hears each event and step, before the second. No other order is promised.
    """

    def __init__(self, hub: Hub) -> None:
        self.hub = hub

    async def start(self) -> None:
        """Before any wearer is attached. An InputError ends the start-up."""

    async def prepare(self, settings: Settings) -> None:
        """Read from disk what these settings need, and change nothing. An InputError refuses them."""

    def attach(self, wearer: Wearer) -> None:
        """When a wearer is loaded, and again after each change to them. Start things in `wearer.scope`."""

    def apply(self) -> None:
        """`hub.settings` and `hub.wearers` have changed. Rebuild what differs."""

    async def run(self) -> None:
        """A background task. It is started again if it raises, and cancelled at exit."""

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        """`payload` is the event as MQTT carries it."""

    def on_step(self, wearer: Wearer) -> None:
        """After the pipeline has moved on, after a command, and at least once a second."""

    def save_wearer(self, wearer: Wearer) -> None:
        """Put into the store what `attach` takes up again, after a restart or a change to the wearer."""

    def save(self) -> None:
        """Called every ten minutes and at exit."""
        for wearer in self.hub.wearers.values():
            self.save_wearer(wearer)

    async def close(self) -> None:
        """After the devices have stopped, while the broker is still connected."""


class Part(Generic[T]):
    """A typed key to `wearer.parts`, where entities read it by name. It ends with the wearer's scope."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __getitem__(self, wearer: Wearer) -> T:
        part: T = wearer.parts[self.name]
        return part

    def __setitem__(self, wearer: Wearer, part: T) -> None:
        wearer.parts[self.name] = part

    def get(self, wearer: Wearer) -> T | None:
        return wearer.parts.get(self.name)
