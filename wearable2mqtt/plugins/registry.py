"""Finding installed plugins. One is imported only when it is asked for."""

from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import entry_points
from typing import Any, TypeVar, cast

from wearable2mqtt.errors import InputError
from wearable2mqtt.plugins.action import ActionPlugin
from wearable2mqtt.plugins.device import DevicePlugin

PluginT = TypeVar("PluginT")


class _Plugins(Mapping[str, type[PluginT]]):
    def __init__(self, group: str, base: type) -> None:
        self._entries = {entry.name: entry for entry in entry_points(group=group)}
        self._base = base

    def __getitem__(self, name: str) -> type[PluginT]:
        entry = self._entries[name]
        try:
            plugin = entry.load()
        except Exception as error:
            raise InputError(f"the plugin {name!r} cannot be loaded: {error!r}") from error
        if not (
            isinstance(plugin, type) and issubclass(plugin, self._base) and hasattr(plugin, "settings_model")
        ):
            raise InputError(f"the plugin {name!r} must be a {self._base.__name__} with a settings_model")
        return cast(type[PluginT], plugin)

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._entries))

    def __len__(self) -> int:
        return len(self._entries)


@cache
def device_plugins() -> Mapping[str, type[DevicePlugin[Any]]]:
    return _Plugins("wearable2mqtt.devices", DevicePlugin)


@cache
def action_plugins() -> Mapping[str, type[ActionPlugin[Any]]]:
    return _Plugins("wearable2mqtt.actions", ActionPlugin)
