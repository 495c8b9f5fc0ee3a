"""Training in a child process, which takes scikit-learn's memory with it when it ends."""

import asyncio
import contextlib
import os
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

from wearable2mqtt.algorithms.gestures.examples import Example
from wearable2mqtt.algorithms.gestures.model import (
    GestureModel,
    examples_from,
    read_archive,
    stored_examples,
    write_archive,
)
from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.errors import Wearable2MqttError

TIMEOUT_S = 600
NICENESS = 10
_PACKAGE_HOME = Path(__file__).resolve().parents[4]
"""Started here, the child runs the same code as the daemon, however that was installed."""


async def train_apart(examples: Sequence[Example], placement: Placement) -> GestureModel:
    with tempfile.TemporaryDirectory(prefix="wearable2mqtt-") as folder:
        file = Path(folder, "gestures")
        await asyncio.to_thread(_write_examples, file, tuple(examples), placement)
        child = await asyncio.create_subprocess_exec(
            *(sys.executable, "-m", __name__, file),
            cwd=_PACKAGE_HOME,
            stdin=asyncio.subprocess.DEVNULL,
            stderr=asyncio.subprocess.PIPE,
        )
        try:
            _, complaint = await asyncio.wait_for(child.communicate(), TIMEOUT_S)
        except TimeoutError:
            raise Wearable2MqttError(f"training took longer than {TIMEOUT_S} s") from None
        finally:
            with contextlib.suppress(ProcessLookupError):
                child.kill()
            await child.wait()
        if child.returncode:
            lines = complaint.decode(errors="replace").splitlines()
            killed = child.returncode < 0 or not lines
            raise Wearable2MqttError("training was stopped; is memory short?" if killed else lines[-1])
        return await asyncio.to_thread(GestureModel.load, file)


def _write_examples(file: Path, examples: tuple[Example, ...], placement: Placement) -> None:
    header, arrays = stored_examples(examples)
    write_archive(file, header | {"placement": placement}, arrays)


def _train_in_place(file: Path) -> None:
    from wearable2mqtt.algorithms.gestures.training import train

    os.nice(NICENESS)
    header, arrays = read_archive(file)
    try:
        train(examples_from(header, arrays), header["placement"]).save(file)
    except Wearable2MqttError as error:
        sys.exit(str(error))


if __name__ == "__main__":
    _train_in_place(Path(sys.argv[1]))
