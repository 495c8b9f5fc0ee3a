"""`{field}` in an action's settings, filled from the event and escaped for the place where it stands."""

import json
import re
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

from pydantic import BaseModel, SecretStr

from wearable2mqtt.plugins.action import ActionError, EventPayload
from wearable2mqtt.plugins.broker import UNFIT_FOR_TOPICS

# Double braces are left alone: they are Home Assistant's templates.
_PLACEHOLDER = re.compile(r"(?<!\{)\{([a-z_]+)\}")


def placeholders_in(setting: Any) -> frozenset[str]:
    """The names used anywhere in some actions' settings. Of secrets, only a web address is looked into."""
    if isinstance(setting, SecretStr):
        setting = setting.get_secret_value() if setting.get_secret_value().lower().startswith("http") else ""
    if isinstance(setting, str):
        return frozenset(_PLACEHOLDER.findall(setting))
    if isinstance(setting, BaseModel | dict):
        setting = list(dict(setting).values())
    return frozenset().union(*map(placeholders_in, setting if isinstance(setting, list | tuple) else ()))


def fill_text(template: str, event: EventPayload, escape: Callable[[str], str] = str) -> str:
    """A field that the event lacks stays as it was written."""

    def replacement(found: re.Match[str]) -> str:
        if found[1] not in event:
            return found[0]
        value = event[found[1]]
        return escape(value if isinstance(value, str) else json.dumps(value))

    return _PLACEHOLDER.sub(replacement, template)


def fill_topic(template: str, event: EventPayload) -> str:
    """A value stays within its level, and is never a wildcard. An empty one makes no topic.

    An alert is the exception: it had better go to an odd topic than to none.
    """
    for name in _PLACEHOLDER.findall(template) if event.get("type") != "alert" else ():
        if name in event and event[name] in (None, ""):
            raise ActionError(f"{{{name}}} has no value now, so nothing was published")
    special = re.compile(f"[/%$]|{UNFIT_FOR_TOPICS.pattern}")

    def escaped(text: str) -> str:
        return special.sub(lambda found: quote(found[0], safe="", errors="surrogatepass"), text)

    return fill_text(template, event, escaped)


def fill_url(template: str, event: EventPayload) -> str:
    """A value stays within its path segment or query value."""
    return fill_text(template, event, lambda text: "_" if text in (".", "..") else quote(text, safe=""))


def fill_json(template: Any, event: EventPayload) -> Any:
    """Fills each text in a JSON value. One that is nothing but a placeholder keeps the field's type."""
    if isinstance(template, dict):
        return {key: fill_json(item, event) for key, item in template.items()}
    if isinstance(template, list):
        return [fill_json(item, event) for item in template]
    if not isinstance(template, str):
        return template
    whole = _PLACEHOLDER.fullmatch(template)
    return event[whole[1]] if whole and whole[1] in event else fill_text(template, event)


def fill_body(template: Any, event: EventPayload) -> tuple[str, bool]:
    """A message body, and whether it is JSON. Without a template it is the whole event."""
    if not isinstance(template, str):
        return json.dumps(dict(event) if template is None else fill_json(template, event)), True
    if re.match(r'\s*(\{\s*"|\[\s*["{\d])', template):
        return fill_text(template, event, lambda text: json.dumps(text)[1:-1]), True
    return fill_text(template, event), False
