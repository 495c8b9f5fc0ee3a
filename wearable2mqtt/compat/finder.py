"""Answers imports of old names from the table. What is behind one is loaded only when it is asked for."""

import importlib
import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

from wearable2mqtt.compat.names import MOVED_MODULES, MOVED_NAMES

_PREFIX = "wearable2mqtt."


def _new_module_name(old: str) -> str | None:
    package = old
    while package and package not in MOVED_MODULES:
        package = package.rpartition(".")[0]
    return _PREFIX + MOVED_MODULES[package] + old.removeprefix(package) if package else None


def _in_full(old: str, new: str) -> str:
    return new if ":" in new else f"{new}:{old.partition(':')[2]}"


def _load(target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(importlib.import_module(_PREFIX + module), name)


class _OldMember:
    def __init__(self, target: str) -> None:
        self._target = target

    def __get__(self, instance: object, owner: type) -> Any:
        member = _load(self._target)
        return member.__get__(instance, owner) if hasattr(member, "__get__") else member


class _SameModule:
    """Loads an old name as the new module itself, so that there is one of each class."""

    def __init__(self, name: str) -> None:
        self._name = name

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(self._name)


class _WithOldNames:
    """Loads a module as usual, then lets it answer to the names that have left it."""

    def __init__(self, loader: Any, targets: dict[str, str]) -> None:
        self._loader, self._targets = loader, targets

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        def old_name(name: str) -> Any:
            if name not in self._targets:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _load(self._targets[name])

        self._loader.exec_module(module)
        vars(module)["__getattr__"] = old_name
        for path, target in self._targets.items():
            owner, _, member = path.partition(".")
            if member:
                setattr(getattr(module, owner), member, _OldMember(target))


class OldNames:
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(_PREFIX):
            return None
        short = name.removeprefix(_PREFIX)
        loader: Any
        if new := _new_module_name(short):
            loader = _SameModule(new)
            return ModuleSpec(name, loader)
        rows = (row for row in MOVED_NAMES.items() if row[0].startswith(f"{short}:"))
        if not (targets := {old.partition(":")[2]: _in_full(old, new) for old, new in rows}):
            return None
        if spec := PathFinder.find_spec(name, path):
            loader = _WithOldNames(spec.loader, targets)
            spec.loader = loader
        return spec


def install() -> None:
    sys.meta_path.insert(0, OldNames())
