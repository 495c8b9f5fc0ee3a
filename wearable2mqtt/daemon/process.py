"""The daemon as a Unix process: its data folder, and reloading its settings."""

import asyncio
import fcntl
import importlib
import logging
import os
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.daemon import Daemon
from wearable2mqtt.daemon.features.liveness import notify_systemd
from wearable2mqtt.daemon.runtime.tasks import supervised
from wearable2mqtt.daemon.runtime.unix import configure_logging, run_to_end, stop_on_signals
from wearable2mqtt.daemon.settings.file import examine_files, load_settings
from wearable2mqtt.errors import InputError
from wearable2mqtt.version import __version__

log = logging.getLogger(__name__)


@contextmanager
def own_data_dir(data_dir: Path) -> Iterator[None]:
    """Two daemons on one folder would each deliver, and each forget, the other's alerts."""
    try:
        data_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        folder = os.open(data_dir, os.O_RDONLY)
    except OSError as error:
        raise InputError(
            f"data_dir: cannot use {data_dir} ({error.strerror}); choose a folder of your own"
        ) from None
    try:
        try:
            fcntl.flock(folder, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(f"data_dir: a daemon is already running on {data_dir}; stop it first") from None
        yield
    finally:
        os.close(folder)


def run(path: Path) -> None:
    settings = load_settings(path)
    examine_files(settings)
    configure_logging(settings.log_level)
    # Now, since importing it later would stall the event loop just as an alert goes out.
    importlib.import_module("aiohttp")
    with own_data_dir(settings.data_dir):
        run_to_end(_serve(path, settings))


async def _serve(path: Path, settings: Settings) -> None:
    stop, reload = stop_on_signals(), asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, reload.set)
    async with Daemon(settings) as daemon:
        daemon.hub.tasks.start(
            supervised("reloading", lambda: _reload_on_request(path, daemon, reload)), "reloading"
        )
        log.info(
            "wearable2mqtt %s is running for %s", __version__, ", ".join(settings.wearers) or "nobody yet"
        )
        notify_systemd("READY=1")
        await stop.wait()
        notify_systemd("STOPPING=1")


async def _reload_on_request(path: Path, daemon: Daemon, requested: asyncio.Event) -> None:
    while await requested.wait():
        requested.clear()
        notify_systemd(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")
        try:
            changes = await daemon.apply(await asyncio.to_thread(load_settings, path))
        except InputError as error:
            log.error("The old settings stay in force: %s", error)
        else:
            log.info("Reloaded the settings: %s", changes)
            if changes.need_restart:
                log.warning("Changes to %s take effect at the next restart", ", ".join(changes.need_restart))
        notify_systemd("READY=1")
