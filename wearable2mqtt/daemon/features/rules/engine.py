"""Matching events to rules, and running their actions."""

import asyncio
import logging
import math
import secrets
from collections import deque
from dataclasses import dataclass, field

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.events import Gesture
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES
from wearable2mqtt.config.fields import folded
from wearable2mqtt.config.rules import RuleSettings, Trigger
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.rules.conditions import ConditionChecker
from wearable2mqtt.daemon.features.rules.gate import FEEDBACK_BUZZ_S as FEEDBACK_BUZZ_S
from wearable2mqtt.daemon.settings.advice import missing_gestures, named_gestures
from wearable2mqtt.plugins.action import ActionError, NotSentError

log = logging.getLogger(__name__)

GESTURE_PATIENCE_S = 2.0
"""A lamp that answers a gesture late is worse than one that does not answer."""
OTHER_PATIENCE_S = 60.0
RETRY_PAUSE_S = 0.5


@dataclass
class Rule:
    name: str
    settings: RuleSettings
    actions: list[Action]
    fired_s: dict[str, float] = field(default_factory=dict)
    """By wearer."""


GESTURES = Part[deque[Gesture]]("gestures")
"""The latest that were armed, for sequences."""


def _earlier_self(name: str | None, settings: RuleSettings, rules: list[Rule]) -> Rule | None:
    """The same rule, or else the one of that name, or else an unnamed one with the same trigger."""
    likenesses = (
        (rule for rule in rules if rule.settings == settings),
        (rule for rule in rules if name and rule.settings.name == name),
        (rule for rule in rules if not (name and rule.settings.name) and rule.settings.when == settings.when),
    )
    return next((rule for alike in likenesses for rule in alike), None)


