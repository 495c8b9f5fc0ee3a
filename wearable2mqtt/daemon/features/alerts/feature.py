"""Joins alerts to the wearers: which events raise one, and the commands that answer it."""

import asyncio
from dataclasses import dataclass
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.config.alerts import AlertKind, KindSettings
from wearable2mqtt.config.fields import folded
from wearable2mqtt.config.schedule import ALWAYS, in_schedule
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.core.commands import is_pressed
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Button, Wearer
from wearable2mqtt.daemon.features.alerts.alert import Notice
from wearable2mqtt.daemon.features.alerts.channels import (
    BROKER_KEY,
    Channel,
    build_channels,
    escalation_ages_s,
)
from wearable2mqtt.daemon.features.alerts.conditions.inactive import is_moving_about
from wearable2mqtt.daemon.features.alerts.drill import run_drill
from wearable2mqtt.daemon.features.alerts.ledger import Ledger
from wearable2mqtt.daemon.features.alerts.outbox import Outbox
from wearable2mqtt.daemon.features.alerts.snooze import Snoozes
from wearable2mqtt.daemon.features.alerts.watch import Watch
from wearable2mqtt.daemon.features.detector_state import save_detectors
from wearable2mqtt.errors import InputError

SUSPECTED_BUZZ_S = 1.0
SOS_BUZZ_S = 0.5
CANCELLED_BUZZ_S = 0.15


@dataclass
class Standing:
    """One wearer's alerts, as the entities show them."""

    watch: Watch
    most_severe: AlertKind | None = None
    fall: bool = False
    sos: bool = False
    snoozed_until: str | None = None


STANDING = Part[Standing]("alerts")


