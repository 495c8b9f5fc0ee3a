"""Commands to a wearer, the same whether they come by MQTT, the command line or the page."""

import inspect
from collections.abc import Callable
from typing import Any

from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.errors import InputError

MAX_COMMAND_BYTES = 16 * 1024

Handler = Callable[[Wearer, Any], Any]
"""Takes the command's JSON value, and returns JSON values or an awaitable. Refuses with InputError."""


def is_pressed(value: Any) -> bool:
    """`true`, however it is spelt."""
    return str(value).strip().lower() in ("true", "1", "on", "press")


class Commands:
    def __init__(self) -> None:
        self._handlers: dict[str, Handler] = {}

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

    async def run(self, wearer: Wearer, command: Any) -> dict[str, Any]:
        """Each key's result. A key that is refused does not keep the others from running."""
        if not isinstance(command, dict) or not command:
            raise InputError('a command is a JSON object, such as {"acknowledge": true}')
        results, refusals = {}, []
        for name, value in command.items():
            try:
                if name not in self._handlers:
                    raise InputError(f"unknown command; {suggestion(name, sorted(self._handlers))}")
                result = self._handlers[name](wearer, value)
                results[name] = await result if inspect.isawaitable(result) else result
            except InputError as error:
                refusals.append(f"{name[:80]}: {error}")
        wearer.settle()
        if refusals:
            raise InputError("; ".join(refusals[:5]))
        return results
