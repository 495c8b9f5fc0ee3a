"""Options of the detectors that have no key of their own, each validated by its description."""

from dataclasses import fields
from typing import Annotated, Any

from pydantic import PlainValidator, create_model

from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.registry import added_detectors, all_detectors
from wearable2mqtt.config.fields import Section, SettingError, suggestion

_SWITCHES = {"true": True, "on": True, "false": False, "off": False}


def _validated(entries: Any) -> dict[str, Any]:
    if not isinstance(entries, dict):
        raise ValueError("expected detectors' names here, each with its options or `off`")
    keyed = {field.name for field in fields(PipelineOptions)}
    known = {name: each for name, each in all_detectors().items() if name not in keyed}
    # One that cannot be loaded is reported by the daemon, and is no reason to stop watching for falls.
    entries = {name: entry for name, entry in entries.items() if name not in added_detectors().faults}
    for name in entries.keys() - known.keys():
        raise SettingError(f"no such detector is installed; {suggestion(str(name), known)}", name)
    switches = {name: _SWITCHES.get(str(entry).lower()) for name, entry in entries.items()}
    given = {name: entry or {} for name, entry in entries.items() if switches[name] is None}
    hints: dict[str, Any] = {name: (known[name].options, ...) for name in given}
    options = dict(create_model("Detectors", __base__=Section, **hints).model_validate(given))
    return options | {name: None for name, switch in switches.items() if switch is False}


DetectorEntries = Annotated[dict[str, Any], PlainValidator(_validated)]
