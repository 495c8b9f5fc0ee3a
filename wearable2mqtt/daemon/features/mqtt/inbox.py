"""Commands that arrive on `<wearer>/set`, and their answers on `<wearer>/response`."""

import json
import logging
import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from wearable2mqtt.daemon.core.commands import MAX_COMMAND_BYTES
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.errors import InputError, Wearable2MqttError
from wearable2mqtt.plugins.broker import Message

log = logging.getLogger(__name__)

COMMANDS_PER_S, BYTES_PER_S, BURST_S = 50, 20_000, 5.0
_SOS = re.compile(rb'"sos"\s*:\s*"?(true|1|on|press)\b', re.IGNORECASE)
_ANSWER = re.compile(rb'\s*\{\s*"(acknowledge|false_alarm|cancel_fall)"[^{}]{1,150}\}\s*')


@dataclass
class _Allowance:
    busy_until_s: float = -math.inf
    refused_s: float = -math.inf


def _parsed(payload: bytes) -> Any:
    if len(payload) > MAX_COMMAND_BYTES:
        raise InputError(f"a command may have at most {MAX_COMMAND_BYTES} bytes")
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        raise InputError('this is not JSON; write it like {"acknowledge": true}') from None


class Inbox(Feature):
    """A call for help counts, whatever is wrong with its message or its sender."""

    def attach(self, wearer: Wearer) -> None:
        topic = self.hub.topics.wearer(wearer.id, "set")
        wearer.scope.on_close(self.hub.broker.subscribe(topic, partial(self._received, wearer, _Allowance())))

    def _received(self, wearer: Wearer, allowance: _Allowance, message: Message) -> None:
        # A retained acknowledgement would close every alert at each reconnection.
        if message.retained:
            log.warning("Ignoring the retained command on %s; publish commands without retain", message.topic)
            return
        payload, now_s, broker = message.payload, self.hub.clock.monotonic_s(), self.hub.broker
        if allowance.busy_until_s <= now_s + BURST_S or _ANSWER.fullmatch(payload):
            share_s = min(max(1 / COMMANDS_PER_S, len(payload) / BYTES_PER_S), 1.0)
            allowance.busy_until_s = min(max(allowance.busy_until_s, now_s) + share_s, now_s + 2 * BURST_S)
        elif _SOS.search(payload):
            payload = b'{"sos": true}'
        else:
            if now_s - allowance.refused_s >= 1:
                allowance.refused_s = now_s
                error = f"too many commands; the limit is {COMMANDS_PER_S}, or {BYTES_PER_S} bytes, a second"
                self._respond(wearer, {"status": "error", "error": error})
            return
        if payload:
            answer = self._answer(wearer, payload, broker.heard_to_s, broker.late)
            self.hub.tasks.start(answer, f"a command on {message.topic}")

    async def _answer(self, wearer: Wearer, payload: bytes, sent_after_s: float, late: bool) -> None:
        response: dict[str, Any] = {}
        try:
            try:
                command = _parsed(payload)
            except InputError:
                if _SOS.search(payload):
                    await self.hub.commands.run(wearer, {"sos": True})
                raise
            if isinstance(command, dict) and "transaction" in command:
                response["transaction"] = command.pop("transaction")
            data = await self.hub.commands.run(wearer, command, sent_after_s=sent_after_s, late=late)
            response |= {"status": "ok", "data": data}
        except Wearable2MqttError as error:
            log.warning("Refused a command for %s: %r", wearer.id, str(error))
            response |= {"status": "error", "error": str(error)}
        self._respond(wearer, response)

    def _respond(self, wearer: Wearer, response: dict[str, Any]) -> None:
        self.hub.broker.send(
            self.hub.topics.wearer(wearer.id, "response"), json.dumps(response), qos=1, keeps=True
        )
