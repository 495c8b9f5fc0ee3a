"""The table of entities, from which come the state message, discovery and their reference page.

Each detector's rows are in its description. A feature's are here, and read the part that it keeps.
"""

from collections.abc import Callable
from typing import Any

from wearable2mqtt.algorithms.entity import Entity as Entity
from wearable2mqtt.algorithms.entity import button, choice, event, flag, measure
from wearable2mqtt.algorithms.registry import Descriptions, built_in_detectors
from wearable2mqtt.config.alerts import ALERT_KINDS
from wearable2mqtt.config.rules import ALARM_STAGES, HOUSEHOLD_STATES

MAX_ALARM_WINDOW_MIN = 90
Value = Callable[[Any], Any]


def part(name: str, attribute: str) -> Value:
    return lambda wearer: getattr(wearer.parts.get(name), attribute, None)


def _reported(key: str, choose: Callable[[Any, Any], Any]) -> Value:
    """The one value that stands for all the devices that report one."""

    def value(wearer: Any) -> Any:
        chosen = None
        for device in wearer.devices:
            if (reported := device.status.get(key)) is not None:
                chosen = reported if chosen is None else choose(chosen, reported)
        return chosen

    return value


def _is_faulty(wearer: Any) -> bool:
    open_kinds = part("alerts", "open_kinds")(wearer) or ()
    told = "signal_lost" in open_kinds or part("alerts", "mostly_unwatched")(wearer)
    return bool(told or not wearer.online or wearer.failing_detectors() or part("watched", "faulty")(wearer))


def _night(key: str, name: str, unit: str | None, about: str, **more: Any) -> Entity:
    def value(wearer: Any) -> Any:
        return wearer.parts.get("last_night", {}).get(key)

    own = {"needs": "acc", "device_class": "duration" if unit == "min" else None, "outlasts_link": True}
    return measure(key, name, unit, about, value=value, **own | more)


def _alarm(key: str, name: str, about: str, attribute: str, **more: Any) -> Entity:
    value = part("alarm_clock", attribute)
    return Entity(key=key, name=name, about=about, value=value, icon="mdi:alarm", outlasts_link=True, **more)