class Rules(Feature):
    reads_state = True

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._rules: list[Rule] = []
        self._loaded = hub.settings.model_copy(update={"rules": ()})
        self._conditions = ConditionChecker(hub)
        self._newest_ids: dict[tuple[str, str], str] = {}

    async def start(self) -> None:
        self.load(self.hub.settings)

    def attach(self, wearer: Wearer) -> None:
        GESTURES[wearer] = deque(maxlen=8)
        if self._loaded.rules == self.hub.settings.rules:  # Otherwise `apply` follows.
            self._listen_for_gestures(wearer)

    def apply(self) -> None:
        settings, wearers = self.hub.settings, self.hub.wearers
        if (settings.rules, settings.home_assistant) != (self._loaded.rules, self._loaded.home_assistant):
            self.load(settings)
        self._newest_ids = {key: value for key, value in self._newest_ids.items() if key[0] in wearers}
        for rule in self._rules:
            rule.fired_s = {key: time_s for key, time_s in rule.fired_s.items() if key in wearers}

    def load(self, settings: Settings) -> None:
        """A rule that was there before keeps its cool-down, and its actions unless they changed."""
        earlier, self._rules = self._rules, []
        same_server, self._loaded = settings.home_assistant == self._loaded.home_assistant, settings
        for number, own in enumerate(settings.rules, 1):
            before, name = _earlier_self(own.name, own, earlier), own.name or f"rule {number}"
            if before and before.settings.do == own.do and same_server:
                actions = before.actions
            else:
                actions = [Action(entry, settings, self.hub.broker) for entry in own.do]
                for action in actions:
                    self.hub.tasks.start(action.verify(name), f"verifying {action.label}")
            self._rules.append(Rule(name, own, actions, dict(before.fired_s) if before else {}))
        self._conditions.watch(
            condition.topic for rule in settings.rules for condition in rule.conditions.mqtt
        )
        for wearer in self.hub.wearers.values():
            if GESTURES.get(wearer) is not None:
                self._listen_for_gestures(wearer)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, Gesture):
            if payload.get("withheld") in ("teaching", "late", "unarmed"):
                return
            if (arming := wearer.settings.arming) and folded(event.name) == arming.gesture:
                GESTURES[wearer].clear()
            GESTURES[wearer].append(event)
        if event.type in ("sleep", "worn") and not self._is_change(wearer, event):
            return
        self._newest_ids[wearer.id, event.type] = payload["id"]
        for rule in self._rules:
            if self._matches(rule, wearer, event):
                rule.fired_s[wearer.id] = event.time_s
                self._fire(rule, wearer, payload)

    def _listen_for_gestures(self, wearer: Wearer) -> None:
        named = named_gestures(self.hub.settings.model_copy(update={"rules": self._loaded.rules}), wearer.id)
        detector = wearer.pipeline.gestures
        detector.enable_builtin(tuple(name for name in BUILTIN_GESTURES if name in named))
        for warning in missing_gestures(wearer.id, named, detector.names):
            log.warning("%s", warning)

    def _is_change(self, wearer: Wearer, event: Event) -> bool:
        """A state that comes back after a dropped link or a restart is no news: nobody woke up."""
        known = self.hub.store.get("last_known", wearer.id, {"sleep": "awake"})
        if event.kind in ("unknown", known.get(event.type)):
            return False
        self.hub.store.put("last_known", wearer.id, known | {event.type: event.kind})
        if any(rule.settings.when.awaited[0] == event.type for rule in self._rules):
            self.hub.save_soon()
        return True

    def _matches(self, rule: Rule, wearer: Wearer, event: Event) -> bool:
        settings, fired_s = rule.settings, rule.fired_s.get(wearer.id, -math.inf)
        if not settings.when.awaits(event.type, event.kind) or settings.when.wearer not in (None, wearer.id):
            return False
        if settings.when.gestures and not (
            self._completes(settings.when, wearer, after_s=fired_s)
            and (settings.while_asleep or wearer.body.sleep != "asleep")
            and (settings.while_doffed or wearer.body.worn is not False)
        ):
            return False
        cooling = settings.cooldown and event.time_s - fired_s < settings.cooldown
        return not cooling and self._conditions.hold(settings.conditions, wearer)

    def _completes(self, trigger: Trigger, wearer: Wearer, after_s: float) -> bool:
        """`after_s` keeps one gesture from ending a sequence and beginning the next."""
        latest = list(GESTURES[wearer])[-len(trigger.gestures) :]
        return (
            tuple(folded(gesture.name) for gesture in latest) == trigger.gestures
            and latest[0].time_s > after_s
            and latest[-1].time_s - latest[0].time_s <= trigger.within
            and all(gesture.confidence >= trigger.min_confidence for gesture in latest)
        )

    def _fire(self, rule: Rule, wearer: Wearer, payload: Payload) -> None:
        for action in rule.actions:
            self.hub.tasks.start(self._act(rule, action, payload | {"rule": rule.name}), action.label)
        if rule.settings.buzz:
            wearer.buzz(FEEDBACK_BUZZ_S)
        log.info("%s: %s fired on %s %r", wearer.id, rule.name, payload["type"], payload["event_type"])
        fired = {key: payload[key] for key in ("wearer", "wearer_name", "time")}
        fired |= {"type": "rule", "event_type": "fired", "id": secrets.token_hex(8), "rule": rule.name}
        self.hub.announce(wearer, fired | {"cause": payload["id"], "trigger": payload["event_type"]})

    async def _act(self, rule: Rule, action: Action, payload: Payload) -> None:
        """Tried again only while it is certain that nothing was sent, so that no action happens twice."""
        loop, is_gesture = asyncio.get_running_loop(), payload["type"] == "gesture"
        deadline_s = loop.time() + (GESTURE_PATIENCE_S if is_gesture else OTHER_PATIENCE_S)
        while True:
            try:
                return await action.run(payload)
            except ActionError as error:
                if not isinstance(error, NotSentError) or loop.time() + RETRY_PAUSE_S > deadline_s:
                    log.warning("%s: %s failed: %s", rule.name, action.label, error)
                    return None
            await asyncio.sleep(RETRY_PAUSE_S)
            if not is_gesture and self._newest_ids.get((payload["wearer"], payload["type"])) != payload["id"]:
                log.info("%s: %s is dropped, since the state has changed again", rule.name, action.label)
                return None
