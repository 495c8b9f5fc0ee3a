"""The demo's terminal: an ordinary subscriber that prints what it hears, and plays the lamp."""

import json
import logging
import time
from datetime import datetime
from typing import Any

from rich.console import Console
from rich.text import Text

from wearable2mqtt.plugins.broker import Message

LAMP_TOPIC = "wearable2mqtt-demo/lamp/set"
STREAMING_EVERY_S = 8.0

_STREAMING = {
    "heart_rate": "{bpm:.0f} bpm by {source}",
    "heart_phase": "systole, and diastole {after}",
    "steps": "{total} so far",
}
_OCCASIONAL = {
    "worn": "{event_type}",
    "sensing": "{mode}: {reason}",
    "sleep": "{state}",
    "got_up": "left the bed",
    "sleep_summary": "{total_sleep_min:.0f} min of sleep",
    "gesture": "{name}, confidence {confidence:.2f}",
    "fall": "{stage}: {reason}",
    "alert": "{message}",
}
_COLOURS = {
    "fall": "bold red",
    "alert": "bold red",
    "gesture": "bold cyan",
    "sleep": "bold blue",
    "worn": "bold",
}


def _diastole_after(event: dict[str, Any]) -> str:
    if not event.get("diastole"):
        return "not found"
    systole, diastole = (datetime.fromisoformat(event[key]) for key in ("time", "diastole"))
    return f"{1000 * (diastole - systole).total_seconds():.0f} ms later"


class Viewer(logging.Handler):
    """As a log handler, it shows what the simulated wearer is doing."""

    def __init__(self) -> None:
        super().__init__()
        self._console = Console(highlight=False, soft_wrap=True)
        self._started_s = time.monotonic()
        self._shown_s: dict[str, float] = {}
        self._lamp_on = False

    def say(self, text: str, style: str = "") -> None:
        self._console.print(Text(text, style))

    def emit(self, record: logging.LogRecord) -> None:
        self._line("", record.getMessage(), "italic yellow")

    def on_event(self, message: Message) -> None:
        event: dict[str, Any] = json.loads(message.payload)
        kind, now_s = event["type"], time.monotonic()
        stream = f"{kind} {event.get('source')}"
        if kind in _STREAMING and now_s - self._shown_s.get(stream, 0.0) >= STREAMING_EVERY_S:
            self._shown_s[stream] = now_s
            self._line(message.topic, _STREAMING[kind].format(**event, after=_diastole_after(event)), "dim")
        elif kind in _OCCASIONAL:
            self._line(message.topic, _OCCASIONAL[kind].format(**event), _COLOURS.get(kind, ""))

    def on_lamp(self, message: Message) -> None:
        self._lamp_on = not self._lamp_on
        text = f"{message.payload.decode(errors='replace')}: the lamp is {'ON' if self._lamp_on else 'OFF'}"
        self._line(message.topic, text, "bold green")

    def _line(self, topic: str, text: str, style: str) -> None:
        elapsed = f"{time.monotonic() - self._started_s:4.0f} s  "
        self._console.print(
            Text.assemble((elapsed, "dim"), (f"{topic:40}" if topic else "", "dim"), (text, style))
        )
