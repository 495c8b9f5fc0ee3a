"""Prints docs/entities.md from the entity table: python script/entity_reference.py > docs/entities.md"""

import json

from wearable2mqtt.daemon.core.entities import BUTTONS, EVENTS, GESTURE_EVENT, STATES, Entity


def _values(entity: Entity) -> str:
    if entity.platform in ("binary_sensor", "switch"):
        return "true, false"
    return ", ".join(f"`{option}`" for option in entity.options) or entity.unit or ""


def _table(heading: str, columns: tuple[str, ...], rows: list[tuple[str, ...]]) -> str:
    lines = [columns, ("---",) * len(columns), *rows]
    return f"## {heading}\n\n" + "".join(f"| {' | '.join(line)} |\n" for line in lines)


def page() -> str:
    states = [
        (
            f"`{entity.key}`",
            entity.name + ("" if entity.enabled else " (off by default)"),
            _values(entity),
            entity.about,
            f"{entity.min_interval_s:g} s" if entity.min_interval_s else "",
        )
        for entity in STATES
    ]
    buttons = [(entity.name, f"`{json.dumps(entity.press)}`", entity.about) for entity in BUTTONS]
    events = [(e.name, f"`event/{e.key}`", _values(e), e.about) for e in (GESTURE_EVENT, *EVENTS)]
    return "\n".join(
        [
            "# Entities\n",
            "Each wearer is one device in Home Assistant. Every key below is always in the wearer's state\n"
            "message, and is null where unknown. A value with a pace changes no more often than that, but\n"
            "appears and goes to null at once. `script/entity_reference.py` writes this page.\n",
            _table("States", ("Key", "Entity", "Values", "Meaning", "Pace"), states),
            _table("Buttons", ("Entity", "Command", "Does"), buttons),
            _table("Events", ("Entity", "Topic", "Event types", "Note"), events),
        ]
    )


if __name__ == "__main__":
    print(page(), end="")
