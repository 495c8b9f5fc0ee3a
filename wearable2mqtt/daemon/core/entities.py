"""The table of entities, from which come the state message, discovery and their reference page."""

from dataclasses import dataclass
from typing import Any, Literal, get_args

from wearable2mqtt.algorithms.heart.options import HEART_MODES
from wearable2mqtt.algorithms.names import ActivityState, MotionState
from wearable2mqtt.config.alerts import ALERT_KINDS


@dataclass(frozen=True, kw_only=True)
class Entity:
    key: str
    name: str
    about: str
    platform: Literal["sensor", "binary_sensor", "select", "button", "event"] = "sensor"
    unit: str | None = None
    device_class: str | None = None
    state_class: str | None = None
    options: tuple[str, ...] = ()
    """The closed list of a state's values, or of an event's types."""
    icon: str | None = None
    press: Any = None
    """The command that a button sends."""
    min_interval_s: float = 0.0
    """A changed value waits so long after the last change, to spare Home Assistant's recorder."""
    diagnostic: bool = False
    enabled: bool = True
    outlasts_link: bool = False
    """Stays available when the wearable drops out."""


def _measure(key: str, name: str, unit: str | None, about: str, **more: Any) -> Entity:
    return Entity(key=key, name=name, unit=unit, about=about, **{"state_class": "measurement", **more})


def _night(key: str, name: str, unit: str | None, about: str, **more: Any) -> Entity:
    device_class = "duration" if unit == "min" else None
    return _measure(key, name, unit, about, device_class=device_class, outlasts_link=True, **more)


def _choice(key: str, name: str, options: tuple[str, ...], about: str, **more: Any) -> Entity:
    return Entity(key=key, name=name, options=options, about=about, device_class="enum", **more)


def _flag(key: str, name: str, about: str, **more: Any) -> Entity:
    return Entity(key=key, name=name, about=about, platform="binary_sensor", **more)


def _button(key: str, name: str, about: str, value: Any = True, **more: Any) -> Entity:
    return Entity(
        key=key, name=name, about=about, platform="button", press={key: value}, outlasts_link=True, **more
    )


def _event(key: str, name: str, options: tuple[str, ...], about: str, **more: Any) -> Entity:
    return Entity(
        key=key, name=name, options=options, about=about, platform="event", outlasts_link=True, **more
    )


