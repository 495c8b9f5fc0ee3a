"""The settings file, checked against the installed plugins and the state's keys."""

from pathlib import Path

from wearable2mqtt.algorithms.registry import all_detectors
from wearable2mqtt.config.fields import suggestion
from wearable2mqtt.config.loading import open_settings, validate_settings
from wearable2mqtt.config.settings import Settings
from wearable2mqtt.daemon.core.entities import entities_with
from wearable2mqtt.plugins.registry import action_plugins, device_plugins


def load_settings(path: Path) -> Settings:
    document = open_settings(path)
    settings = validate_settings(document, device_plugins(), action_plugins())
    for index, rule in enumerate(settings.rules):
        states = {("if", "state"): rule.conditions.state, ("when", "state"): rule.when.state or {}}
        others = {("if", "wearers", name): state for name, state in rule.conditions.wearers.items()}
        for place, state in (*states.items(), *others.items()):
            for key, wanted in state.items():
                if fault := _state_fault(key, wanted if isinstance(wanted, list) else [wanted]):
                    raise document.error(("rules", index, *place, key), fault)
    return settings


def is_for_satellite(path: Path) -> bool:
    values = open_settings(path).values
    return "wearers" not in values and "satellites" in values


def examine_files(settings: Settings) -> None:
    """Open the recordings, models and certificates that the settings name. Each import waits until needed."""
    for wearer in settings.wearers.values():
        for device in wearer.devices:
            device.examine_files()
        if wearer.gestures:
            from wearable2mqtt.algorithms.gestures.model import GestureModel

            GestureModel.load(wearer.gestures)
    if settings.mqtt.ca_file or settings.mqtt.cert_file:
        from wearable2mqtt.daemon.mqtt.tls import tls_context

        tls_context(settings.mqtt)


def _state_fault(key: str, values: list[object]) -> str | None:
    states = {entity.key: entity for entity in entities_with(all_detectors()) if entity.is_state}
    if not (entity := states.get(key)):
        return f"the state has no such key; {suggestion(key, states)}"
    options = ("true", "false") if entity.platform in ("binary_sensor", "switch") else entity.options
    for value in values if options else ():
        if value is not None and str(value).lower() not in options:
            return f"it is never {value!r}; {suggestion(str(value), options)}"
    return None
