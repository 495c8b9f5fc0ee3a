"""What the daemon and a satellite share as Unix processes: the log, the signals and the exit."""

import asyncio
import logging
import os
import signal
from collections.abc import Coroutine
from typing import Any


def configure_logging(level: str) -> None:
    """Libraries stay at warnings even for `debug`, because theirs would print addresses with tokens."""
    stamp = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(level=logging.WARNING, format=f"{stamp}%(levelname)s %(message)s")
    logging.getLogger("wearable2mqtt").setLevel(level.upper())


def stop_on_signals() -> asyncio.Event:
    stop = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


def run_to_end(main: Coroutine[Any, Any, None]) -> None:
    """Unlike asyncio.run, this does not wait for a plugin that ignores its cancellation."""
    loop = asyncio.new_event_loop()
    try:
        loop.run_until_complete(main)
    finally:
        if left := asyncio.all_tasks(loop):
            for task in left:
                task.cancel()
            loop.run_until_complete(asyncio.wait(left, timeout=1))
        loop.close()
