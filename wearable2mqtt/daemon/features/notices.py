"""Tells the wearer, on a watch, that a fall is suspected, that help has been called, and who is coming."""

import math
from dataclasses import replace

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.algorithms.falls.aftermath import CONFIRM_AFTER_S
from wearable2mqtt.algorithms.falls.detector import TIME_TO_CANCEL_S
from wearable2mqtt.algorithms.falls.events import Fall
from wearable2mqtt.config.alerts import LATCHED_KINDS
from wearable2mqtt.daemon.core.feature import Feature, Part
from wearable2mqtt.daemon.core.hub import Payload
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import SOMEONE
from wearable2mqtt.plugins.device import Notice

COMING_SHOWN_S = 15 * 60.0
SUSPECTED_S = Part[float]("suspected_s")


class Notices(Feature):
    """The question and the call are read from the state, so they are shown again after a restart."""

    reads_state = True

    async def start(self) -> None:
        self._coming: dict[str, tuple[Notice, float]] = {}
        self.hub.announced.connect(self._on_announced)

    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        if isinstance(event, Fall) and event.stage == "suspected":
            SUSPECTED_S[wearer] = event.decided_s
            self.on_step(wearer)

    def on_step(self, wearer: Wearer) -> None:
        notice = self._notice(wearer)
        for device in wearer.devices:
            # One without a screen need only know to keep its link, and is spared the countdown.
            plain = notice and not device.capabilities.shows_notices
            device.show(replace(notice, seconds_left=None) if notice and plain else notice)

    def _notice(self, wearer: Wearer) -> Notice | None:
        coming, until_s = self._coming.get(wearer.id, (None, math.inf))
        if self.hub.clock.monotonic_s() > until_s:
            coming = None
            del self._coming[wearer.id]
        if not coming and wearer.state.get("alert") in LATCHED_KINDS:
            return Notice(kind="called")
        return (self._question(wearer) if wearer.body.fallen else None) or coming

    def _question(self, wearer: Wearer) -> Notice | None:
        suspected = wearer.pipeline.falls.snapshot().get("suspected")
        if not (suspected and self.hub.settings.alerts.overridden_by(wearer.settings.alerts).fall.enabled):
            return None
        # A soft fall is suspected late, and still leaves time to answer.
        due_s = max(
            wearer.body.now_s - suspected["impact_ago_s"] + CONFIRM_AFTER_S,
            (SUSPECTED_S.get(wearer) or -math.inf) + TIME_TO_CANCEL_S,
        )
        return Notice(kind="asking", seconds_left=max(round(due_s - wearer.timeline.now_s()), 0))

    def _on_announced(self, wearer: Wearer, payload: Payload) -> None:
        if payload["type"] != "alert" or payload["kind"] not in ("fall", "sos"):
            return
        if payload["stage"] == "acknowledged" and not payload["false_alarm"]:
            until_s = self.hub.clock.monotonic_s() + COMING_SHOWN_S
            name = None if payload.get("by") == SOMEONE else payload.get("by")
            self._coming[wearer.id] = Notice(kind="coming", by=name), until_s
        elif payload["stage"] in ("raised", "again"):
            self._coming.pop(wearer.id, None)
        self.on_step(wearer)
