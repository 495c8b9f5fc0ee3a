"""Settings entries that name a plugin, each validated by that plugin's own model."""

from collections.abc import Mapping
from typing import Annotated, Any, Protocol

from pydantic import Field, PlainValidator, ValidationInfo

from wearable2mqtt.algorithms.names import Placement
from wearable2mqtt.config.fields import Seconds, Section, SettingError, suggestion
from wearable2mqtt.errors import InputError


class DeviceSettings(Section):
    plugin: str
    placement: Placement = "wrist"
    optional: bool = False
    """Worn only now and then, so its silence alone raises no alert."""

    @property
    def identity(self) -> str:
        """Tells this very device from any other, so that what was learned about it stays with it."""
        return self.plugin

    def examine_files(self) -> None:
        """For `check` and the start-up: raise InputError if a file that the settings name is unusable."""


class ActionSettings(Section):
    plugin: str
    timeout: Seconds = Field(default=10.0, ge=0.1)

    @property
    def label(self) -> str:
        """Names the action in logs and reports. It holds no secret."""
        return self.plugin

    def answer_inbox(self) -> str | None:
        """None if its notices have no buttons. Entries that give the same text share one listener."""
        return None

    def quota(self) -> tuple[str, int] | None:
        """A name for what the service counts by, and how many messages it takes in a day."""
        return None

    def lasting_fault(self) -> str | None:
        """For `check`: why the action is bound to fail, as far as that shows without connecting."""
        return None


class Configurable(Protocol):
    @property
    def settings_model(self) -> type[Section]: ...


def _plugin_entry(group: str) -> PlainValidator:
    def validate(entry: Any, info: ValidationInfo) -> Section:
        if not isinstance(entry, dict) or not isinstance(entry.get("plugin"), str):
            raise ValueError("name a plugin here, as in {plugin: mqtt, ...}")
        plugins: Mapping[str, Configurable] = (info.context or {})[group]
        names = {name.lower(): name for name in plugins}
        name = names.get(entry["plugin"].strip().lower())
        if name is None:
            raise SettingError(
                f"unknown plugin {entry['plugin']!r}; {suggestion(entry['plugin'], names)}", "plugin"
            )
        try:
            model = plugins[name].settings_model
        except InputError as error:
            raise SettingError(str(error), "plugin") from error
        return model.model_validate({**entry, "plugin": name}, context=info.context)

    return PlainValidator(validate)


DeviceEntry = Annotated[DeviceSettings, _plugin_entry("devices")]
ActionEntry = Annotated[ActionSettings, _plugin_entry("actions")]
