"""The hub's stand-in for a Bluetooth device, whichever room hears it. One post holds it at a time."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Callable, Container
from dataclasses import dataclass, replace

from wearable2mqtt.algorithms.samples import Samples
from wearable2mqtt.daemon.features.satellites.messages import (
    MAX_BUZZ_S,
    Order,
    Report,
    SatelliteTopics,
    decode_report,
)
from wearable2mqtt.daemon.features.satellites.post import Post
from wearable2mqtt.plugins.bluetooth import BluetoothDeviceSettings
from wearable2mqtt.plugins.broker import Message, intake_of
from wearable2mqtt.plugins.clock import DeviceClock
from wearable2mqtt.plugins.device import Capabilities, DeviceContext, DevicePlugin

TICK_S = 1.0
ORDER_EVERY_S = 5.0
HOLDER_SILENT_S = 7.0
HANDOVER_S = 20.0
"""A device counts as connected for this long after a room has lost it."""
FRESH_PRESS_S = 30.0
FRESH_ANSWER_S = 5.0
TRANSIT_S = 1.0
MAX_LATENCY_S = 60.0
REMEMBERED_POSTS = 64
PRESSES_CONFIRMED = 4
OLDEST_REPORT_S, UNDATED_BACKLOG_S = 24 * 3600.0, 300.0


@dataclass
class _Known:
    """What the hub remembers of a post, so that nothing from it counts twice."""

    clock: DeviceClock
    number: int = 0
    sent_s: float = math.inf


class Roaming(DevicePlugin[BluetoothDeviceSettings]):
    def __init__(
        self,
        settings: BluetoothDeviceSettings,
        context: DeviceContext,
        capabilities: Capabilities,
        make_own_post: Callable[[Callable[[Report, Samples | None], None]], Post] | None,
        offline_rooms: Container[str] = (),
    ) -> None:
        super().__init__(settings, context)
        self._device_capabilities = capabilities
        self._own_post = make_own_post(self._accept) if make_own_post else None
        self._topics, self._key = (
            SatelliteTopics(context.broker.base_topic),
            settings.address.replace(":", ""),
        )
        self._offline_rooms = offline_rooms
        self._began_s = context.now_s()
        self._holder: str | None = None
        self._room: str | None = None
        self._known: dict[str, _Known] = {}
        self._presses: deque[tuple[str, float]] = deque(maxlen=REMEMBERED_POSTS)
        self._heard_s = self._ordered_s = -math.inf

    def capabilities(self) -> Capabilities:
        latency_s = self._device_capabilities.latency_s
        return replace(self._device_capabilities, latency_s=min(max(0, latency_s), MAX_LATENCY_S) + TRANSIT_S)

    async def run(self) -> None:
        broker = self.context.broker
        self.context.on_demand(self._order)
        async with contextlib.AsyncExitStack() as stack:
            stack.callback(broker.subscribe(self._topics.reports(self._key), self._receive))
            stack.callback(broker.subscribe(self._topics.hello, lambda _: self._order()))
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            if self._own_post:
                tasks.create_task(self._own_post.run())
            while True:
                self._tick()
                await asyncio.sleep(TICK_S)

    async def buzz(self, duration_s: float) -> None:
        self._order(min(duration_s, MAX_BUZZ_S))

    def _tick(self) -> None:
        silent_s = time.monotonic() - self._heard_s
        if self._holder and silent_s > HOLDER_SILENT_S:
            self._hand_to(None)
        elif time.monotonic() - self._ordered_s >= ORDER_EVERY_S:
            self._order()
        if silent_s > HANDOVER_S:
            dead = self._room is not None and self._room in self._offline_rooms
            self.context.report(
                connected=False, problem=f"the satellite in {self._room} is offline" if dead else None
            )

    def _order(self, buzz_s: float | None = None) -> None:
        settings = self.settings.model_dump(mode="json", exclude_defaults=True)
        order = Order(
            settings=settings,
            demand=self.context.demand,
            holder=self._holder,
            heard=tuple(self._presses)[-PRESSES_CONFIRMED:],
            buzz_s=buzz_s,
        )
        self._ordered_s = time.monotonic()
        self.context.broker.send(self._topics.orders(self._key), order.model_dump_json())
        if self._own_post:
            self._own_post.obey(order)

    def _hand_to(self, post: str | None) -> None:
        self._holder = post
        self._order()

    def _receive(self, message: Message) -> None:
        if message.retained:
            return
        try:
            report, samples = decode_report(message.payload)
        except ValueError:
            self.context.count_faults(bad_packets=1)
            return
        known = self._recall(report.post)
        if report.number <= known.number:
            return
        if not known.clock.is_set and intake_of(self.context.broker).late:
            # A backlog from before our start. Both clocks began as the date, if the satellite knew it.
            age_s = self.context.now_s() - report.sent_s
            sent_s = report.sent_s + (
                0 if -TRANSIT_S < age_s < OLDEST_REPORT_S else age_s - UNDATED_BACKLOG_S
            )
            known.clock.set(report.sent_s, sent_s, report.sent_s)
        # A post's clock never jumps by mistake, so the whole step counts as covered.
        shift_s = known.clock.to_host_s(report.sent_s, max(report.sent_s - known.sent_s, 0.0)) - report.sent_s
        known.number, known.sent_s = report.number, report.sent_s
        self._accept(report, replace(samples, time_s=samples.time_s + shift_s) if samples else None, shift_s)

    def _recall(self, post: str) -> _Known:
        known = self._known.pop(post) if post in self._known else _Known(DeviceClock(self.context.now_s))
        self._known[post] = known
        if len(self._known) > REMEMBERED_POSTS:
            del self._known[next(iter(self._known))]
        return known

    def _accept(self, report: Report, samples: Samples | None, shift_s: float = 0.0) -> None:
        """`samples` are on the wearer's clock, and `shift_s` takes the report's own times there."""
        has_link = report.status.connected if report.status else samples is not None
        if self._holder is None and has_link:
            self._arrive(report)
        # From any post: a call that the device has kept comes before its first samples.
        self._note_button(report, shift_s)
        if report.post != self._holder:
            return
        self._heard_s = time.monotonic()
        self.context.count_faults(lost_samples=report.lost_samples, bad_packets=report.bad_packets)
        if not has_link:
            self._hand_to(None)
            return
        if report.capabilities and report.capabilities != self._device_capabilities:
            self._device_capabilities = report.capabilities
            self.context.declare(self.capabilities())
        if report.status:
            self.context.report(**report.status.model_dump(exclude={"format"}))
        if samples:
            self.context.deliver(samples)

    def _arrive(self, report: Report) -> None:
        if report.room != self._room:
            self._room = report.room
            self.context.log.info("%s is heard in %s", self.settings.address, report.room)
        self.context.report(connected=True, room=report.room, problem=None)
        self._hand_to(report.post)

    def _note_button(self, report: Report, shift_s: float) -> None:
        now_s, watched = self.context.now_s(), (report.pressed_s or 0.0) + shift_s > self._began_s
        if report.pressed_s is not None and self._is_new(report.post, report.pressed_s):
            if report.called_s is not None:
                self.context.call_for_help(report.called_s + shift_s)
            elif now_s - shift_s - report.pressed_s < FRESH_ANSWER_S:
                self.context.button_pressed()
            elif report.forgets_heard or watched or report.sent_s - report.pressed_s < FRESH_PRESS_S:
                self.context.call_for_help(report.pressed_s + shift_s)  # Too old to be an answer.
            self._order()
        fine_s = report.fine_s
        if (
            fine_s is not None
            and now_s - shift_s - fine_s < FRESH_ANSWER_S
            and self._is_new(report.post, fine_s)
        ):
            self.context.say_fine()

    def _is_new(self, post: str, time_s: float) -> bool:
        if new := (post, time_s) not in self._presses:
            self._presses.append((post, time_s))
        return new
