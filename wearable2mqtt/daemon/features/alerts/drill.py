"""A marked test message through every channel."""

import asyncio
from pathlib import Path

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.features.alerts.alert import DAEMON_ID, Alert
from wearable2mqtt.daemon.features.alerts.channels import Channel, build_channels
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.plugins.action import ActionError

Failures = dict[str, str | None]
"""For each channel, why it failed; None if it worked."""


async def run_drill(channels: list[Channel], wearer_id: str, name: str, clock: Clock) -> Failures:
    cause = "someone is testing the alerts; nothing has happened"
    alert = Alert(wearer=wearer_id, wearer_name=name, kind="sos", cause=cause, raised_at_s=clock.wall_s())
    notice = alert.notice("drill", clock) | {"kind": "drill"}

    async def failure(channel: Channel) -> str | None:
        try:
            await channel.send(notice)
        except ActionError as error:
            return str(error)
        return None

    failures = await asyncio.gather(*map(failure, channels))
    return {channel.label: failure for channel, failure in zip(channels, failures, strict=True)}


def drill_without_daemon(settings_file: Path) -> Failures:
    async def drill(settings: Settings) -> Failures:
        wearer_id, name = next(((key, own.name) for key, own in settings.wearers.items()), (DAEMON_ID, None))
        async with MqttLink(settings.mqtt).running() as broker:
            channels = build_channels(settings, broker)
            return await run_drill(channels, wearer_id, name or wearer_id, Clock(settings.timezone))

    return asyncio.run(drill(load_settings(settings_file)))
