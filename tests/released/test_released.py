"""Whatever a release offered still works under the same name, with the same arguments."""

import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

from tests.released import surface
from wearable2mqtt.compat.names import MOVED_MODULES, MOVED_NAMES

RELEASES = sorted(Path(__file__).parent.glob("*.txt"))
PYTHON_WORDS = ("module", "call", "async", "value")
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def argument_faults(old, new):
    def name(argument):
        return argument.strip(":=")

    def placed(arguments):
        return [name(each) for each in arguments if each[0] not in ":*"]

    old_by_name, new_by_name = ({name(each): each for each in side} for side in (old, new))
    if placed(new)[: len(placed(old))] != placed(old):
        yield f"took {placed(old)}, and takes {placed(new)}"
    yield from (f"lost {key}" for key in old_by_name if key not in new_by_name)
    for key, argument in new_by_name.items():
        if argument[0] != "*" and argument[-1] != "=" and old_by_name.get(key, "=")[-1] == "=":
            yield f"needs {key}"


def faults(line):
    word, path, *old_arguments = line.split()
    module_name, _, dotted = path.partition(":")
    try:
        thing = importlib.import_module(module_name)
        for name in filter(None, dotted.split(".")):
            if word == "value" and inspect.isclass(thing) and name in surface.attributes(thing):
                return []
            thing = getattr(thing, name)
    except (ImportError, AttributeError) as error:
        return [f"is gone ({error})"]
    if word in ("module", "value"):
        return []
    if inspect.iscoroutinefunction(thing) != (word == "async"):
        return ["changed between plain and async"]
    return list(argument_faults(old_arguments, surface.arguments(thing)))


@each_release
def test_every_python_name_is_still_there_and_takes_the_same_arguments(release):
    lines = [line for line in release.read_text().splitlines() if line.split()[0] in PYTHON_WORDS]
    assert len(lines) > 1000
    broken = [f"{line.split()[1]} {fault}" for line in lines for fault in faults(line)]
    assert not broken, "\n".join(broken)


@each_release
def test_every_flag_route_topic_state_key_and_entity_is_still_there(release):
    lines = {line for line in release.read_text().splitlines() if line.split()[0] not in PYTHON_WORDS}
    assert sorted(lines - surface.outside_names().keys()) == []


@pytest.mark.parametrize(
    ("old", "new", "breaks"),
    [
        ("a b=", "a b= c= :d=", False),
        ("a :b", "a b=", False),
        ("a b", "b a", True),
        ("a b=", "a b", True),
        ("a", "a :b", True),
        ("a :b=", "a", True),
        ("a b", "a :b", True),
    ],
)
def test_a_changed_argument_list_is_noticed(old, new, breaks):
    assert bool(list(argument_faults(old.split(), new.split()))) == breaks


def test_an_old_name_is_the_very_same_thing():
    for old, new in MOVED_MODULES.items():
        module = importlib.import_module(f"wearable2mqtt.{new}")
        assert importlib.import_module(f"wearable2mqtt.{old}") is module
        assert module.__spec__.name == f"wearable2mqtt.{new}"
    assert [old for old in MOVED_NAMES if faults(f"value wearable2mqtt.{old}")] == []


def test_the_project_itself_uses_no_old_name():
    program = """
import importlib, pkgutil, sys, wearable2mqtt
sys.meta_path[:] = [each for each in sys.meta_path if type(each).__name__ != "OldNames"]
for found in pkgutil.walk_packages(wearable2mqtt.__path__, "wearable2mqtt."):
    if ".compat" not in found.name and "__main__" not in found.name:
        importlib.import_module(found.name)
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
