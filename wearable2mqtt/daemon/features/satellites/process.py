"""A satellite as a Unix process."""

import logging
from pathlib import Path

from pydantic import ValidationError

from wearable2mqtt.config.loading import explain, open_settings, validate_document
from wearable2mqtt.config.satellites import SatelliteFile, SatelliteSettings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.features.liveness import notify_systemd
from wearable2mqtt.daemon.features.satellites.adapter import DeferringAdapter
from wearable2mqtt.daemon.features.satellites.satellite import Satellite
from wearable2mqtt.daemon.runtime.unix import configure_logging, run_to_end, stop_on_signals
from wearable2mqtt.errors import InputError
from wearable2mqtt.version import __version__

log = logging.getLogger(__name__)


def load_satellite_file(path: Path, room: str | None) -> SatelliteFile:
    """A copy of the hub's file will do: what only a hub uses is passed over, secrets included."""
    document = open_settings(path)
    for_hubs = Settings.model_fields.keys() - SatelliteFile.model_fields.keys()
    settings = validate_document(SatelliteFile, document, ignored=for_hubs)
    try:
        return (
            settings
            if room is None
            else settings.model_copy(update={"satellites": SatelliteSettings(room=room)})
        )
    except ValidationError as error:
        raise InputError(f"--room: {explain(error)[1]}") from None


def run(path: Path, room: str | None) -> None:
    settings = load_satellite_file(path, room)
    configure_logging(settings.log_level)
    run_to_end(_serve(settings))


async def _serve(settings: SatelliteFile) -> None:
    stop, adapter = stop_on_signals(), DeferringAdapter(settings.bluetooth.adapter)
    try:
        async with Satellite(settings, adapter).running():
            log.info(
                "wearable2mqtt %s is running as the satellite in %s", __version__, settings.satellites.room
            )
            notify_systemd("READY=1")
            await stop.wait()
            notify_systemd("STOPPING=1")
    finally:
        await adapter.close()
