"""The daily word that all is well, with the day's figures."""

from dataclasses import asdict, dataclass
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.core.wearer import Wearer
from wearable2mqtt.daemon.features.alerts.alert import HEADLINES, Alert, Notice, in_words
from wearable2mqtt.daemon.features.alerts.standing import STANDING
from wearable2mqtt.daemon.features.alerts.wording import sentences
from wearable2mqtt.daemon.features.watched.feature import WATCHED

EARLIEST_UP_HOUR = 4
WELL_WATCHED_SHARE = 0.5


@dataclass
class Diary:
    date: str = ""
    up_at: str | None = None
    sent: bool = False
    began_at_s: float = 0.0
    """On the wall clock: midnight, or when the counting began."""
    watched_s: float = 0.0


class DailyWord:
    def __init__(self, wearer: Wearer) -> None:
        self._wearer, self._clock = wearer, wearer.hub.clock
        self._diary = wearer.hub.store.parsed("daily", wearer.id, _diary) or Diary()
        self._counted_s = wearer.timeline.now_s()

    def on_event(self, event: Event) -> None:
        """The morning, or else the first walk."""
        moment = (
            self._clock.local(self._wearer.timeline.wall_s(event.time_s))
            if event.type in ("morning", "steps")
            else None
        )
        if moment and (
            event.type == "morning" or (not self._diary.up_at and moment.hour >= EARLIEST_UP_HOUR)
        ):
            self._diary.up_at = f"{moment:%H:%M}"

    def due(self, at_min: int) -> Notice | None:
        """Call it every few seconds. One that the daemon was down for is sent late, until midnight."""
        now, now_s, diary = self._clock.local(), self._wearer.timeline.now_s(), self._diary
        if diary.date < (today := now.date().isoformat()):
            midnight = now.replace(hour=0, minute=0, second=0)
            # On the first day, only what was seen counts, and nothing is sent for a time that has passed.
            passed = not diary.date and now.hour * 60 + now.minute > at_min
            diary = self._diary = Diary(today, None, passed, (midnight if diary.date else now).timestamp())
        counted_to_s = now_s - self._wearer.latency_s
        if self._wearer.body.worn is not False:
            diary.watched_s += WATCHED[self._wearer].coverage.covered_s(self._counted_s, counted_to_s)
        self._counted_s = max(counted_to_s, self._counted_s)
        if diary.sent or now.hour * 60 + now.minute < at_min:
            return None
        diary.sent = True
        self.save()
        return self._notice()

    def save(self) -> None:
        self._wearer.hub.store.put("daily", self._wearer.id, asdict(self._diary))

    def _notice(self) -> Notice:
        wearer, diary, state = self._wearer, self._diary, self._wearer.state
        share = min(diary.watched_s / max(self._clock.since_s(diary.began_at_s), 1), 1)
        watches, slept_min = WATCHED[wearer].percent is not None, state.get("total_sleep_min")
        figures = [
            f"up at {diary.up_at}" if diary.up_at else "no walk was seen" if watches else None,
            f"{state['steps']:,} steps" if watches else None,
            slept_min and f"last slept {in_words(60 * slept_min)}",
            None if state["battery"] is None else f"battery {state['battery']} %",
            f"watched for {share:.0%} of the day".replace("%", " %") if watches else None,
        ]
        troubles = [HEADLINES[kind].lower() for kind in dict.fromkeys(STANDING[wearer].open_kinds)]
        troubles += ["still down after a fall"] * STANDING[wearer].down
        unseen = not wearer.online if not watches else share < WELL_WATCHED_SHARE or not diary.up_at
        headline = "Needs a look" if troubles else "Little was seen" if unseen else "All is well"
        news = (
            f"all is well with {wearer.name}" if headline == "All is well" else f"{headline}: {wearer.name}"
        )
        cause = ", ".join(filter(None, figures))
        alert = Alert(
            wearer=wearer.id,
            wearer_name=wearer.name,
            kind="battery_low",
            cause=cause,
            raised_at_s=self._clock.wall_s(),
            outcome="",
        )
        words = {
            "title": f"{headline}: {wearer.name}",
            "message": sentences(news, (troubles and f"open now: {', '.join(troubles)}") or None, cause),
        }
        own: dict[str, Any] = dict.fromkeys(("kind", "stage", "event_type"), "daily")
        return alert.notice("cleared", self._clock) | own | words | {"headline": headline, "outcome": None}


def _diary(saved: dict[str, Any]) -> Diary:
    return Diary(
        str(saved["date"]),
        saved["up_at"],
        bool(saved["sent"]),
        float(saved["began_at_s"]),
        float(saved["watched_s"]),
    )
