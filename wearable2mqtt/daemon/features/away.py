"""Whether a wearer is declared to be away from home, and until when."""

import contextlib
import math
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any

from wearable2mqtt.config.alerts import minute_of_day
from wearable2mqtt.config.contacts import PresenceSettings
from wearable2mqtt.config.fields import parse_duration_s
from wearable2mqtt.config.rules import is_one_of, value_in
from wearable2mqtt.daemon.core.commands import is_pressed
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.broker import Message

LONGEST_S = 30 * 86400.0
MAX_PAYLOAD_BYTES = 65536
HOME_AFTER_S = 120.0
"""Of being heard, after the signal had gone for as long."""
_NOT_KNOWN = ("unknown", "unavailable", "", None)


@dataclass
class Trip:
    due_s: float | None = None
    """When they should be back, on the monotonic clock. None at home."""
    has_left: bool = False
    presence: bool | None = None
    """Whether the presence topic last said home. Only a change counts."""
    heard_since_s: float = math.inf
    unheard_since_s: float = math.inf

    @property
    def away(self) -> bool:
        return self.due_s is not None


TRIP = Part[Trip]("trip")


class Away(Feature):
    async def start(self) -> None:
        self.hub.commands.add("away", self._declare)

    def attach(self, wearer: Wearer) -> None:
        def restored(saved: dict[str, Any]) -> Trip:
            if saved["left_s"] is None:
                return Trip(presence=saved["presence"])
            left_s = float(saved["left_s"]) - clock.since_s(saved["saved_at_s"])
            return Trip(clock.monotonic_s() + left_s, bool(saved["has_left"]), saved["presence"])

        clock = self.hub.clock
        TRIP[wearer] = self.hub.store.parsed("away", wearer.id, restored) or Trip()
        if presence := wearer.settings.presence:
            wearer.scope.on_close(
                self.hub.broker.subscribe(presence.topic, partial(self._on_presence, wearer, presence))
            )

    def on_step(self, wearer: Wearer) -> None:
        """Being heard again ends it, and so does never having left."""
        if (trip := TRIP[wearer]).due_s is None:
            return
        now_s = self.hub.clock.monotonic_s()
        trip.heard_since_s = min(trip.heard_since_s, now_s) if wearer.online else math.inf
        trip.unheard_since_s = math.inf if wearer.online else min(trip.unheard_since_s, now_s)
        trip.has_left |= now_s - trip.unheard_since_s >= HOME_AFTER_S
        heard = now_s - trip.heard_since_s >= HOME_AFTER_S
        if heard and (trip.has_left or (now_s >= trip.due_s and wearer.body.worn is not False)):
            self._set(wearer, None)

    def save_wearer(self, wearer: Wearer) -> None:
        trip, clock = TRIP[wearer], self.hub.clock
        if trip.away or trip.presence is not None:
            left_s = None if trip.due_s is None else round(trip.due_s - clock.monotonic_s())
            saved = {
                "saved_at_s": clock.wall_s(),
                "left_s": left_s,
                "has_left": trip.has_left,
                "presence": trip.presence,
            }
            self.hub.store.put("away", wearer.id, saved)
        else:
            self.hub.store.delete("away", wearer.id)

    def _declare(self, wearer: Wearer, value: Any) -> str | None:
        """Gives when they are due back."""
        self._set(wearer, lasts_s := self._lasts_s(wearer, value))
        return None if lasts_s is None else self.hub.clock.iso(self.hub.clock.wall_s() + lasts_s)

    def _lasts_s(self, wearer: Wearer, value: Any) -> float | None:
        text = str(value).strip().lower()
        if text in ("false", "off", "0"):
            return None
        if is_pressed(value):
            return self.hub.settings.alerts.overridden_by(wearer.settings.alerts).not_back.after
        with contextlib.suppress(ValueError):
            hour, minute = divmod(minute_of_day(text), 60)
            now = self.hub.clock.local()
            due = now.replace(hour=hour, minute=minute, second=0)
            return (due + timedelta(days=due <= now)).timestamp() - now.timestamp()
        try:
            if 0 < (lasts_s := float(parse_duration_s(value))) <= LONGEST_S:
                return lasts_s
        except (TypeError, ValueError, OverflowError):
            pass
        raise InputError('give true, false, a time such as "17:30", or a duration of up to 30 days')

    def _on_presence(self, wearer: Wearer, settings: PresenceSettings, message: Message) -> None:
        try:
            value, trip = value_in(message.payload[:MAX_PAYLOAD_BYTES], settings.key), TRIP[wearer]
        except KeyError:
            return
        if not is_one_of(value, _NOT_KNOWN) and (home := is_one_of(value, settings.home)) != trip.presence:
            trip.presence = home
            # A time that someone has given stands.
            if home or not trip.away:
                self._set(wearer, self._lasts_s(wearer, not home))
            wearer.settle()

    def _set(self, wearer: Wearer, lasts_s: float | None) -> None:
        trip = TRIP[wearer]
        if not trip.away or lasts_s is None:
            trip.has_left, trip.heard_since_s, trip.unheard_since_s = False, math.inf, math.inf
        trip.due_s = None if lasts_s is None else self.hub.clock.monotonic_s() + lasts_s
        self.save_wearer(wearer)
        self.hub.save_soon()
