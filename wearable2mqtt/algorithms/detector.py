"""The shape of every detector."""

from abc import ABC, abstractmethod
from typing import Any

from wearable2mqtt.algorithms.body import Body


class Detector(ABC):
    """Reads the body's streams up to `body.now_s`, keeps bounded state, and emits events."""

    def __init__(self, body: Body) -> None:
        self.body = body

    @abstractmethod
    def step(self) -> None:
        """Called at each whole second, samples or not; only once a minute deep in a long silence."""

    def finish(self) -> None:  # noqa: B027
        """The data has ended for good: settle what is pending."""

    def snapshot(self) -> dict[str, Any]:
        """What should outlive a restart, as small JSON values. Times are relative to `body.now_s`."""
        return {}

    def restore(self, snapshot: dict[str, Any], elapsed_s: float) -> None:  # noqa: B027
        """Take up a snapshot from `elapsed_s` before `body.now_s`, ahead of the first step."""
