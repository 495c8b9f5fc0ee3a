"""Detector settings given on the command line."""

from typing import Any

from pydantic import TypeAdapter

from wearable2mqtt.algorithms.options import PipelineOptions


def options_from_choices(choices: list[str]) -> PipelineOptions:
    tree: dict[str, Any] = {}
    for choice in choices:
        key, _, value = choice.partition("=")
        section, _, name = key.partition(".")
        if name:
            tree.setdefault(section, {})[name] = value.split(",") if name == "builtin" else value
        else:
            tree[section] = value
    return TypeAdapter(PipelineOptions).validate_python(tree)
