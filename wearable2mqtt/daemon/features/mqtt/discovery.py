"""Home Assistant's device discovery messages, made from the entity table."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from wearable2mqtt.daemon.core.entities import ENTITIES, GESTURE_EVENT, Entity
from wearable2mqtt.daemon.mqtt.topics import Topics
from wearable2mqtt.version import __version__

Config = dict[str, Any]

_ORIGIN = {"name": "wearable2mqtt", "sw_version": __version__}


def wearer_config(
    topics: Topics,
    wearer_id: str,
    name: str,
    model: str,
    gestures: Sequence[str],
    table: Sequence[Entity] = ENTITIES,
) -> Config:
    entities = list(table)
    if gestures:
        entities.append(replace(GESTURE_EVENT, options=tuple(gestures)))
    components = {
        f"{entity.platform}_{entity.key}": _component(topics, wearer_id, entity) for entity in entities
    }
    for gesture in gestures:
        components[f"trigger_{hashlib.sha256(gesture.encode()).hexdigest()[:12]}"] = {
            "platform": "device_automation",
            "automation_type": "trigger",
            "topic": topics.wearer(wearer_id, "action"),
            "type": "gesture",
            "subtype": gesture,
            "payload": gesture,
        }
    device = {
        "identifiers": [topics.device_id(wearer_id)],
        "name": name,
        "manufacturer": "wearable2mqtt",
        "model": model,
        "via_device": topics.bridge_id,
    }
    return {"device": device, "origin": _ORIGIN, "components": components}


def in_parts(config: Config, most_bytes: int) -> list[Config]:
    """For a broker with a packet limit. Home Assistant joins messages that name the same device."""
    shell: Config = config | {"components": {}}
    parts, room_bytes = list[Config](), 0
    for key, component in config["components"].items():
        if (size_bytes := len(json.dumps({key: component}))) > room_bytes:
            parts.append(shell | {"components": {}})
            room_bytes = most_bytes - len(json.dumps(shell))
        parts[-1]["components"][key] = component
        room_bytes -= size_bytes
    return parts


def bridge_of(message: bytes | None) -> str | None:
    """The hub that published a wearer's discovery message."""
    try:
        return str(json.loads(message or b"")["device"]["via_device"])
    except (ValueError, LookupError, TypeError):
        return None


def bridge_config(topics: Topics, hub_name: str | None) -> Config:
    def flag(key: str, name: str, device_class: str, topic: str, condition: str) -> Config:
        return {
            "platform": "binary_sensor",
            "unique_id": f"{topics.bridge_id}_{key}",
            "name": name,
            "device_class": device_class,
            "entity_category": "diagnostic",
            "state_topic": topics.bridge(topic),
            "value_template": f"{{{{ 'ON' if {condition} else 'OFF' }}}}",
        }

    problem = flag("problem", "Problem", "problem", "health", "value_json.problems")
    return {
        "device": {
            "identifiers": [topics.bridge_id],
            "name": f"wearable2mqtt {hub_name or 'bridge'}",
            "manufacturer": "wearable2mqtt",
            "sw_version": __version__,
        },
        "origin": _ORIGIN,
        "components": {
            "connection": flag(
                "connection", "Connection", "connectivity", "state", "value_json.state == 'online'"
            ),
            "problem": problem | {"json_attributes_topic": topics.bridge("health")},
        },
    }


def _component(topics: Topics, wearer_id: str, entity: Entity) -> Config:
    availability = [topics.bridge("state")]
    if not entity.outlasts_link:
        availability.append(topics.wearer(wearer_id, "availability"))
    component = {
        "platform": entity.platform,
        "unique_id": f"{topics.device_id(wearer_id)}_{entity.platform}_{entity.key}",
        "name": entity.name,
        "icon": entity.icon,
        "device_class": entity.device_class,
        "state_class": entity.state_class,
        "unit_of_measurement": entity.unit,
        "entity_category": "diagnostic" if entity.diagnostic else None,
        "enabled_by_default": entity.enabled,
        "availability": [
            {"topic": topic, "value_template": "{{ value_json.state }}"} for topic in availability
        ],
        "availability_mode": "all",
        **_wiring(topics, wearer_id, entity),
    }
    return {key: value for key, value in component.items() if value is not None}


def _wiring(topics: Topics, wearer_id: str, entity: Entity) -> Config:
    commands = {"command_topic": topics.wearer(wearer_id, "set"), "qos": 1}
    if entity.platform == "button":
        return commands | {"payload_press": json.dumps(entity.press)}
    if entity.platform == "event":
        return {
            "state_topic": topics.wearer(wearer_id, "event", entity.key),
            "event_types": entity.options,
            "qos": 1,
        }
    value = f"value_json.{entity.key}"
    if entity.platform in ("binary_sensor", "switch"):
        value = f"'None' if {value} is none else 'ON' if {value} else 'OFF'"
    state: Config = {
        "state_topic": topics.wearer(wearer_id),
        "value_template": f"{{{{ {value} }}}}",
        "options": entity.options or None,
    }
    if entity.platform == "number":
        state |= {"min": 0, "max": entity.most}
    if entity.platform in ("select", "switch", "text", "number"):
        return state | commands | {"command_template": f'{{"{entity.key}": {{{{ value | to_json }}}}}}'}
    return state
