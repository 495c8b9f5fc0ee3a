"""Joins alerts to the wearers, the settings and the channels."""

import asyncio
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.config.alerts import LATCHED_KINDS, KindSettings
from wearable2mqtt.config.schedule import in_schedule
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.core.commands import is_pressed
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import DAEMON_ID, Alert, Details, Notice
from wearable2mqtt.daemon.features.alerts.answers import Answers, Question
from wearable2mqtt.daemon.features.alerts.channels import (
    BROKER_KEY,
    Channel,
    build_channels,
    escalation_ages_s,
)
from wearable2mqtt.daemon.features.alerts.daily import DailyWord
from wearable2mqtt.daemon.features.alerts.details import details_of
from wearable2mqtt.daemon.features.alerts.drill import Drills
from wearable2mqtt.daemon.features.alerts.emergencies import Emergencies, is_scheduled
from wearable2mqtt.daemon.features.alerts.faults import Faults
from wearable2mqtt.daemon.features.alerts.follow_ups import FollowUps
from wearable2mqtt.daemon.features.alerts.ledger import Ledger
from wearable2mqtt.daemon.features.alerts.outbox import Outbox
from wearable2mqtt.daemon.features.alerts.restraint import Restraint
from wearable2mqtt.daemon.features.alerts.snooze import Snoozes
from wearable2mqtt.daemon.features.alerts.standing import STANDING, Standing
from wearable2mqtt.daemon.features.alerts.tokens import Answer
from wearable2mqtt.daemon.features.alerts.watch import Watch

DEAD_LINE_AFTER_S = 60.0
ROUND_S, FAULTS_EVERY_ROUNDS = 1.0, 5