class Alerts(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        settings = self._settings = hub.settings
        self._channels = build_channels(settings, hub.broker)
        self._outbox = Outbox(self._channels, hub.store, hub.tasks)
        self._ledger = Ledger(
            hub.store,
            hub.clock,
            self._outbox,
            settings.alerts.repeat,
            escalation_ages_s(settings),
            self._announce,
        )
        self._unusable: dict[str, str] = {}
        self._snoozes = Snoozes(hub.store, hub.clock)

    async def start(self) -> None:
        hub = self.hub
        hub.commands.add("acknowledge", self._acknowledge)
        hub.commands.add("snooze", self._snooze)
        hub.commands.add_button("sos", lambda wearer: self._sos(wearer, "an SOS was raised by a command"))
        hub.commands.add_button(
            "cancel_fall", lambda wearer: wearer.pipeline.falls.cancel("cancelled by a command")
        )
        hub.commands.add_button("alerts", self._open_alerts)
        hub.commands.add_button(
            "drill", lambda wearer: run_drill(self._channels, wearer.id, wearer.name, hub.clock)
        )
        hub.broker.came_up.connect(self._outbox.queues[BROKER_KEY].wake.set)
        hub.problem_sources.append(self._problems)
        self._verify_channels()

    def attach(self, wearer: Wearer) -> None:
        watch = Watch(wearer, self.hub.settings.alerts.overridden_by(wearer.settings.alerts))
        STANDING[wearer] = Standing(watch)
        if saved := self.hub.store.get("watch", wearer.id):
            watch.restore(saved["conditions"], self.hub.clock.since_s(saved["saved_at_s"]))
        for alert in self._ledger.of(wearer.id):
            alert.wearer_name = wearer.name
            if not alert.latched and not watch.covers((alert.kind, alert.device)):
                self._ledger.close(alert, "the settings have changed, and it is no longer watched")

    def save_wearer(self, wearer: Wearer) -> None:
        saved = {"saved_at_s": self.hub.clock.wall_s(), "conditions": STANDING[wearer].watch.snapshot()}
        self.hub.store.put("watch", wearer.id, saved)

    def apply(self) -> None:
        hub, before, self._settings = self.hub, self._settings, self.hub.settings
        settings = hub.settings
        if (before.alerts, before.home_assistant) != (settings.alerts, settings.home_assistant):
            self._channels = build_channels(settings, hub.broker)
            self._outbox.use(self._channels)
            self._ledger.pace(settings.alerts.repeat, escalation_ages_s(settings))
            self._verify_channels()
        for wearer in hub.wearers.values():
            if STANDING[wearer].watch.kinds != settings.alerts.overridden_by(wearer.settings.alerts):
                self.save_wearer(wearer)
                self.attach(wearer)
        self._close_what_left()

    async def run(self) -> None:
        self._close_what_left()
        async with asyncio.TaskGroup() as group:
            group.create_task(self._outbox.run())
            while True:
                await asyncio.sleep(1)
                self._ledger.remind()

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        STANDING[wearer].watch.on_event(event, payload)
        if isinstance(event, Fall):
            self._on_fall(wearer, event)
        elif isinstance(event, Button):
            self._on_button(wearer, event)
        elif event.type == "gesture" and not wearer.teaching:
            self._on_gesture(wearer, folded(event.kind))
        elif is_moving_about(event, payload):
            fall = self._ledger.open.get((wearer.id, "fall", ""))
            if fall and event.type == "steps" and not wearer.body.fallen:
                self._ledger.amend(fall, "then steps were counted at")

    def on_step(self, wearer: Wearer) -> None:
        standing = STANDING[wearer]
        standing.snoozed_until = snoozed_until = self._snoozes.until(wearer.id)
        for (kind, device), verdict in standing.watch.verdicts(self._scheduled):
            alert = self._ledger.open.get((wearer.id, kind, device))
            if alert and not verdict.holds:
                self._ledger.close(alert, verdict.words)
            elif verdict.holds and not alert and not snoozed_until:
                self._ledger.raise_(
                    wearer.id, wearer.name, kind, verdict.words, self.hub.clock.wall_s(), device
                )
        kinds = [alert.kind for alert in self._ledger.of(wearer.id)]
        standing.most_severe = kinds[0] if kinds else None
        standing.fall, standing.sos = "fall" in kinds, "sos" in kinds

    def _close_what_left(self) -> None:
        for alert in list(self._ledger.open.values()):
            if alert.wearer not in self.hub.wearers:
                self._ledger.close(alert, "this wearer was removed from the settings")

    def _verify_channels(self) -> None:
        async def verify(channel: Channel, action: Action) -> None:
            if (fault := await action.verify("alerts")) and channel in self._channels:
                self._unusable[channel.key] = f"the alert channel {channel.label} will not work: {fault}"

        self._unusable.clear()
        for channel in self._channels:
            if channel.action:
                self.hub.tasks.start(verify(channel, channel.action), f"verifying {channel.label}")

    def _on_button(self, wearer: Wearer, press: Button) -> None:
        may_cancel = press.meaning == "fine" or (not press.meaning and wearer.settings.button != "sos")
        if may_cancel and wearer.pipeline.falls.cancel("cancelled with the button"):
            wearer.buzz(CANCELLED_BUZZ_S)
        elif press.meaning != "fine":
            self._sos(wearer, "they pressed the button on their wearable")

    def _on_gesture(self, wearer: Wearer, name: str) -> None:
        if name == wearer.settings.cancel_gesture and wearer.pipeline.falls.cancel("cancelled by gesture"):
            wearer.buzz(CANCELLED_BUZZ_S)
        elif name == wearer.settings.sos_gesture:
            self._sos(wearer, "they made their SOS gesture")

    def _scheduled(self, settings: KindSettings) -> bool:
        return settings.schedule == ALWAYS or in_schedule(settings.schedule, self.hub.clock.local())

    def _on_fall(self, wearer: Wearer, fall: Fall) -> None:
        if fall.stage == "suspected" and STANDING[wearer].watch.kinds.fall.enabled:
            wearer.buzz(SUSPECTED_BUZZ_S)
        elif fall.stage == "confirmed":
            self._raise_latched(wearer, "fall", fall.reason, fall.time_s)

    def _sos(self, wearer: Wearer, cause: str) -> str | None:
        if alert_id := self._raise_latched(wearer, "sos", cause, wearer.timeline.now_s()):
            wearer.buzz(SOS_BUZZ_S)
        return alert_id

    def _raise_latched(self, wearer: Wearer, kind: AlertKind, cause: str, time_s: float) -> str | None:
        settings = getattr(STANDING[wearer].watch.kinds, kind)
        if not (settings.enabled and self._scheduled(settings)):
            return None
        if room := wearer.room:
            cause = f"{cause.rstrip('.')} (last heard in: {room})"
        return self._ledger.raise_(wearer.id, wearer.name, kind, cause, wearer.timeline.wall_s(time_s)).id

    def _acknowledge(self, wearer: Wearer, which: Any) -> list[str]:
        """`true` for all of the wearer's latched alerts, or one alert's id."""
        everything = is_pressed(which)
        alerts = [
            alert
            for alert in self._ledger.of(wearer.id)
            if alert.latched and (everything or alert.id == which)
        ]
        if not alerts and not everything:
            raise InputError("give true, or the id of an open fall or SOS alert")
        for alert in alerts:
            if alert.kind == "fall":
                wearer.pipeline.falls.acknowledged()
                save_detectors(wearer)
            self._ledger.close(alert, f"acknowledged at {self.hub.clock.local():%H:%M}")
        return [alert.id for alert in alerts]

    def _snooze(self, wearer: Wearer, duration: Any) -> str | None:
        self._snoozes.set(wearer.id, duration)
        self.hub.save_soon()
        return self._snoozes.until(wearer.id)

    def _open_alerts(self, wearer: Wearer) -> list[Notice]:
        waiting = self._outbox.waiting_channels()
        return [
            alert.notice("raised", self.hub.clock) | {"waiting_channels": waiting[alert.id]}
            for alert in self._ledger.of(wearer.id)
        ]

    def _announce(self, notice: Notice) -> None:
        if wearer := self.hub.wearers.get(notice["wearer"]):
            self.hub.announce(wearer, notice)

    def _problems(self) -> list[str]:
        queues = self._outbox.queues.values()
        return [*self._unusable.values()] + [
            f"alerts are waiting for {queue.channel.label}: {queue.fault}" for queue in queues if queue.fault
        ]
