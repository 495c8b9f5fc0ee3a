"""A rule as it runs."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from wearable2mqtt.config.plugins import ActionSettings
from wearable2mqtt.config.rules import RuleSettings
from wearable2mqtt.config.steps import Buzz, Cancel, Delay
from wearable2mqtt.daemon.core.actions import Action
from wearable2mqtt.plugins.placeholders import placeholders_in

Step = Action | Buzz | Cancel | Delay


def is_plugin(entry: ActionSettings) -> bool:
    return not isinstance(entry, Buzz | Cancel | Delay)


def identities(rules: Iterable[RuleSettings]) -> Iterator[str]:
    """Each outlives a reload and a restart, unless an unnamed rule's trigger or targets change."""
    seen = Counter[str]()
    for rule in rules:
        written = rule.name or repr((rule.when, [entry.label for entry in rule.do]))
        seen[written] += 1
        yield f"{hashlib.sha256(written.encode(errors='replace')).hexdigest()[:16]}.{seen[written]}"


@dataclass
class Rule:
    name: str
    settings: RuleSettings
    actions: list[Action]
    """One for each entry of `do` that names a plugin."""
    fired_s: dict[str, float] = field(default_factory=dict)
    """By wearer."""
    identity: str = ""

    @cached_property
    def steps(self) -> list[Step]:
        actions = iter(self.actions)
        return [
            each if isinstance(each, Buzz | Cancel | Delay) else next(actions) for each in self.settings.do
        ]

    @cached_property
    def placeholders(self) -> frozenset[str]:
        return placeholders_in(self.settings.do)

    @cached_property
    def is_personal(self) -> bool:
        """Whether it matters for whom it fires. If not, a time or the household fires it only once."""
        settings = self.settings
        buzzes = settings.buzz or any(isinstance(entry, Buzz) and not entry.wearer for entry in settings.do)
        own = self.placeholders - {"time", "decided", "type", "event_type", "id", "rule", "at", "household"}
        return bool(settings.when.wearer or settings.conditions.state.keys() - {"household"} or buzzes or own)
