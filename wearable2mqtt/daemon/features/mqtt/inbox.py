"""Commands that arrive on `<wearer>/set`, and their answers on `<wearer>/response`."""

import json
import logging
from functools import partial
from typing import Any

from wearable2mqtt.daemon.core.commands import MAX_COMMAND_BYTES
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.plugins.broker import Message

log = logging.getLogger(__name__)


def _parsed(payload: bytes) -> Any:
    if len(payload) > MAX_COMMAND_BYTES:
        raise InputError(f"a command may have at most {MAX_COMMAND_BYTES} bytes")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise InputError('this is not JSON; write it like {"acknowledge": true}') from None


class Inbox(Feature):
    def attach(self, wearer: Wearer) -> None:
        topic = self.hub.topics.wearer(wearer.id, "set")
        wearer.scope.on_close(self.hub.broker.subscribe(topic, partial(self._received, wearer)))

    def _received(self, wearer: Wearer, message: Message) -> None:
        # A retained acknowledgement would close every alert at each reconnection.
        if message.retained:
            log.warning("Ignoring the retained command on %s; publish commands without retain", message.topic)
        elif message.payload:
            self.hub.tasks.start(self._answer(wearer, message), f"a command on {message.topic}")

    async def _answer(self, wearer: Wearer, message: Message) -> None:
        response: dict[str, Any] = {}
        try:
            command = _parsed(message.payload)
            if isinstance(command, dict) and "transaction" in command:
                response["transaction"] = command.pop("transaction")
            response |= {"status": "ok", "data": await self.hub.commands.run(wearer, command)}
        except Wearable2MqttError as error:
            log.warning("Refused a command on %s: %r", message.topic, str(error))
            response |= {"status": "error", "error": str(error)}
        self.hub.broker.send(self.hub.topics.wearer(wearer.id, "response"), json.dumps(response), qos=1)
