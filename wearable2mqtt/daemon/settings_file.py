"""The settings file, checked against the installed plugins and the state's keys."""

from pathlib import Path

from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.config.loading import open_settings, validate_settings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.entities import STATE_KEYS
from wearable2mqtt.plugins.registry import action_plugins, device_plugins


def load_settings(path: Path) -> Settings:
    document = open_settings(path)
    settings = validate_settings(document, device_plugins(), action_plugins())
    for index, rule in enumerate(settings.rules):
        for key in rule.conditions.state.keys() - STATE_KEYS:
            message = f"the state has no such key; {suggestion(key, STATE_KEYS)}"
            raise document.error(("rules", index, "if", "state", key), message)
    return settings
