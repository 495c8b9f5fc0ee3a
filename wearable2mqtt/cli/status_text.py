"""The daemon's overview as lines for a person."""

from collections.abc import Iterator
from typing import Any

from wearable2mqtt.daemon.features.alerts.alert import in_words

_WORN = {True: "worn", False: "not worn", None: "wear unknown"}


def status_text(overview: Any) -> str:
    broker = "connected" if overview["broker_connected"] else "NOT CONNECTED"
    lines = [f"{overview['time'][:19].replace('T', ' ')}  broker {broker}"]
    lines += [f"PROBLEM: {problem}" for problem in overview["problems"]]
    for wearer_id, wearer in overview["wearers"].items():
        lines += ["", wearer_id if wearer["name"] == wearer_id else f"{wearer['name']} ({wearer_id})"]
        lines += [f"  {line}" for line in _wearer_lines(wearer)]
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)


def _wearer_lines(wearer: Any) -> Iterator[str]:
    state = wearer["state"]
    if state["alert"]:
        yield f"ALERT: {state['alert'].replace('_', ' ')}"
    if state["snoozed_until"]:
        yield f"alerts snoozed until {state['snoozed_until'][:16].replace('T', ' ')}"
    yield _joined(
        _WORN[state["worn"]],
        state["sleep"] or "sleep unknown",
        state["activity"] and state["activity"].replace("_", " "),
        _shown(f"{{}} bpm ({state['heart_rate_source']})", state["heart_rate"]) or "no pulse reading",
        _shown("{} steps today", state["steps"]),
    )
    for device in wearer["devices"]:
        yield f"{device['plugin']} ({device['placement']}): {_device_text(device)}"


def _device_text(device: Any) -> str:
    if not device["connected"]:
        silent_s = device["silent_s"]
        unheard = "NOT HEARD YET" if silent_s is None else f"NO DATA for {in_words(silent_s)}"
        return _joined(unheard, device.get("problem"))
    return _joined(
        f"data {in_words(device['silent_s'])} ago",
        _shown("in {}", device.get("room")),
        _shown("{} dBm", device.get("rssi_dbm")),
        _shown("battery {} %", device.get("battery_percent")),
        "charging" if device.get("charging") else None,
        "PPG on" if device["ppg_on"] else None,
        _shown("{} samples lost", device["lost_samples"] or None),
    )


def _shown(form: str, value: Any) -> str | None:
    return None if value is None else form.format(value)


def _joined(*parts: str | None) -> str:
    return ", ".join(filter(None, parts))
