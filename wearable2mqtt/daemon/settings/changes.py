"""What differs between the settings in force and new ones."""

from dataclasses import dataclass

from wearable2mqtt.config.settings import Settings

NEED_RESTART = ("data_dir", "timezone", "mqtt", "bluetooth", "web", "satellites")
HOME_ASSISTANT_NEED_RESTART = ("discovery", "discovery_prefix", "status_topic")


@dataclass(frozen=True, kw_only=True)
class Changes:
    settings: Settings
    """The new settings, with the old values of whatever needs a restart."""
    added: tuple[str, ...]
    changed: tuple[str, ...]
    removed: tuple[str, ...]
    """These three hold wearers' ids."""
    sections: tuple[str, ...]
    """The other keys that take effect now."""
    need_restart: tuple[str, ...]

    def __str__(self) -> str:
        named = {"added": self.added, "changed": (*self.changed, *self.sections), "removed": self.removed}
        return (
            "; ".join(f"{verb} {', '.join(names)}" for verb, names in named.items() if names) or "no change"
        )


def compare(old: Settings, new: Settings) -> Changes:
    held = {key: getattr(old, key) for key in NEED_RESTART if getattr(old, key) != getattr(new, key)}
    held_within = {
        key: getattr(old.home_assistant, key)
        for key in HOME_ASSISTANT_NEED_RESTART
        if getattr(old.home_assistant, key) != getattr(new.home_assistant, key)
    }
    home_assistant = new.home_assistant.model_copy(update=held_within)
    settings = new.model_copy(update=held | {"home_assistant": home_assistant})
    return Changes(
        settings=settings,
        added=tuple(key for key in new.wearers if key not in old.wearers),
        changed=tuple(key for key, own in new.wearers.items() if old.wearers.get(key, own) != own),
        removed=tuple(key for key in old.wearers if key not in new.wearers),
        sections=tuple(key for key, value in settings if key != "wearers" and value != getattr(old, key)),
        need_restart=(*held, *(f"home_assistant.{key}" for key in held_within)),
    )
