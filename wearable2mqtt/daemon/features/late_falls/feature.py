"""Has each wearer's trail judged where the pipeline passed it by, and journals what is undecided."""

import asyncio
import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.detector import SAME_FALL_S
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.algorithms.falls.sentry import LOOK_BACK_S
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.algorithms.second_look import SecondLook
from wearable2mqtt.algorithms.trail import CONTEXT_S, FILLED_WITHIN_S, JUDGED_WITHIN_S, Trail
from wearable2mqtt.config.fields import folded
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.feature import Feature
from wearable2mqtt.daemon.core.hub import Hub, Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.late_falls.journal import FOLDER, Journal, decoded

QUIET_S = 2.0
"""A backlog has ended when no late sample has come for so long."""
LONGEST_WAIT_S = 30.0
JOURNAL_EVERY_S = 0.25
LONGEST_DOWNTIME_S = 30 * 86400.0


@dataclass
class Case:
    """Unlike a part, it outlives a change to the wearer."""

    pipeline: Pipeline
    trail: Trail = field(default_factory=Trail)
    known_s: deque[float] = field(default_factory=lambda: deque(maxlen=32))
    """Impacts that have been told."""
    late_s: tuple[float, float] | None = None
    """When the first and the last late samples came, on the monotonic clock."""
    looking: asyncio.Task[None] | None = None
    writing: asyncio.Task[None] | None = None
    journalled: bool = False
    told: bool = False
    """A fall event since the journal was last written."""