_OWN = (
    measure(
        "steps",
        "Steps today",
        "steps",
        "Since local midnight",
        value=part("day", "steps"),
        needs="movement",
        state_class="total_increasing",
        icon="mdi:shoe-print",
        min_interval_s=30,
        outlasts_link=True,
    ),
    measure(
        "minutes_since_moved",
        "Since moving about",
        "min",
        "Since the last walk or standing up",
        value=part("day", "minutes_since_moved"),
        needs="movement",
        device_class="duration",
        min_interval_s=60,
    ),
    measure(
        "sit_to_stands",
        "Stood up today",
        None,
        "Since local midnight",
        value=part("day", "sit_to_stands"),
        needs="movement",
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
    _night(
        "resting_heart_rate",
        "Last night resting heart rate",
        "bpm",
        "During sleep",
        needs="pulse",
        icon="mdi:heart",
    ),
    _night("unmonitored_min", "Last night unmonitored", "min", "Doffed or without data", diagnostic=True),
    _night("deep_sleep_min", "Last night deep sleep", "min", "A rough estimate", needs="pulse"),
    _night("rem_sleep_min", "Last night REM sleep", "min", "A rough estimate", needs="pulse"),
    choice(
        "household",
        "Household",
        HOUSEHOLD_STATES,
        "The night of everyone who is home; the same for each wearer",
        value=part("household", "state"),
        needs="acc",
        icon="mdi:home-account",
        outlasts_link=True,
    ),
    _alarm("alarm", "Alarm times", "Such as `mon-fri 06:45; sat,sun 09:00`", "written", platform="text"),
    _alarm("alarm_on", "Alarm", "Off keeps the times", "on", platform="switch"),
    _alarm(
        "alarm_window_min",
        "Alarm window",
        "How much earlier it may ring",
        "window_min",
        platform="number",
        unit="min",
        most=MAX_ALARM_WINDOW_MIN,
    ),
    _alarm("next_alarm", "Next alarm", "When it rings at the latest", "next_alarm", device_class="timestamp"),
    button("stop_alarm", "Stop alarm", "End its buzzing", icon="mdi:alarm-off"),
    event("alarm", "Alarm clock", ALARM_STAGES, "Carries `reason` and `set_for`", icon="mdi:alarm"),
    flag(
        "fall",
        "Fall",
        "From a confirmed fall until it is acknowledged",
        value=part("alerts", "fall"),
        needs="acc",
        device_class="safety",
        outlasts_link=True,
    ),
    flag(
        "down",
        "Down",
        "From a confirmed fall until they are up again, acknowledged or not",
        value=part("alerts", "down"),
        needs="acc",
        device_class="safety",
        outlasts_link=True,
    ),
    measure(
        "watched",
        "Watched",
        "%",
        "Share of the last ten minutes in which a fall could have been seen",
        value=part("watched", "percent"),
        needs="acc",
        icon="mdi:shield-account",
        min_interval_s=30,
        outlasts_link=True,
    ),
    flag(
        "sos",
        "SOS",
        "From an SOS until it is acknowledged",
        value=part("alerts", "sos"),
        device_class="safety",
        outlasts_link=True,
    ),
    choice(
        "alert",
        "Alert",
        ALERT_KINDS,
        "The most severe open alert; null if none is open",
        value=part("alerts", "most_severe"),
        icon="mdi:alert",
        outlasts_link=True,
    ),
    Entity(
        key="away",
        name="Away",
        about="Declared away from home, which quiets a lost signal",
        value=part("trip", "away"),
        platform="switch",
        icon="mdi:shopping",
        outlasts_link=True,
    ),
    Entity(
        key="snoozed_until",
        name="Snoozed until",
        about="When the snooze ends",
        value=part("alerts", "snoozed_until"),
        device_class="timestamp",
        outlasts_link=True,
    ),
    flag(
        "fault",
        "Monitoring fault",
        "The signal is lost, a detector is failing, or they are watched for under half of the time",
        value=_is_faulty,
        device_class="problem",
        outlasts_link=True,
    ),
    flag(
        "link",
        "Link",
        "A device is delivering data",
        value=lambda wearer: wearer.online,
        device_class="connectivity",
        diagnostic=True,
        outlasts_link=True,
    ),
    measure(
        "battery",
        "Battery",
        "%",
        "The emptiest device's",
        value=_reported("battery_percent", min),
        needs="battery",
        device_class="battery",
        diagnostic=True,
        min_interval_s=60,
        outlasts_link=True,
    ),
    measure(
        "battery_hours_left",
        "Battery time left",
        "h",
        "Of the device that will run out first; null until its drain is known",
        value=part("batteries", "least_hours_left"),
        needs="battery",
        device_class="duration",
        diagnostic=True,
        min_interval_s=600,
    ),
    flag(
        "charging",
        "Charging",
        "Null unless a device reports it",
        value=_reported("charging", max),
        device_class="battery_charging",
        diagnostic=True,
        enabled=False,
    ),
    measure(
        "rssi",
        "Signal strength",
        "dBm",
        "The weakest device's",
        value=_reported("rssi_dbm", min),
        device_class="signal_strength",
        diagnostic=True,
        enabled=False,
        min_interval_s=300,
    ),
    Entity(
        key="room",
        name="Room",
        about="The room that hears the wearer, with proxies or satellites",
        value=lambda wearer: wearer.room,
        needs="radio",
        icon="mdi:door",
    ),
    button("acknowledge", "Acknowledge", "Close the open fall and SOS alerts", icon="mdi:check-bold"),
    button(
        "false_alarm",
        "False alarm",
        "Close them as false, so that nobody counts as down",
        icon="mdi:close-thick",
    ),
    button(
        "cancel_fall",
        "Cancel suspected fall",
        "The wearer is fine, or is up again",
        needs="acc",
        icon="mdi:hand-okay",
    ),
    button("sos", "Raise SOS", "Raise an SOS alert", icon="mdi:alarm-light"),
    button(
        "snooze", "Snooze for an hour", "Hold back all alerts but fall and SOS", "1 h", icon="mdi:bell-sleep"
    ),
    event(
        "alert",
        "Alert notice",
        (*ALERT_KINDS, "acknowledged", "cleared", "drill", "follow_up", "all_well", "daily"),
        "Each notice, with `title` and `message`",
        icon="mdi:alert",
    ),
)

GESTURE_EVENT = event(
    "gesture", "Gesture", (), "One event type, and one device trigger, for each gesture", icon="mdi:gesture"
)
"""Apart, because its types are each wearer's own."""


def entities_with(detectors: Descriptions) -> tuple[Entity, ...]:
    """The whole table for a wearer who has these detectors. None of their rows replaces one of ours."""
    taken = {entity.key for entity in _OWN}
    theirs = (entity for each in detectors.values() for entity in each.entities)
    return (*(entity for entity in theirs if not (entity.is_state and entity.key in taken)), *_OWN)


ENTITIES = entities_with(built_in_detectors())
STATES = tuple(entity for entity in ENTITIES if entity.is_state)
BUTTONS = tuple(entity for entity in ENTITIES if entity.platform == "button")
EVENTS = tuple(entity for entity in ENTITIES if entity.platform == "event")
STATE_KEYS = tuple(entity.key for entity in STATES)