class Alerts(Feature):
    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        settings = self._settings = hub.settings
        self._answers, self._drills = Answers(hub, self._questions), Drills(hub.clock)
        self._channels = self._answers.with_buttons(build_channels(settings, hub.broker, hub.store))
        self._outbox = Outbox(self._channels, hub.store, hub.tasks, Restraint(hub.store, hub.clock))
        self._follow_ups = FollowUps(hub, self._outbox)
        self._daily: dict[str, DailyWord] = {}
        ages_s = escalation_ages_s(settings)
        self._ledger = Ledger(
            hub.store,
            hub.clock,
            self._outbox,
            settings.alerts.repeat,
            ages_s,
            self._announce,
            self._details,
            self._insists_from_s,
        )
        self._unusable: dict[str, str] = {}
        self._standings: dict[str, Standing] = {}
        """Kept through a change to the wearer, since a queued answer is judged by their times."""
        self._snoozes = Snoozes(hub.store, hub.clock)
        self._emergencies = Emergencies(hub, self._ledger, self._follow_ups.expect)
        self._faults = Faults(hub, self._ledger, lambda: self._working_level() or 0)

    async def start(self) -> None:
        hub = self.hub
        hub.commands.add("snooze", self._snooze)
        hub.commands.add_button("alerts", self._open_alerts)
        hub.commands.add_button(
            "drill",
            lambda wearer: self._drills.run(self._channels, [wearer, *hub.wearers.values()]),
        )
        hub.commands.add_button("drill_answers", lambda _: self._drills.answered)
        hub.commands.add(
            "all_well",
            lambda wearer, which: self._follow_ups.all_well(
                wearer.id, None if is_pressed(which) else str(which)
            ),
        )
        hub.commands.keep |= {"all_well"}
        hub.broker.came_up.connect(self._outbox.queues[BROKER_KEY].wake.set)
        hub.problem_sources.append(self._problems)
        hub.can_alert = lambda: self._working_level() is not None
        await self._ledger.mend()
        self._verify_channels()

    def attach(self, wearer: Wearer) -> None:
        store, clock = self.hub.store, self.hub.clock
        watch = Watch(wearer, self.hub.settings.alerts.overridden_by(wearer.settings.alerts))
        standing = STANDING[wearer] = replace(self._standings.get(wearer.id) or Standing(watch), watch=watch)
        self._standings[wearer.id], standing.answered_at_s = (
            standing,
            store.parsed("answered_fall", wearer.id, float),
        )
        if standing.answered_at_s is not None:
            standing.quiet_from_s = clock.monotonic_s() - clock.since_s(standing.answered_at_s)
        store.parsed(
            "watch",
            wearer.id,
            lambda saved: watch.restore(saved["conditions"], clock.since_s(saved["saved_at_s"])),
        )
        wearer.pipeline.gestures.reserve_for_sos(wearer.settings.sos_gesture)
        self._daily.pop(wearer.id, None)
        self._inherit(wearer)
        for alert in self._ledger.of(wearer.id):
            alert.wearer_name = wearer.name
            if not alert.latched and not watch.covers((alert.kind, alert.device)):
                self._ledger.close(alert, "the settings have changed, and it is no longer watched")

    def save_wearer(self, wearer: Wearer) -> None:
        saved = {"saved_at_s": self.hub.clock.wall_s(), "conditions": STANDING[wearer].watch.snapshot()}
        self.hub.store.put("watch", wearer.id, saved)
        if daily := self._daily.get(wearer.id):
            daily.save()

    def apply(self) -> None:
        hub, before, self._settings = self.hub, self._settings, self.hub.settings
        settings = hub.settings
        if (before.alerts, before.home_assistant) != (settings.alerts, settings.home_assistant):
            self._channels = self._answers.with_buttons(build_channels(settings, hub.broker, hub.store))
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
                for _ in range(FAULTS_EVERY_ROUNDS):
                    await asyncio.sleep(ROUND_S)
                    self._ledger.remind()
                    self._answers.keep_listening()
                self._faults.check()
                self._pass_dead_lines()
                self._follow_ups.ask_what_is_due()
                self._send_daily_words()

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        self._emergencies.on_event(wearer, event, payload)
        STANDING[wearer].watch.on_event(event, payload)
        if daily := self._daily.get(wearer.id):
            daily.on_event(event)

    def on_step(self, wearer: Wearer) -> None:
        standing, clock = STANDING[wearer], self.hub.clock
        self._emergencies.on_step(wearer)
        standing.snoozed_until = self._snoozes.until(wearer.id)
        standing.open_kinds = [alert.kind for alert in self._ledger.of(wearer.id)]
        for (kind, device), verdict in standing.watch.verdicts(
            lambda settings: is_scheduled(settings, clock)
        ):
            alert = self._ledger.open.get((wearer.id, kind, device))
            if alert and not verdict.holds:
                self._ledger.close(alert, verdict.words)
            elif verdict.holds and not alert and not standing.snoozed_until:
                self._ledger.raise_(wearer.id, wearer.name, kind, verdict.words, clock.wall_s(), device)
                self.save_wearer(wearer)  # So that a crash forgets nothing that an all-clear must disprove.
            else:
                continue
            standing.open_kinds = [alert.kind for alert in self._ledger.of(wearer.id)]
        standing.mostly_unwatched = (wearer.id, "unwatched", "") in self._ledger.open

    def _pass_dead_lines(self) -> None:
        """A fall or an SOS does not wait out its turn at steps of the escalation that cannot be reached."""
        for alert in list(self._ledger.open.values()):
            if alert.latched and self._ledger.age_s(alert) >= DEAD_LINE_AFTER_S:
                self._ledger.widen(alert, self._working_level() or 0)

    def _send_daily_words(self) -> None:
        at_min, wearers = self.hub.settings.alerts.daily, self.hub.wearers
        self._daily = {
            key: self._daily.get(key) or DailyWord(wearers[key])
            for key in (wearers if at_min is not None else ())
        }
        for daily in self._daily.values():
            if notice := daily.due(at_min or 0):
                self._outbox.post(notice, 0)

    def _questions(self) -> Iterator[Question]:
        for alert in self._ledger.open.values():
            if not alert.answer and (
                alert.urgency("raised") != "quiet" or self._insists_from_s(alert) is not None
            ):
                yield Question(
                    alert.id, alert.secret, ("going", "false_alarm"), partial(self._on_button, alert)
                )
        yield from self._follow_ups.questions()
        yield from self._drills.questions()

    def _on_button(self, alert: Alert, answer: Answer, channel: Channel) -> None:
        self._emergencies.answer(alert, channel.answerer, answer == "false_alarm")
        if wearer := self.hub.wearers.get(alert.wearer):
            wearer.settle()

    def _details(self, alert: Alert) -> Details:
        wearer = self.hub.wearers.get(alert.wearer)
        return details_of(wearer, alert) if wearer and STANDING.get(wearer) else {}

    def _insists_from_s(self, alert: Alert) -> float | None:
        standing = self._standings.get(alert.wearer)
        settings: KindSettings = getattr(
            standing.watch.kinds if standing else self._settings.alerts, alert.kind
        )
        if settings.escalate_after is None or (standing and standing.snoozed_until):
            return None
        return (
            settings.escalate_after if in_schedule(settings.escalate_during, self.hub.clock.local()) else None
        )

    def _inherit(self, wearer: Wearer) -> None:
        """A wearer whose id has changed is known by their devices."""
        own = {device.settings.identity for device in wearer.devices}
        for alert in self._emergencies.orphans():
            theirs = self.hub.store.parsed(
                "detectors", alert.wearer, lambda saved: set(saved["devices"].values())
            )
            if alert.wearer not in self.hub.settings.wearers and own & (theirs or set()):
                self._ledger.move(alert, wearer.id)

    def _close_what_left(self) -> None:
        self._standings = {key: each for key, each in self._standings.items() if key in self.hub.wearers}
        for alert in list(self._ledger.open.values()):
            if not alert.latched and alert.wearer not in (*self.hub.wearers, DAEMON_ID):
                self._ledger.close(alert, "this wearer was removed from the settings")

    def _working_level(self) -> int | None:
        """The first step of the escalation with a working channel. The broker counts only if alone."""
        queues = [queue for key, queue in self._outbox.queues.items() if key != BROKER_KEY]
        if not queues:
            return 0 if self.hub.broker.connected and not self._outbox.queues[BROKER_KEY].fault else None
        working = (
            each.channel.level
            for each in queues
            if not (each.fault or each.channel.key in self._unusable)
            and (
                not each.channel.contact
                or any(each.channel.contact.hears(None, kind) for kind in LATCHED_KINDS)
            )
        )
        return min(working, default=None)

    def _verify_channels(self) -> None:
        async def verify(channel: Channel, action: Action) -> None:
            if (fault := await action.verify("alerts")) and channel in self._channels:
                self._unusable[channel.key] = f"the alert channel {channel.label} will not work: {fault}"

        self._unusable.clear()
        for channel in self._channels:
            if channel.action:
                self.hub.tasks.start(verify(channel, channel.action), f"verifying {channel.label}")

    def _snooze(self, wearer: Wearer, duration: Any) -> str | None:
        self._snoozes.set(wearer.id, duration)
        self.hub.save_soon()
        return self._snoozes.until(wearer.id)

    def _open_alerts(self, wearer: Wearer) -> list[Notice]:
        """With the first wearer's come those that have lost theirs."""
        waiting, alerts = self._outbox.waiting_channels(), self._ledger.of(wearer.id)
        if wearer is next(iter(self.hub.wearers.values())):
            alerts = self._emergencies.orphans() + alerts
        return [
            alert.notice("raised", self.hub.clock, self._details(alert))
            | {"waiting_channels": waiting[alert.id], "wearer": wearer.id}
            for alert in alerts
        ]

    def _announce(self, notice: Notice) -> None:
        if notice["stage"] == "cleared":
            self._follow_ups.drop(notice["id"])
        if wearer := self.hub.wearers.get(notice["wearer"]):
            self.hub.announce(wearer, notice)

    def _problems(self) -> list[str]:
        queues = self._outbox.queues.values()
        return [*self._unusable.values(), *self._answers.problems()] + [
            f"alerts are waiting for {queue.channel.label}: {queue.fault}" for queue in queues if queue.fault
        ]
