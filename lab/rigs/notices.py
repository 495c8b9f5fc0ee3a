"""Whether a notice lets its reader know what happened, and when."""

from datetime import datetime

from wearable2mqtt.daemon.features.alerts.alert import HEADLINES


def tells(notice, kind, time, cause=""):
    """In its fields, and in the words that a person reads."""
    words = f"{notice['title']} {notice['message']}".lower()
    in_words = (
        HEADLINES[kind],
        f"{datetime.fromisoformat(time):%H:%M}",
        notice["wearer_name"],
        cause.rstrip("."),
    )
    return (notice["kind"], notice["time"]) == (kind, time) and all(
        each.lower() in words for each in in_words
    )
