"""Keeps the state's live values in step with the pipeline and the devices."""

from collections.abc import Callable
from typing import Any

from wearable2mqtt.algorithms.events import Event
from wearable2mqtt.daemon.core.hub import Feature, Payload
from wearable2mqtt.daemon.core.wearer import Wearer

# For each event type: the state's key, the event's field, and the digits kept of a number.
_COPIED: dict[str, tuple[tuple[str, str, int | None], ...]] = {
    "relaxation": (("relaxation", "score", None),),
    "sensing": (("sensing", "mode", None),),
    "heart_rate": (("heart_rate_source", "source", None),),
    "steps": (("cadence", "cadence_per_min", None),),
    "vitals": (
        ("breaths_per_min", "breaths_per_min", None),
        ("rmssd_ms", "rmssd_ms", None),
        ("ejection_time_ms", "ejection_time_ms", None),
        ("systole_diastole_ratio", "systole_diastole_ratio", 2),
    ),
}
_LIVELINESS = (None, "doffed", "low", "high")


def _rounded(value: Any, digits: int | None = None) -> Any:
    return round(value, digits) if isinstance(value, float) else value


def _reported(wearer: Wearer, key: str, choose: Callable[[Any, Any], Any]) -> Any:
    """The one value that stands for all the devices that report one."""
    chosen = None
    for device in wearer.devices:
        if (value := device.status.get(key)) is not None:
            chosen = value if chosen is None else choose(chosen, value)
    return chosen


class Readings(Feature):
    def on_event(self, wearer: Wearer, event: Event, payload: Payload) -> None:
        for key, field, digits in _COPIED.get(event.type, ()):
            wearer.state[key] = _rounded(payload[field], digits)

    def on_step(self, wearer: Wearer) -> None:
        body, state, online = wearer.body, wearer.state, wearer.online
        share = wearer.pipeline.heart.ppg_on_share
        state.update(
            worn=body.worn,
            motion=max((site.motion for site in body.sites.values()), key=_LIVELINESS.index, default=None),
            sleep=None if body.sleep == "unknown" else body.sleep,
            heart_rate=_rounded(body.heart_rate_bpm),
            heart_mode=wearer.pipeline.heart.mode,
            ppg_on_share=None if share is None else round(100 * share),
            activity=body.activity,
            link=online,
            fault=not online or bool(wearer.failing_detectors()),
            battery=_reported(wearer, "battery_percent", min),
            charging=_reported(wearer, "charging", max),
            rssi=_reported(wearer, "rssi_dbm", min),
            room=_reported(wearer, "room", lambda first, _: first) if online else None,
        )
        if body.heart_rate_bpm is None:
            state["heart_rate_source"] = None
        if not online:
            state["cadence"] = None
        elif state["cadence"] is None and body.activity is not None:
            state["cadence"] = 0
