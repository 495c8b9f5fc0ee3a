"""Carrying out a fired rule's steps. What waits behind a delay outlives a reload and a restart."""

import asyncio
import hashlib
import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass

from wearable2mqtt.config.fields import folded
from wearable2mqtt.config.steps import Buzz, Cancel, Delay
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.daemon.core.events import RuleFailed
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.rules.rule import Rule
from wearable2mqtt.daemon.runtime.failures import log_failure
from wearable2mqtt.plugins.action import ActionError, NotSentError
from wearable2mqtt.plugins.placeholders import placeholders_in

log = logging.getLogger(__name__)

GESTURE_PATIENCE_S = 2.0
"""A lamp that answers a gesture late is worse than one that does not answer."""
OTHER_PATIENCE_S = 60.0
RETRY_PAUSE_S = 0.5
COLLECTION = "rule_waits"
OVERDUE_S = 3600.0
"""What fell due longer ago than this, while the daemon was down, is dropped."""
WORTH_SAVING_S = 10.0
MAX_WAITS = 500
_PASSING = frozenset(
    {"id", "time", "decided", "confidence", "value", "fraction", "step", "message", "title", "reason"}
)
"""Fields that differ at every firing, and so say nothing of what the rule acts on."""


@dataclass
class Wait:
    rule: Rule
    wearer: Wearer
    payload: Payload
    delays_done: int
    """Counted in delays, so that a rule whose actions were edited goes on at the right place."""
    due_s: float
    timer: asyncio.TimerHandle | None = None


