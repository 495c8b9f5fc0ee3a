"""From one sender's messages to presses, which never wait, and to samples, which wait their turn."""

import contextlib
import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import NamedTuple

from wearable2mqtt.plugins.broker import Message, intake_of
from wearable2mqtt.plugins.device import Capabilities, DeviceContext
from wearable2mqtt.plugins.devices.mqtt.codec import MAX_BYTES, Content, MessageError, decode, is_press
from wearable2mqtt.plugins.devices.mqtt.placing import Placer
from wearable2mqtt.plugins.devices.mqtt.settings import MqttDeviceSettings

MAX_MESSAGES_PER_S = 100
MAX_BYTES_PER_S = 200_000
BURST_S = 5.0
MAX_BACKLOG_MESSAGES, MAX_BACKLOG_BYTES = 4000, 4_000_000
"""Over ten minutes of an ordinary sender."""
REMEMBERED_MESSAGES = 1000
SAME_PRESS_S = 0.5
PRESSES_A_SECOND = 5
COMPLAIN_EVERY_S = 600.0
DRAIN_WITHIN_S = 1.0
BURST_WITHIN_S = 1.0
"""A sender's own backlog comes at once. Old stamps that go on for longer are a slow clock."""
LIVE_WITHIN_S = 2.0
"""How long a backlog from before the start waits for a live message, which would show the sender's clock."""


class _Waiting(NamedTuple):
    payload: bytes
    arrived_s: float
    arrived_real_s: float
    late: bool


class Receiver:
    def __init__(
        self,
        settings: MqttDeviceSettings,
        context: DeviceContext,
        capabilities: Capabilities,
        real_s: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._context, self._real_s = settings, context, real_s
        self._intake = intake_of(context.broker)
        self._placer = Placer(settings, context, capabilities, self._complain)
        self._backlog: deque[_Waiting] = deque()
        self._backlog_bytes = 0
        self._first_real_s = math.inf
        self._seen: dict[int, None] = {}
        self._presses: deque[tuple[float, bytes]] = deque([(-math.inf, b"")], maxlen=PRESSES_A_SECOND)
        self._busy_until_s = self._complained_s = -math.inf

    def receive(self, message: Message) -> None:
        # A retained message is from some earlier time, and would come again at each reconnection.
        if message.retained or not message.payload:
            return
        waiting = _Waiting(message.payload, self._context.now_s(), self._real_s(), self._intake.late)
        if is_press(message.payload):
            self._press(waiting)
        if len(self._backlog) >= MAX_BACKLOG_MESSAGES or self._backlog_bytes > MAX_BACKLOG_BYTES:
            limits = f"{MAX_MESSAGES_PER_S} messages or {MAX_BYTES_PER_S} bytes a second"
            self._drop(f"the sender passes the limit of {limits}, or the processor cannot keep up")
        elif len(message.payload) > MAX_BYTES:
            self._drop(f"it is larger than the limit of {MAX_BYTES} bytes")
        else:
            self._backlog.append(
                waiting._replace(late=True) if self._opens_with_backlog(waiting) else waiting
            )
            self._backlog_bytes += len(message.payload)
            if len(self._backlog) == 1 and self.has_work and self._intake.has_time():
                self.work()

    @property
    def waiting(self) -> bool:
        """Whether anything is held back, so that `poll` has work to do."""
        return bool(self._backlog) or self._placer.waiting

    @property
    def has_work(self) -> bool:
        """Each message uses up a share of a second, and a sender may be only so far in debt."""
        if not self._backlog or self._busy_until_s > (now_s := self._real_s()) + BURST_S:
            return False
        newest = self._backlog[-1]
        return self._placer.has_clock or not newest.late or now_s - newest.arrived_real_s > LIVE_WITHIN_S

    def work(self) -> None:
        """Take the oldest message of the backlog."""
        if self._backlog[0].late and not self._placer.has_clock:
            self._set_clock()
        payload, arrived_s, arrived_real_s, _ = self._backlog.popleft()
        self._backlog_bytes -= len(payload)
        share_s = max(1 / MAX_MESSAGES_PER_S, len(payload) / MAX_BYTES_PER_S)
        self._busy_until_s = max(self._busy_until_s, self._real_s()) + share_s
        try:
            content = decode(payload)
        except MessageError as error:
            self._drop(str(error))
            return
        # A status with no samples may rightly be sent again.
        if not (content.batches and self._is_repeat(payload)):
            self._note_status(content)
            self._placer.add(content.batches, arrived_s, arrived_real_s)

    def poll(self, at_most: float = math.inf) -> None:
        """Take so many messages of the backlog, and release what has waited for a missing one in vain."""
        while at_most > 0 and self.has_work:
            self.work()
            at_most -= 1
        if not self._backlog:
            self._placer.poll(self._context.now_s(), self._real_s())

    def drain(self) -> None:
        """Before stopping: the broker has been told that we have these, and they may hold a fall."""
        until_s = time.monotonic() + DRAIN_WITHIN_S
        while self._backlog and time.monotonic() < until_s:
            self.work()

    def _press(self, message: _Waiting) -> None:
        """A simple button sends the very same bytes for every call, and a lost call is the worse mistake."""
        now_s, (last_s, last_payload) = message.arrived_real_s, self._presses[-1]
        repeated = message.payload == last_payload and now_s - last_s < SAME_PRESS_S and not message.late
        if repeated or (len(self._presses) == PRESSES_A_SECOND and now_s - self._presses[0][0] < 1):
            return
        self._presses.append((now_s, message.payload))
        held_up_s = self._placer.held_up_since_s(message.payload[:MAX_BYTES])
        if held_up_s is not None and hasattr(self._context, "call_for_help"):
            self._context.call_for_help(held_up_s)
        else:
            self._context.button_pressed()

    def _opens_with_backlog(self, message: _Waiting) -> bool:
        if message.late or self._placer.has_clock or not self._placer.is_dated_earlier(message.payload):
            return False
        self._first_real_s = min(self._first_real_s, message.arrived_real_s)
        return message.arrived_real_s - self._first_real_s < BURST_WITHIN_S

    def _set_clock(self) -> None:
        """From the first live message, or else from the backlog's newest."""
        live = (each for each in self._backlog if not each.late)
        if first := _first_stamped(iter(self._backlog)):
            stamp_s, message = _first_stamped(live) or _first_stamped(reversed(self._backlog)) or first
            self._placer.set_clock(stamp_s, message.arrived_s, first[0], live=not message.late)

    def _is_repeat(self, payload: bytes) -> bool:
        if (mark := hash(payload)) in self._seen:
            return True
        self._seen[mark] = None
        if len(self._seen) > REMEMBERED_MESSAGES:
            del self._seen[next(iter(self._seen))]
        return False

    def _note_status(self, content: Content) -> None:
        if content.battery_percent is not None:
            self._context.report(battery_percent=content.battery_percent)
        if content.charging is not None:
            self._context.report(charging=content.charging)

    def _drop(self, reason: str) -> None:
        self._context.count_faults(bad_packets=1)
        self._complain(f"A message on {self._settings.topic} was dropped: {reason}")

    def _complain(self, complaint: str) -> None:
        if self._real_s() - self._complained_s >= COMPLAIN_EVERY_S:
            self._complained_s = self._real_s()
            self._context.log.warning("%s", complaint)


def _first_stamped(messages: Iterator[_Waiting]) -> tuple[float, _Waiting] | None:
    for message in itertools.islice(messages, 20):
        with contextlib.suppress(MessageError):
            if batches := decode(message.payload).batches:
                return float(batches[0].time_s[-1]), message
    return None
