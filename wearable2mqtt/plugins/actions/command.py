"""Run a program. There is no shell, so nothing in an event can become a command."""

import asyncio
import contextlib
import json
import os
import re
import shutil
import signal

from pydantic import Field

from wearable2mqtt.plugins.action import ActionError, ActionPlugin, ActionSettings, EventPayload
from wearable2mqtt.plugins.placeholders import fill_text

_PRIVATE_VARIABLES = ("WEARABLE2MQTT_", "CREDENTIALS_DIRECTORY", "NOTIFY_SOCKET")


def _fit_for_argument(text: str) -> str:
    return re.sub(r"[\x00\ud800-\udfff]", "?", text)


class CommandSettings(ActionSettings):
    args: tuple[str, ...] = Field(min_length=1)

    @property
    def label(self) -> str:
        return f"command {self.args[0]}"

    def lasting_fault(self) -> str | None:
        if shutil.which(self.args[0]):
            return None
        return "no such program; give it and each argument as separate entries of `args`"


class Command(ActionPlugin[CommandSettings]):
    settings_model = CommandSettings

    async def verify(self) -> None:
        if fault := await asyncio.to_thread(self.settings.lasting_fault):
            raise ActionError(fault)

    async def run(self, event: EventPayload) -> None:
        program, *templates = self.settings.args
        try:
            process = await asyncio.create_subprocess_exec(
                program,
                *(fill_text(template, event, _fit_for_argument) for template in templates),
                stdin=asyncio.subprocess.PIPE,
                stdout=asyncio.subprocess.DEVNULL,
                env={
                    name: value
                    for name, value in os.environ.items()
                    if not name.startswith(_PRIVATE_VARIABLES)
                },
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            raise ActionError(f"it could not be started: {error}") from None
        try:
            await process.communicate(json.dumps(dict(event)).encode())
        finally:
            if process.returncode is None:
                # Its own children go with it.
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
                await process.wait()
        if process.returncode:
            raise ActionError(f"it exited with status {process.returncode}")