class LateFalls(Feature):
    reads_state = True

    def __init__(self, hub: Hub) -> None:
        super().__init__(hub)
        self._cases: dict[str, Case] = {}
        self._found: dict[str, Journal] = {}
        hub.sampled.connect(self._on_samples)

    async def prepare(self, settings: Settings) -> None:
        self._found = {}
        for wearer_id in settings.wearers.keys() - self._cases.keys():
            try:
                if journal := decoded(await self.hub.store.read_note(f"{FOLDER}/{wearer_id}")):
                    self._found[wearer_id] = journal
            except ValueError as error:
                self.hub.store.report_spoilt(FOLDER, wearer_id, error)
                await self.hub.store.write_note(f"{FOLDER}/{wearer_id}", b"")

    def attach(self, wearer: Wearer) -> None:
        case, now_s = self._cases.setdefault(wearer.id, Case(wearer.pipeline)), wearer.body.now_s
        if journal := self._found.pop(wearer.id, None):
            then_s = wearer.timeline.now_s() - min(
                self.hub.clock.since_s(journal.saved_at_s), LONGEST_DOWNTIME_S
            )
            wearer.pipeline.falls.adopt(journal.falls, now_s - then_s)
            case.known_s.extend(then_s + time_s for time_s in journal.known_s)
            for block in journal.blocks:
                case.trail.add(replace(block, time_s=block.time_s + then_s), math.inf)
            case.journalled = True
        elif case.pipeline is not wearer.pipeline:
            case.trail.miss(case.pipeline.body.now_s, now_s + LOOK_BACK_S)
            case.pipeline = wearer.pipeline

    def apply(self) -> None:
        for gone in self._cases.keys() - self.hub.wearers.keys():
            if self._cases.pop(gone).journalled:
                self.hub.tasks.start(self.hub.store.write_note(f"{FOLDER}/{gone}", b""), "wiping a journal")

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, Fall):
            case = self._cases[wearer.id]
            case.told = True
            if event.time_s not in case.known_s:
                case.known_s.append(event.time_s)

    def on_step(self, wearer: Wearer) -> None:
        case = self._cases[wearer.id]
        if case.trail.missed_s and _is_idle(case.looking) and self._is_due(wearer, case, case.trail.missed_s):
            case.looking = wearer.scope.start(self._look_again(wearer, case), f"{wearer.id}: late samples")
        case.trail.trim(wearer.body.now_s)
        if case.journalled or wearer.pipeline.falls.undecided or case.trail.missed_s:
            self._journal_soon(wearer, case)

    async def close(self) -> None:
        for wearer in self.hub.wearers.values():
            if (case := self._cases.get(wearer.id)) and case.writing:
                case.writing.cancel()
                await self._write(wearer, case)

    def _on_samples(self, wearer: Wearer, samples: Samples) -> None:
        if samples.sensor != "acc" or not (wearer.pipeline.falls.judge or wearer.settings.sos_gesture):
            return
        case = self._cases[wearer.id]
        if samples.time_s[0] < wearer.body.now_s:
            now_s = self.hub.clock.monotonic_s()
            case.late_s = case.late_s[0] if case.late_s else now_s, now_s
        if case.trail.add(samples, wearer.body.now_s):
            self._journal_soon(wearer, case)

    def _is_due(self, wearer: Wearer, case: Case, missed_s: tuple[float, float]) -> bool:
        """Once the backlog has ended, and each jolt in it has had time for what follows."""
        now_s = self.hub.clock.monotonic_s()
        first_s, last_s = case.late_s = case.late_s or (now_s, now_s)
        ripe = wearer.body.now_s >= missed_s[1] + JUDGED_WITHIN_S
        return (ripe and now_s - last_s >= QUIET_S) or now_s - first_s >= LONGEST_WAIT_S

    async def _look_again(self, wearer: Wearer, case: Case) -> None:
        trail, sos, late_s = case.trail, wearer.settings.sos_gesture, case.late_s
        missed_s = trail.missed_s
        assert missed_s
        jolt_s = trail.unjudged_s(wearer.body.now_s)
        found: list[Event] = []
        if sos or (jolt_s is not None and jolt_s <= missed_s[1] + JUDGED_WITHIN_S):
            blocks, options = trail.since(missed_s[0] - CONTEXT_S), wearer.settings.pipeline_options()
            look = SecondLook(wearer.pipeline, options, blocks, case.known_s, sos)
            # Samples that are still coming in say nothing yet of the time after them.
            flowing = late_s and self.hub.clock.monotonic_s() - late_s[1] < QUIET_S
            while look.advance(missed_s[1] + (0 if flowing else FILLED_WITHIN_S)):
                await self.hub.load.turn()
            found = look.hand_over()
        if case.late_s == late_s and wearer.body.now_s >= missed_s[1] + JUDGED_WITHIN_S:
            trail.missed_s = None
        elif trail.missed_s and trail.missed_s[0] == missed_s[0]:
            trail.missed_s = missed_s[1] - JUDGED_WITHIN_S, trail.missed_s[1]
        case.late_s = None
        if news := [event for event in found if _is_news(event, missed_s, case, sos)]:
            self.hub.dispatch(wearer, news)

    def _journal_soon(self, wearer: Wearer, case: Case) -> None:
        async def keep_writing() -> None:
            while await self._write(wearer, case):  # noqa: ASYNC110
                await asyncio.sleep(JOURNAL_EVERY_S if case.trail.unjudged_s(wearer.body.now_s) else 1.0)

        if _is_idle(case.writing):
            case.writing = wearer.scope.start(keep_writing(), f"{wearer.id}: journalling an impact")

    async def _write(self, wearer: Wearer, case: Case) -> bool:
        """Tells whether anything is undecided."""
        store, now_s, falls = self.hub.store, wearer.body.now_s, wearer.pipeline.falls
        jolt_s, data = case.trail.unjudged_s(now_s), b""
        if jolt_s is not None or falls.undecided:
            blocks = [] if jolt_s is None else _joined(case.trail.since(jolt_s - CONTEXT_S), -now_s)
            known_s = [time_s - now_s for time_s in case.known_s]
            data = Journal(wearer.timeline.wall_s(now_s), falls.snapshot(), known_s, blocks).encoded()
        if case.told:
            # The journal lets go of an impact only when the database has its outcome.
            case.told = False
            await store.flush()
        if data or case.journalled:
            case.journalled = True
            await store.write_note(f"{FOLDER}/{wearer.id}", data)
        case.journalled = bool(data)
        return bool(data) or case.trail.unjudged_s(wearer.body.now_s) is not None


def _is_idle(task: asyncio.Task[None] | None) -> bool:
    return task is None or task.done() or task.cancelling() > 0


def _is_news(event: Event, missed_s: tuple[float, float], case: Case, sos_gesture: str | None) -> bool:
    if isinstance(event, Fall):
        return all(abs(event.time_s - known_s) >= SAME_FALL_S for known_s in case.known_s)
    return (
        folded(event.kind) == sos_gesture and missed_s[0] <= event.decided_s <= missed_s[1] + JUDGED_WITHIN_S
    )


def _joined(blocks: list[Samples], shift_s: float) -> list[Samples]:
    """One block for each placement."""
    joined = []
    for placement in {block.placement for block in blocks}:
        own = [block for block in blocks if block.placement == placement]
        time_s = np.concatenate([block.time_s for block in own]) + shift_s
        joined.append(Samples(placement, "acc", time_s, np.concatenate([block.values for block in own])))
    return joined
