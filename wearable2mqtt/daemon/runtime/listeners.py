"""Telling listeners of something, without one's failure reaching the others."""

from collections.abc import Callable
from typing import Generic, ParamSpec

from wearable2mqtt.daemon.runtime.failures import log_failure

P = ParamSpec("P")


class Signal(Generic[P]):
    """Calls its listeners in turn. One that raises is logged, and the rest are still called."""

    def __init__(self) -> None:
        self._listeners: tuple[Callable[P, object], ...] = ()

    def __bool__(self) -> bool:
        return bool(self._listeners)

    def connect(self, listener: Callable[P, object]) -> Callable[[], None]:
        """Returns the function that disconnects again."""
        self._listeners += (listener,)

        def disconnect() -> None:
            self._listeners = tuple(other for other in self._listeners if other is not listener)

        return disconnect

    def emit(self, *args: P.args, **kwargs: P.kwargs) -> None:
        for listener in self._listeners:
            try:
                listener(*args, **kwargs)
            except Exception as error:
                log_failure(getattr(listener, "__qualname__", "a listener"), error)
