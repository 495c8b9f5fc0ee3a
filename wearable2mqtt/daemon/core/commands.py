"""Commands to a wearer, the same whether they come by MQTT, the command line or the page."""

import inspect
import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.errors import InputError

MAX_COMMAND_BYTES = 16 * 1024
REFUSALS_SHOWN = 5

Handler = Callable[[Wearer, Any], Any]
"""Takes the command's JSON value, and returns JSON values or an awaitable. Refuses with InputError."""


def is_pressed(value: Any) -> bool:
    """`true`, however it is spelt."""
    return str(value).strip().lower() in ("true", "1", "on", "press")


class Commands:
    def __init__(self) -> None:
        self._handlers: dict[str, Handler] = {}
        self.keep: set[str] = set()
        """The commands that still count after waiting at the broker."""
        self.sent_after_s = math.inf
        """While a handler is being called: its command cannot be about anything later than this."""

    def add(self, name: str, handler: Handler) -> None:
        self._handlers[name] = handler

    def add_button(self, name: str, press: Callable[[Wearer], Any]) -> None:
        """A command that takes no value but `true`, so that `{"sos": false}` raises no SOS."""

        def handler(wearer: Wearer, value: Any) -> Any:
            if not is_pressed(value):
                raise InputError(f'write it as {{"{name}": true}}')
            return press(wearer)

        self.add(name, handler)

    async def ask(self, wearer: Wearer, name: str) -> Any:
        """For a command that changes nothing, and so needs no step after it."""
        result = self._handlers[name](wearer, True)
        return await result if inspect.isawaitable(result) else result

    async def run(
        self, wearer: Wearer, command: Any, *, sent_after_s: float = math.inf, late: bool = False
    ) -> dict[str, Any]:
        """Each key's result. A key that is refused, or slow, does not keep the others from running."""
        if not isinstance(command, dict) or not command:
            raise InputError('a command is a JSON object, such as {"acknowledge": true}')
        results, refusals = {}, list[str]()
        self.sent_after_s = sent_after_s
        try:
            for name, value in command.items():
                with _noting_refusal(name, refusals):
                    if name in self._handlers and late and name not in self.keep:
                        raise InputError("this waited at the broker, and may be out of date; send it again")
                    if name in self._handlers:
                        results[name] = self._handlers[name](wearer, value)
                    elif len(refusals) < REFUSALS_SHOWN:
                        raise InputError(f"unknown command; {suggestion(name, sorted(self._handlers))}")
        finally:
            self.sent_after_s = math.inf
        for name, result in results.items():
            if inspect.isawaitable(result):
                wearer.settle()
                with _noting_refusal(name, refusals):
                    results[name] = await result
        wearer.settle()
        if refusals:
            raise InputError("; ".join(refusals[:REFUSALS_SHOWN]))
        return results


@contextmanager
def _noting_refusal(name: str, refusals: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        refusals.append(f"{name[:80]}: {error}")
    except Exception as error:
        log_failure(f"the {name} command", error)
        refusals.append(f"{name}: it failed; the daemon's log says why")
