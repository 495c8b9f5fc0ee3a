"""The command line's way in: JSON lines on a Unix socket in the data folder. It needs no broker.

A connection carries one request: `{"wearer", "command"}`, `{"overview": true}`, `{"request", "value"}`, or
`{"wearer", "follow": "events" | "samples"}`. Each answering line is `{"data": ...}` or `{"error": ...}`.
"""

import asyncio
import contextlib
import json
import logging
from collections.abc import Callable
from typing import Any

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.core.commands import MAX_COMMAND_BYTES
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.control_socket import SOCKET_NAME, socket_path
from wearable2mqtt.errors import InputError, Wearable2MqttError

log = logging.getLogger(__name__)

REQUEST_TIMEOUT_S = 10.0
MAX_BACKLOG_BYTES = 8 * 1024 * 1024


class Control(Feature):
    _server: asyncio.Server | None = None

    async def start(self) -> None:
        def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
            self.hub.tasks.start(self._serve(reader, writer), "a control connection")

        try:
            with socket_path(self.hub.settings.data_dir) as path:
                self._server = await asyncio.start_unix_server(accept, path, limit=MAX_COMMAND_BYTES)
            (self.hub.settings.data_dir / SOCKET_NAME).chmod(0o660)
        except OSError as error:
            log.error("No control socket, so commands work only over MQTT and the page: %s", error)

    async def close(self) -> None:
        if self._server:
            self._server.close()
            (self.hub.settings.data_dir / SOCKET_NAME).unlink(missing_ok=True)

    async def _serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        def send(data: Any, key: str = "data") -> None:
            if writer.transport.get_write_buffer_size() > MAX_BACKLOG_BYTES:
                writer.transport.abort()
            elif not writer.is_closing():
                writer.write(json.dumps({key: data}).encode() + b"\n")

        with contextlib.closing(writer), contextlib.suppress(OSError):
            try:
                request = await _read_request(reader)
                if request.get("overview"):
                    send(self.hub.overview())
                elif handler := self.hub.requests.get(str(request.get("request"))):
                    send(await handler(request.get("value")))
                elif "follow" in request:
                    with contextlib.ExitStack() as following:
                        self._follow(self.hub.wearer(request.get("wearer")), request, send, following)
                        await reader.read(1)
                else:
                    send(
                        await self.hub.commands.run(
                            self.hub.wearer(request.get("wearer")), request.get("command")
                        )
                    )
            except Wearable2MqttError as error:
                send(str(error), "error")

    def _follow(
        self,
        followed: Wearer,
        request: dict[str, Any],
        send: Callable[[Any], None],
        following: contextlib.ExitStack,
    ) -> None:
        def on_event(wearer: Wearer, payload: Payload) -> None:
            if wearer is followed:
                send(payload)

        def on_samples(wearer: Wearer, samples: Samples) -> None:
            if wearer is followed:
                stream = {"placement": samples.placement, "sensor": samples.sensor}
                send(stream | {"time": samples.time_s.tolist(), "values": samples.values.tolist()})

        if request["follow"] == "samples":
            following.callback(self.hub.sampled.connect(on_samples))
        else:
            following.callback(self.hub.announced.connect(on_event))
        if request.get("all_sensors"):
            name = f"follower {id(following)}"
            for site in followed.body.sites.values():
                for wanted_by in (site.ppg_wanted_by, site.gyro_wanted_by):
                    wanted_by.add(name)
                    following.callback(wanted_by.discard, name)
        send("following")


async def _read_request(reader: asyncio.StreamReader) -> dict[str, Any]:
    async with asyncio.timeout(REQUEST_TIMEOUT_S):
        with contextlib.suppress(ValueError, RecursionError):
            if isinstance(request := json.loads(await reader.readline()), dict):
                return request
    raise InputError(f"a request is one line of JSON, of at most {MAX_COMMAND_BYTES} bytes")