STATES = (
    _flag("worn", "Worn", "A device is on the body", icon="mdi:watch"),
    _choice(
        "motion",
        "Motion",
        get_args(MotionState),
        "The liveliest device's motion state",
        icon="mdi:motion",
        min_interval_s=20,
    ),
    _measure(
        "relaxation",
        "Relaxation",
        "%",
        "Length and depth of stillness while awake",
        icon="mdi:meditation",
        min_interval_s=300,
    ),
    _choice("sleep", "Sleep", ("asleep", "awake"), "Null while doffed or without data", icon="mdi:sleep"),
    _measure(
        "heart_rate",
        "Heart rate",
        "bpm",
        "Null when there is no fresh pulse",
        icon="mdi:heart-pulse",
        min_interval_s=15,
    ),
    _choice(
        "heart_rate_source",
        "Heart rate source",
        ("ppg", "scg", "device"),
        "Where the heart rate comes from",
        diagnostic=True,
        enabled=False,
        min_interval_s=15,
    ),
    _choice("sensing", "Sensing", ("ppg", "scg", "off"), "The heart sensing in use", diagnostic=True),
    Entity(
        key="heart_mode",
        name="Heart sensing mode",
        platform="select",
        options=HEART_MODES,
        about="The heart sensing asked for",
        icon="mdi:heart-cog",
        outlasts_link=True,
    ),
    _measure(
        "ppg_on_share",
        "PPG on",
        "%",
        "Share of the last day with the PPG lit",
        diagnostic=True,
        min_interval_s=600,
    ),
    _measure(
        "breaths_per_min",
        "Breathing rate",
        "breaths/min",
        "From a chest sensor at rest",
        icon="mdi:lungs",
        min_interval_s=120,
    ),
    _measure(
        "rmssd_ms",
        "Heart rate variability",
        "ms",
        "RMSSD over clean beats, from a chest sensor at rest",
        icon="mdi:heart-flash",
        min_interval_s=300,
    ),
    _measure(
        "ejection_time_ms",
        "Ejection time",
        "ms",
        "From aortic opening to closure",
        enabled=False,
        min_interval_s=300,
    ),
    _measure(
        "systole_diastole_ratio",
        "Systole to diastole",
        None,
        "Ratio of the two phases' lengths",
        enabled=False,
        min_interval_s=300,
    ),
    _measure(
        "steps",
        "Steps today",
        "steps",
        "Since local midnight",
        state_class="total_increasing",
        icon="mdi:shoe-print",
        min_interval_s=30,
        outlasts_link=True,
    ),
    _measure("cadence", "Cadence", "steps/min", "0 unless walking", icon="mdi:walk", min_interval_s=30),
    _choice(
        "activity",
        "Activity",
        get_args(ActivityState),
        "What the wearer is doing",
        icon="mdi:human",
        min_interval_s=10,
    ),
    _measure(
        "minutes_since_moved",
        "Since moving about",
        "min",
        "Since the last walk or standing up",
        device_class="duration",
        min_interval_s=60,
    ),
    _measure(
        "sit_to_stands",
        "Stood up today",
        None,
        "Since local midnight",
        state_class="total_increasing",
        icon="mdi:human-greeting",
        outlasts_link=True,
    ),
    _night("total_sleep_min", "Last night sleep", "min", "Total sleep"),
    _night("onset_latency_min", "Last night time to fall asleep", "min", "Sleep onset latency"),
    _night("wake_after_onset_min", "Last night awake", "min", "Wake after sleep onset"),
    _night(
        "sleep_efficiency", "Last night efficiency", "%", "Share of the night spent asleep", icon="mdi:bed"
    ),
    _night("awakenings", "Last night awakenings", None, "Times awake after sleep onset", icon="mdi:eye"),
    _night("resting_heart_rate", "Last night resting heart rate", "bpm", "During sleep", icon="mdi:heart"),
    _night("unmonitored_min", "Last night unmonitored", "min", "Doffed or without data", diagnostic=True),
    _flag(
        "fall",
        "Fall",
        "From a confirmed fall until it is acknowledged",
        device_class="safety",
        outlasts_link=True,
    ),
    _flag("sos", "SOS", "From an SOS until it is acknowledged", device_class="safety", outlasts_link=True),
    _choice(
        "alert",
        "Alert",
        ALERT_KINDS,
        "The most severe open alert; null if none is open",
        icon="mdi:alert",
        outlasts_link=True,
    ),
    Entity(
        key="snoozed_until",
        name="Snoozed until",
        about="When the snooze ends",
        device_class="timestamp",
        outlasts_link=True,
    ),
    _flag(
        "fault",
        "Monitoring fault",
        "The signal is lost, or a detector is failing",
        device_class="problem",
        outlasts_link=True,
    ),
    _flag(
        "link",
        "Link",
        "A device is delivering data",
        device_class="connectivity",
        diagnostic=True,
        outlasts_link=True,
    ),
    _measure(
        "battery",
        "Battery",
        "%",
        "The emptiest device's",
        device_class="battery",
        diagnostic=True,
        min_interval_s=60,
        outlasts_link=True,
    ),
    _flag(
        "charging",
        "Charging",
        "Null unless a device reports it",
        device_class="battery_charging",
        diagnostic=True,
        enabled=False,
    ),
    _measure(
        "rssi",
        "Signal strength",
        "dBm",
        "The weakest device's",
        device_class="signal_strength",
        diagnostic=True,
        enabled=False,
        min_interval_s=300,
    ),
    Entity(key="room", name="Room", about="The room that hears the wearer, with satellites", icon="mdi:door"),
)

BUTTONS = (
    _button("acknowledge", "Acknowledge", "Close the open fall and SOS alerts", icon="mdi:check-bold"),
    _button("cancel_fall", "Cancel suspected fall", "The wearer is fine", icon="mdi:hand-okay"),
    _button("sos", "Raise SOS", "Raise an SOS alert", icon="mdi:alarm-light"),
    _button(
        "snooze", "Snooze for an hour", "Hold back all alerts but fall and SOS", "1 h", icon="mdi:bell-sleep"
    ),
    _button(
        "wrong_gesture",
        "Last gesture was wrong",
        "Learn the last trigger as a counter-example",
        icon="mdi:thumb-down",
    ),
    _button("calibrate", "Calibrate unworn", "Learn the noise of devices that lie unworn", diagnostic=True),
)

GESTURE_EVENT = _event(
    "gesture", "Gesture", (), "One event type, and one device trigger, for each gesture", icon="mdi:gesture"
)
EVENTS = (
    _event("sleep", "Sleep change", ("asleep", "awake", "unknown"), "Carries `previous`", icon="mdi:sleep"),
    _event("got_up", "Got up", ("got_up",), "Left the bed in the night", icon="mdi:bed-empty"),
    _event("fall", "Fall stage", ("suspected", "confirmed", "recovered"), "Each stage of a fall"),
    _event(
        "alert",
        "Alert notice",
        (*ALERT_KINDS, "acknowledged", "cleared", "drill"),
        "Each notice, with `title` and `message`",
        icon="mdi:alert",
    ),
)

STATE_KEYS = tuple(entity.key for entity in STATES)
