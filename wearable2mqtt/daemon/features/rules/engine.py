"""Matching events to rules, and running their actions."""

import logging
import math
import secrets
from collections import deque

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.gestures.events import Dial, Gesture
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
from wearable2mqtt.daemon.features.rules.rule import Rule as Rule
from wearable2mqtt.daemon.features.rules.rule import identities, is_plugin
from wearable2mqtt.daemon.features.rules.runs import GESTURE_PATIENCE_S as GESTURE_PATIENCE_S
from wearable2mqtt.daemon.features.rules.runs import OTHER_PATIENCE_S as OTHER_PATIENCE_S
from wearable2mqtt.daemon.features.rules.runs import RETRY_PAUSE_S as RETRY_PAUSE_S
from wearable2mqtt.daemon.features.rules.runs import Runs
from wearable2mqtt.daemon.features.rules.timing import Timing
from wearable2mqtt.daemon.settings.advice import missing_gestures, named_gestures

log = logging.getLogger(__name__)

DIAL_PAUSE_S = 3.0
"""Values that follow each other sooner than this are told as one firing."""

GESTURES = Part[deque[Gesture]]("gestures")
"""The latest that were armed, for sequences."""
TIMING = Part[Timing]("rule_timing")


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
        self._runs = Runs(hub)
        self._timed: list[Rule] = []

    async def start(self) -> None:
        self.load(self.hub.settings)

    def attach(self, wearer: Wearer) -> None:
        GESTURES[wearer] = deque(maxlen=8)
        TIMING[wearer] = Timing(self.hub, wearer)
        if self._loaded.rules == self.hub.settings.rules:  # Otherwise `apply` follows.
            self._listen_for_gestures(wearer)
        TIMING[wearer].restore()

    def apply(self) -> None:
        settings, wearers = self.hub.settings, self.hub.wearers
        if (settings.rules, settings.home_assistant) != (self._loaded.rules, self._loaded.home_assistant):
            self.load(settings)
        runs = self._runs
        runs.newest_ids = {key: value for key, value in runs.newest_ids.items() if key[0] in wearers}
        runs.resume(self._rules)
        for rule in self._rules:
            rule.fired_s = {key: time_s for key, time_s in rule.fired_s.items() if key in wearers}

    def load(self, settings: Settings) -> None:
        """A rule that was there before keeps its cool-down, and its actions unless they changed."""
        earlier, self._rules = self._rules, []
        same_server, self._loaded = settings.home_assistant == self._loaded.home_assistant, settings
        for number, (own, identity) in enumerate(
            zip(settings.rules, identities(settings.rules), strict=True), 1
        ):
            before, name = _earlier_self(own.name, own, earlier), own.name or f"rule {number}"
            if before and before.settings.do == own.do and same_server:
                actions = before.actions
            else:
                actions = [Action(entry, settings, self.hub.broker) for entry in own.do if is_plugin(entry)]
                for action in actions:
                    self.hub.tasks.start(action.verify(name), f"verifying {action.label}")
            self._rules.append(Rule(name, own, actions, dict(before.fired_s) if before else {}, identity))
        self._timed = [rule for rule in self._rules if rule.settings.when.time or rule.settings.when.held]
        self._runs.resume(self._rules)
        self._conditions.watch(
            condition.topic for rule in settings.rules for condition in rule.conditions.mqtt
        )
        for wearer in self.hub.wearers.values():
            if GESTURES.get(wearer) is not None:
                self._listen_for_gestures(wearer)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if payload.get("withheld") in ("teaching", "late", "unarmed"):
            return
        if isinstance(event, Gesture):
            if (arming := wearer.settings.arming) and folded(event.name) == arming.gesture:
                GESTURES[wearer].clear()
            GESTURES[wearer].append(event)
        if event.type in ("sleep", "worn") and not self._is_change(wearer, event):
            return
        if (event.type, event.kind) not in (("dial", "end"), ("alarm", "stopped")):
            self._runs.newest_ids[wearer.id, event.type] = payload["id"]
        for rule in self._rules:
            if self._matches(rule, wearer, event, payload) and self._may_fire(rule, wearer, event.time_s):
                self._fire(rule, wearer, event.time_s, payload)

    def on_step(self, wearer: Wearer) -> None:
        for rule, event in TIMING[wearer].due(self._timed_for(wearer)) if self._timed else ():
            if self._may_fire(rule, wearer, event.time_s):
                event.decided_s = event.time_s
                self._fire(rule, wearer, event.time_s, wearer.payload_of(event))

    def save_wearer(self, wearer: Wearer) -> None:
        TIMING[wearer].save(self._timed_for(wearer))

    async def close(self) -> None:
        self._runs.close()

    def _timed_for(self, wearer: Wearer) -> list[Rule]:
        """A time, and the household, are the same for everyone, so the first wearer stands for all."""
        is_first = wearer.id == next(iter(self.hub.wearers), None)
        return [
            rule
            for rule in self._timed
            if rule.settings.when.wearer in (None, wearer.id)
            if is_first or rule.is_personal or (rule.settings.when.held or ("household",))[0] != "household"
        ]

    def _listen_for_gestures(self, wearer: Wearer) -> None:
        named = named_gestures(self.hub.settings.model_copy(update={"rules": self._loaded.rules}), wearer.id)
        detector = wearer.pipeline.gestures
        detector.enable_builtin(tuple(name for name in BUILTIN_GESTURES if name in named))
        triggers = (rule.when for rule in self._loaded.rules if rule.when.wearer in (None, wearer.id))
        detector.enable_dial(tuple(trigger.dial for trigger in triggers if trigger.dial))
        detector.reserve_for_sos(wearer.settings.sos_gesture)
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

    def _matches(self, rule: Rule, wearer: Wearer, event: Event, payload: Payload) -> bool:
        settings, when = rule.settings, rule.settings.when
        if not when.awaits(event.type, event.kind) or when.wearer not in (None, wearer.id):
            return False
        if isinstance(event, Dial):
            made = folded(event.name) == when.dial
        elif isinstance(event, Gesture):
            made = self._completes(when, wearer, after_s=rule.fired_s.get(wearer.id, -math.inf))
        else:
            return True
        awake = settings.while_asleep or payload.get("withheld") != "asleep"
        return made and awake and (settings.while_doffed or wearer.body.worn is not False)

    def _completes(self, trigger: Trigger, wearer: Wearer, after_s: float) -> bool:
        """`after_s` keeps one gesture from ending a sequence and beginning the next."""
        latest = list(GESTURES[wearer])[-len(trigger.gestures) :]
        return (
            tuple(folded(gesture.name) for gesture in latest) == trigger.gestures
            and latest[0].time_s > after_s
            and latest[-1].time_s - latest[0].time_s <= trigger.within
            and all(gesture.confidence >= trigger.min_confidence for gesture in latest)
        )

    def _may_fire(self, rule: Rule, wearer: Wearer, time_s: float) -> bool:
        settings = rule.settings
        cooling = settings.cooldown and time_s - rule.fired_s.get(wearer.id, -math.inf) < settings.cooldown
        return not cooling and self._conditions.hold(settings.conditions, wearer)

    def _fire(self, rule: Rule, wearer: Wearer, time_s: float, event: Payload) -> None:
        # Only the state that the actions ask for: one without a template sends all that it is given.
        state = {key: wearer.state[key] for key in rule.placeholders if key in wearer.state}
        payload = state | event | {"rule": rule.name}
        if rule.settings.while_waiting == "ignore" and self._runs.is_waiting(rule, payload):
            return
        goes_on = event["type"] == "dial" and time_s - rule.fired_s.get(wearer.id, -math.inf) < DIAL_PAUSE_S
        rule.fired_s[wearer.id] = time_s
        self._runs.begin(rule, wearer, payload)
        if goes_on:
            return
        if rule.settings.buzz:
            wearer.buzz(FEEDBACK_BUZZ_S)
        log.info("%s: %s fired on %s %r", wearer.id, rule.name, payload["type"], payload["event_type"])
        fired = {key: payload[key] for key in ("wearer", "wearer_name", "time")}
        fired |= {"type": "rule", "event_type": "fired", "id": secrets.token_hex(8), "rule": rule.name}
        self.hub.announce(wearer, fired | {"cause": payload["id"], "trigger": payload["event_type"]})
