"""What a release offers to programs. Run with that release installed, this prints its frozen list:

python tests/released/surface.py > tests/released/VERSION.txt
"""

import ast
import functools
import importlib
import inspect
import json
import pkgutil
import textwrap
from types import SimpleNamespace

import typer.main
from pydantic import BaseModel

import wearable2mqtt

Parameter = inspect.Parameter
PREFIXES = {Parameter.VAR_POSITIONAL: "*", Parameter.VAR_KEYWORD: "**", Parameter.KEYWORD_ONLY: ":"}


def arguments(callable_):
    """`:` marks one that is given by name only, and `=` one that may be left out."""
    if isinstance(callable_, type) and issubclass(callable_, BaseModel):
        fields = callable_.model_fields.items()
        return [f":{field.alias or name}{'' if field.is_required() else '='}" for name, field in fields]
    try:
        parameters = inspect.signature(callable_).parameters.values()
    except ValueError:
        return []
    return [
        f"{PREFIXES.get(each.kind, '')}{each.name}{'' if each.default is Parameter.empty else '='}"
        for each in parameters
    ]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("wearable2mqtt")


@functools.cache
def attributes(kind):
    """The public fields of a class, and what its methods set on `self`."""
    found = set()
    for base in filter(is_ours, kind.__mro__):
        found |= set(vars(base).get("__annotations__", ()))
        try:
            tree = ast.parse(textwrap.dedent(inspect.getsource(base)))
        except OSError:
            continue
        found |= {
            node.attr
            for node in ast.walk(tree)
            if isinstance(node, ast.Attribute)
            and isinstance(node.ctx, ast.Store)
            and getattr(node.value, "id", None) == "self"
        }
    return {name for name in found if not name.startswith("_")}


def _callable_line(path, thing):
    word = "async" if inspect.iscoroutinefunction(thing) else "call"
    return " ".join([word, path, *arguments(thing)])


def _class_lines(path, kind):
    yield _callable_line(path, kind)
    own = {name for base in filter(is_ours, kind.__mro__) for name in vars(base)}
    for name in sorted(own | attributes(kind)):
        member = inspect.getattr_static(kind, name, None)
        if name.startswith(("_", "model_")) and name not in ("__call__", "__aenter__", "__enter__"):
            continue
        if inspect.isfunction(member) or isinstance(member, staticmethod | classmethod):
            yield _callable_line(f"{path}.{name}", getattr(kind, name))
        else:
            yield f"value {path}.{name}"


def _own_names(module):
    """Those that it defines, or passes on by intent."""
    for node in ast.parse(inspect.getsource(module) if module.__doc__ else "").body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in getattr(node, "targets", None) or [node.target]:
                yield from (each.id for each in ast.walk(target) if isinstance(each, ast.Name))
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names if alias.asname == alias.name)
    yield from getattr(module, "__all__", ())


def python_names():
    for found in pkgutil.walk_packages(wearable2mqtt.__path__, "wearable2mqtt."):
        if found.name.endswith("__main__") or ".compat" in found.name:
            continue
        module = importlib.import_module(found.name)
        yield f"module {found.name}"
        for name in sorted(name for name in set(_own_names(module)) if not name.startswith("_")):
            path, thing = f"{found.name}:{name}", getattr(module, name)
            if inspect.isclass(thing) and is_ours(thing):
                yield from _class_lines(path, thing)
            elif inspect.isroutine(thing):
                yield _callable_line(path, thing)
            else:
                yield f"value {path}"


def flags(command=None, path="wearable2mqtt"):
    from wearable2mqtt.cli.app import build_app

    command = command or typer.main.get_command(build_app())
    yield f"command {path}"
    for number, parameter in enumerate(command.params):
        for flag in (*parameter.opts, *parameter.secondary_opts):
            yield f"flag {path} {flag if flag.startswith('-') else f'argument-{number + 1}'}"
    for name, child in getattr(command, "commands", {}).items():
        yield from flags(child, f"{path} {name}")


def routes():
    from wearable2mqtt.daemon.web.routes import Routes

    for route in Routes(SimpleNamespace(), None, None).table():
        yield f"route {route.method} {route.path}"


def entities():
    from wearable2mqtt.daemon.entities import STATE_KEYS
    from wearable2mqtt.daemon.mqtt.discovery import bridge_config, wearer_config
    from wearable2mqtt.daemon.satellites.messages import SatelliteTopics

    from wearable2mqtt.config.connections import HomeAssistantSettings, MqttSettings
    from wearable2mqtt.daemon.mqtt.topics import Topics

    yield from (f"state {key}" for key in STATE_KEYS)
    topics = Topics(MqttSettings(), HomeAssistantSettings())
    for config in (bridge_config(topics, None), wearer_config(topics, "me", "Me", "band", ["twist"])):
        yield f"topic {topics.discovery(config['device']['identifiers'][0])}"
        for key, component in config["components"].items():
            yield f"entity {key} {component.get('unique_id', '-')}"
            for choice in component.get("event_types") or component.get("options") or ():
                yield f"choice {key} {choice}"
            if "payload_press" in component:
                yield f"press {key} {json.dumps(json.loads(component['payload_press']))}"
            for source in (component, *component.get("availability", ())):
                yield from (f"topic {value}" for name, value in source.items() if name.endswith("topic"))
    rooms = SatelliteTopics(topics.base)
    for topic in (rooms.hello, rooms.orders("DEVICE"), rooms.reports("DEVICE"), rooms.presence("ROOM")):
        yield f"topic {topic}"


def outside_names():
    return dict.fromkeys([*flags(), *routes(), *entities()])


if __name__ == "__main__":
    print(*python_names(), *outside_names(), sep="\n")