class Runs:
    def __init__(self, hub: Hub) -> None:
        self._hub = hub
        self.newest_ids: dict[tuple[str, str], str] = {}
        """Of each wearer's events, by type."""
        self._waits: dict[str, Wait] = {}
        self._turns: dict[Action, list[Payload]] = {}
        """For each action that is sending a dial's value, the next one for each wearer."""

    def is_waiting(self, rule: Rule, payload: Payload) -> bool:
        return bool(self._waits) and _key(rule, payload) in self._waits

    def begin(self, rule: Rule, wearer: Wearer, payload: Payload) -> None:
        """In the place of a run that waits to act on the same thing."""
        if self._waits:
            self._drop(_key(rule, payload))
        self._go_on(rule, wearer, payload, 0)

    def resume(self, rules: Sequence[Rule]) -> None:
        """After the start, and after each change of the rules or wearers."""
        by_identity = {rule.identity: rule for rule in rules}
        for key, wait in list(self._waits.items()):
            if wait.rule.identity in by_identity and wait.wearer.id in self._hub.wearers:
                wait.rule = by_identity[wait.rule.identity]
            else:
                self._drop(key)
        for key, saved in self._hub.store.all(COLLECTION).items():
            try:
                if key not in self._waits and not self._take_up(key, saved, by_identity):
                    self._hub.store.delete(COLLECTION, key)
            except (LookupError, TypeError) as error:
                log_failure("a rule's stored delay", error)
                self._hub.store.delete(COLLECTION, key)

    def close(self) -> None:
        for wait in self._waits.values():
            if wait.timer:
                wait.timer.cancel()

    def _take_up(self, key: str, saved: Payload, rules: dict[str, Rule]) -> bool:
        rule, wearer = rules.get(saved["rule"]), self._hub.wearers.get(saved["wearer"])
        left_s = saved["delay_s"] - self._hub.clock.since_s(saved["since_s"])
        if rule and wearer and left_s > -OVERDUE_S:
            due_s = wearer.timeline.now_s() + max(left_s, 1.0)
            self._wait(key, Wait(rule, wearer, saved["event"], saved["delays_done"], due_s))
        return key in self._waits

    def _go_on(self, rule: Rule, wearer: Wearer, payload: Payload, delays_done: int) -> None:
        passed = 0
        for step in rule.steps:
            if isinstance(step, Delay):
                passed += 1
                if passed > delays_done:
                    return self._delay(
                        Wait(rule, wearer, payload, passed, wearer.timeline.now_s() + step.delay)
                    )
            elif passed == delays_done:
                self._take(step, rule, wearer, payload, delayed=passed > 0)
        return None

    def _take(
        self, step: Action | Buzz | Cancel, rule: Rule, wearer: Wearer, payload: Payload, delayed: bool
    ) -> None:
        if isinstance(step, Buzz):
            self._hub.wearers.get(step.wearer or wearer.id, wearer).buzz(step.buzz)
        elif isinstance(step, Cancel):
            for key in [
                key for key, wait in self._waits.items() if folded(wait.rule.name) == folded(step.cancel)
            ]:
                self._drop(key)
        elif payload["type"] == "dial" and not delayed:
            self._turn(rule, step, payload)
        else:
            self._hub.tasks.start(self._act(rule, step, payload, delayed), step.label)

    def _delay(self, wait: Wait) -> None:
        if len(self._waits) >= MAX_WAITS:
            log.warning(
                "%s: its later actions are dropped, as %d runs already wait", wait.rule.name, MAX_WAITS
            )
            return
        self._wait(key := _key(wait.rule, wait.payload), wait)
        if (delay_s := wait.due_s - wait.wearer.timeline.now_s()) >= WORTH_SAVING_S:
            saved: Payload = {"rule": wait.rule.identity, "wearer": wait.wearer.id, "event": wait.payload}
            saved |= {
                "delays_done": wait.delays_done,
                "since_s": self._hub.clock.wall_s(),
                "delay_s": delay_s,
            }
            self._hub.store.put(COLLECTION, key, saved)
            if wait.payload["type"] != "dial":
                self._hub.save_soon()

    def _wait(self, key: str, wait: Wait) -> None:
        """A second at a time, since a wearer's time runs fast with a fast recording."""
        self._waits[key] = wait
        if (left_s := wait.due_s - wait.wearer.timeline.now_s()) > 0.001:
            wait.timer = asyncio.get_running_loop().call_later(min(left_s, 1.0), self._wait, key, wait)
        else:
            self._drop(key)
            self._go_on(wait.rule, wait.wearer, wait.payload, wait.delays_done)

    def _drop(self, key: str) -> None:
        if (wait := self._waits.pop(key, None)) and wait.timer:
            wait.timer.cancel()
        if wait and self._hub.store.get(COLLECTION, key):
            self._hub.store.delete(COLLECTION, key)
            if wait.payload["type"] != "dial":
                self._hub.save_soon()

    def _turn(self, rule: Rule, action: Action, payload: Payload) -> None:
        """One value at a time, so that none overtakes another. A slow lamp gets the newest, steps summed."""

        async def send() -> None:
            try:
                while waiting:
                    await self._act(rule, action, waiting.pop(0), delayed=False)
            finally:
                del self._turns[action]

        if (waiting := self._turns.get(action, [])) and waiting[-1]["wearer"] == payload["wearer"]:
            payload = payload | {"step": waiting.pop()["step"] + payload["step"]}
        waiting.append(payload)
        del waiting[:-8]
        if action not in self._turns:
            self._turns[action] = waiting
            self._hub.tasks.start(send(), action.label)

    async def _act(self, rule: Rule, action: Action, payload: Payload, delayed: bool) -> None:
        """Tried again only while it is certain that nothing was sent, so that no action happens twice."""
        loop, by_hand = asyncio.get_running_loop(), payload["type"] in ("gesture", "dial") and not delayed
        deadline_s = loop.time() + (GESTURE_PATIENCE_S if by_hand else OTHER_PATIENCE_S)
        while True:
            try:
                return await action.run(payload)
            except ActionError as error:
                if not isinstance(error, NotSentError) or loop.time() + RETRY_PAUSE_S > deadline_s:
                    return self._report_failure(f"{rule.name}: {action.label} failed: {error}", payload)
            await asyncio.sleep(RETRY_PAUSE_S)
            newest_id = self.newest_ids.get((payload["wearer"], payload["type"]), payload["id"])
            if self.is_waiting(rule, payload) and self._waits[_key(rule, payload)].payload is not payload:
                newest_id = ""
            elif delayed or payload["type"] == "gesture":
                newest_id = payload["id"]
            if newest_id != payload["id"]:
                log.info("%s: %s is dropped, since the state has changed again", rule.name, action.label)
                return None

    def _report_failure(self, reason: str, payload: Payload) -> None:
        """Beside the rule's firing, for the page. A dial's would crowd out everything else."""
        log.warning("%s", reason)
        if payload["type"] != "dial" and (wearer := self._hub.wearers.get(payload["wearer"])):
            failure = RuleFailed(
                time_s=wearer.timeline.now_s(), rule=payload["rule"], cause=payload["id"], reason=reason
            )
            failure.decided_s = failure.time_s
            self._hub.announce(wearer, wearer.payload_of(failure))


def _key(rule: Rule, payload: Payload) -> str:
    """Runs of one rule share a timer if they act on the same thing, such as the lamp of one room."""
    entries = rule.settings.do
    later = entries[next((n for n, entry in enumerate(entries) if isinstance(entry, Delay)), len(entries)) :]
    names = placeholders_in(later) - _PASSING
    if any(isinstance(entry, Buzz) and not entry.wearer for entry in later):
        names |= {"wearer"}
    values = json.dumps([payload.get(name) for name in sorted(names)], default=str)
    return f"{rule.identity}-{hashlib.sha256(values.encode()).hexdigest()[:12]}"
