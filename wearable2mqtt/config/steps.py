"""The entries of a rule's `do` that the daemon carries out itself."""

from typing import Annotated, Any

from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo

from wearable2mqtt.config.fields import Seconds, SettingError
from wearable2mqtt.config.plugins import ActionEntry, ActionSettings

MAX_DELAY_S = 86400.0
MAX_BUZZ_S = 10.0


class Delay(ActionSettings):
    delay: Seconds = Field(le=MAX_DELAY_S)


class Buzz(ActionSettings):
    buzz: Seconds = Field(default=1.0, gt=0, le=MAX_BUZZ_S)
    wearer: str | None = None
    """Whose devices, if not those of the rule's own wearer."""


class Cancel(ActionSettings):
    cancel: str
    """The name of a rule, whose waiting actions are dropped."""


_OWN: dict[str, type[ActionSettings]] = {"delay": Delay, "buzz": Buzz, "cancel": Cancel}


def _step(entry: Any, info: ValidationInfo) -> ActionSettings:
    """`{buzz: 1 s}`, `{plugin: buzz, duration: 1 s}` and a bare `buzz` are all understood."""
    entry = {"plugin": entry} if entry == "buzz" else entry
    if isinstance(entry, dict):
        name = str(entry.get("plugin") or next((key for key in entry if key in _OWN), "")).strip().lower()
        if name in _OWN and not ("plugin" in entry and name in (info.context or {}).get("actions", ())):
            own = {name if key == "duration" else key: value for key, value in entry.items()}
            if name == "buzz" and own.get(name) is True:
                del own[name]
            return _OWN[name].model_validate(own | {"plugin": name})
        if "delay" in entry and "delay" not in _keys_of(name, info):
            raise SettingError("give the delay an entry of its own, before this one", "delay")
    return _ACTION.validate_python(entry, context=info.context)


def _keys_of(plugin: str, info: ValidationInfo) -> tuple[str, ...]:
    plugins = (info.context or {}).get("actions", {})
    return tuple(plugins[plugin].settings_model.model_fields) if plugin in plugins else ()


_ACTION: TypeAdapter[ActionSettings] = TypeAdapter(ActionEntry)
StepEntry = Annotated[ActionSettings, PlainValidator(_step)]
