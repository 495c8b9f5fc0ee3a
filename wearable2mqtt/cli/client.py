"""Talking to the running daemon through its control socket."""

import json
import socket
from collections.abc import Generator
from contextlib import closing
from pathlib import Path
from typing import Any, Literal

from wearable2mqtt.config.loading import find_data_dir
from wearable2mqtt.daemon.features.control_socket import socket_path
from wearable2mqtt.errors import InputError, Wearable2MqttError

ANSWER_TIMEOUT_S = 120.0


class NotRunningError(Wearable2MqttError):
    pass


class DaemonClient:
    def __init__(self, settings_file: Path) -> None:
        self.data_dir = find_data_dir(settings_file)

    def overview(self) -> Any:
        return self._ask({"overview": True})

    def command(self, wearer: str, name: str, value: Any = True) -> Any:
        return self._ask({"wearer": wearer, "command": {name: value}})[name]

    def request(self, name: str, value: Any = True) -> Any:
        """A command that is about no wearer."""
        return self._ask({"request": name, "value": value})

    def follow(
        self,
        wearer: str,
        what: Literal["events", "samples"],
        *,
        all_sensors: bool = False,
        timeout_s: float | None = None,
    ) -> Generator[Any, None, None]:
        """Everything from now on, until closed. Yields None after each `timeout_s` with nothing new.

        `all_sensors` keeps the PPG and the gyroscope on meanwhile.
        """
        answers = self._answers({"wearer": wearer, "follow": what, "all_sensors": all_sensors}, timeout_s)
        while next(answers) is None:
            pass
        return answers

    def _ask(self, request: dict[str, Any]) -> Any:
        with closing(self._answers(request, ANSWER_TIMEOUT_S)) as answers:
            if (answer := next(answers)) is None:
                raise Wearable2MqttError("the daemon does not answer; look at its log")
            return answer

    def _answers(self, request: dict[str, Any], timeout_s: float | None) -> Generator[Any, None, None]:
        with socket.socket(socket.AF_UNIX) as connection:
            self._connect(connection)
            connection.sendall(json.dumps(request).encode() + b"\n")
            connection.settimeout(timeout_s)
            pending = b""
            while True:
                try:
                    received = connection.recv(1 << 16)
                except TimeoutError:
                    yield None
                    continue
                except ConnectionError:
                    received = b""
                if not received:
                    raise NotRunningError("the daemon closed the connection; look at its log")
                *lines, pending = (pending + received).split(b"\n")
                for answer in map(json.loads, lines):
                    if "error" in answer:
                        raise InputError(answer["error"])
                    yield answer["data"]

    def _connect(self, connection: socket.socket) -> None:
        try:
            with socket_path(self.data_dir) as path:
                connection.connect(path)
        except PermissionError:
            raise Wearable2MqttError(
                f"no permission to reach the daemon in {self.data_dir}; try sudo"
            ) from None
        except OSError:
            raise NotRunningError(f"no daemon is running on {self.data_dir}; start it first") from None
