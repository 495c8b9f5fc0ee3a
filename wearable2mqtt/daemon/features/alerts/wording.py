"""A notice in words. The news comes first, and the message stands on its own."""

from collections.abc import Mapping
from typing import Any

from wearable2mqtt.config.alerts import AlertKinds

_ROWS = AlertKinds.model_fields
_LEADS = {
    "again": "Again. ",
    "reminder": "Still open. ",
    "escalated": "Nobody has answered. ",
    "drill": "DRILL, not real. ",
}


def sentences(*parts: str | None) -> str:
    whole = (part.strip() for part in parts if part and part.strip())
    return " ".join(f"{part[0].upper()}{part[1:]}{'' if part[-1] in '.?!' else '.'}" for part in whole)


def title_and_message(notice: Mapping[str, Any], when: str, insists: bool) -> tuple[str, str]:
    stage, name, by = notice["stage"], notice["wearer_name"], notice["by"]
    what = f"{notice['headline']}, {when}: {notice['cause']}"
    if stage == "follow_up":
        return f"Is all well? {name}", sentences(f"is all well with {name}?", f"{by} answered: {what}")
    if stage == "all_well":
        return f"All is well: {name}", sentences(
            f"{by} says that all is well with {name}", f"This was: {what}"
        )
    if stage == "cleared":
        return f"All clear: {name}", sentences(notice["outcome"], f"This ends, for {name}: {what}")
    if stage == "acknowledged":
        news = "False alarm" if notice["false_alarm"] else f"{by} is going" if by else "Acknowledged"
        return f"{news}: {name}", sentences(notice["outcome"], f"This answers, for {name}: {what}")
    lead = _LEADS.get(stage, "")
    news = str(_ROWS[notice["kind"]].description).replace("{name}", name)
    return f"{lead}{notice['headline']}: {name}", sentences(
        f"{lead}{news}, {when}" if stage != "drill" else f"{lead}Nothing has happened to {name}, {when}",
        notice["cause"],
        notice["since"],
        f"Last heard in: {room}" if (room := notice["room"]) and room not in notice["cause"] else None,
        notice["address"] and f"Address: {notice['address']}",
        notice["phone"] and f"Phone: {notice['phone']}",
        notice["note"],
        "This repeats until someone answers" if insists else None,
    )
