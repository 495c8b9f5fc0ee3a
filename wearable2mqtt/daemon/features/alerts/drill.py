"""A marked test message through every channel, and the answers that prove the way back."""

import asyncio
import secrets
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import DAEMON_ID, Alert, Notice
from wearable2mqtt.daemon.features.alerts.answers import Question
from wearable2mqtt.daemon.features.alerts.channels import Channel, build_channels
from wearable2mqtt.daemon.features.alerts.details import details_of
from wearable2mqtt.daemon.features.alerts.tokens import Answer
from wearable2mqtt.daemon.mqtt.link import MqttLink
from wearable2mqtt.daemon.runtime.clock import Clock
from wearable2mqtt.daemon.settings.file import load_settings
from wearable2mqtt.plugins.action import ActionError

OPEN_FOR_S = 900.0

Failures = dict[str, str | None]
"""For each channel, why it failed; None if it worked."""


def _drill_alert(wearer_id: str, name: str, clock: Clock) -> Alert:
    cause = "someone is testing the alerts"
    return Alert(wearer=wearer_id, wearer_name=name, kind="sos", cause=cause, raised_at_s=clock.wall_s())


async def _send_to_all(channels: list[Channel], notices: list[Notice]) -> Failures:
    """Each gets the first notice that is about a wearer of theirs."""

    async def failure(channel: Channel) -> str | None:
        wearers = channel.contact and channel.contact.wearers
        notice = next((each for each in notices if not wearers or each["wearer"] in wearers), notices[0])
        greeting = f"{channel.person}, this is a drill. " if channel.person else ""
        try:
            await channel.send(notice | {"kind": "drill", "message": greeting + notice["message"]})
        except ActionError as error:
            return str(error)
        return None

    failures = await asyncio.gather(*map(failure, channels))
    return {channel.label: failure for channel, failure in zip(channels, failures, strict=True)}


async def run_drill(channels: list[Channel], wearer_id: str, name: str, clock: Clock) -> Failures:
    return await _send_to_all(channels, [_drill_alert(wearer_id, name, clock).notice("drill", clock)])


class Drills:
    """The latest drill, and who has answered it."""

    def __init__(self, clock: Clock) -> None:
        self.answered: dict[str, bool] = {}
        """For each channel that has buttons, and took the drill."""
        self._clock = clock
        self._question: Question | None = None
        self._began_s = 0.0

    async def run(self, channels: list[Channel], wearers: list[Wearer]) -> Failures:
        alert = _drill_alert(DAEMON_ID, "", self._clock)
        self._question = Question(alert.id, secrets.token_hex(16), ("got_it",), self._note)
        self._began_s = self._clock.monotonic_s()
        self.answered = {each.label: False for each in channels if each.has_buttons}
        notices = [
            replace(alert, wearer=each.id, wearer_name=each.name).notice(
                "drill", self._clock, details_of(each)
            )
            for each in wearers
        ]
        failures = await _send_to_all(channels, notices)
        self.answered = {label: done for label, done in self.answered.items() if not failures.get(label)}
        return failures

    def questions(self) -> Iterator[Question]:
        in_time = self._clock.monotonic_s() - self._began_s < OPEN_FOR_S
        if self._question and in_time and not all(self.answered.values()):
            yield self._question

    def _note(self, _: Answer, channel: Channel) -> None:
        self.answered[channel.label] = True


def drill_without_daemon(settings_file: Path) -> Failures:
    async def drill(settings: Settings) -> Failures:
        wearer_id, name = next(((key, own.name) for key, own in settings.wearers.items()), (DAEMON_ID, None))
        async with MqttLink(settings.mqtt).running() as broker:
            channels = build_channels(settings, broker)
            return await run_drill(channels, wearer_id, name or wearer_id, Clock(settings.timezone))

    return asyncio.run(drill(load_settings(settings_file)))
