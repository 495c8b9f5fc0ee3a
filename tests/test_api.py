import re
import subprocess
import sys

import numpy as np
import pytest

import wearable2mqtt
from tests.support.pipelines import load_tables
from tests.support.shared import ROOT
from wearable2mqtt import InputError, Samples, detect

PAGE = (ROOT / "docs/api.md").read_text()


@pytest.mark.parametrize("name", wearable2mqtt.__all__)
def test_each_name_loads_and_is_on_the_page(name):
    assert getattr(wearable2mqtt, name)
    assert re.search(rf"`{name}\b", PAGE)


def test_importing_loads_next_to_nothing():
    program = "import sys; before = set(sys.modules); import wearable2mqtt; print(*set(sys.modules) - before)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.split()
    assert {name.split(".")[0] for name in loaded} - sys.stdlib_module_names == {"wearable2mqtt"}
    assert sum(name.startswith("wearable2mqtt") for name in loaded) <= 5


def test_arrays_give_the_events_of_their_recording(shared):
    folder = shared / "recordings/umafall/s02_backwardfall_1"
    blocks = [
        Samples(*name.split("."), rows[:, 0], rows[:, 1:]) for name, rows in load_tables(folder).items()
    ]
    events = [event.payload() for event in detect(blocks)]
    assert events == [event.payload() for event in detect(folder)]
    assert "fall" in {event["type"] for event in events}


def test_the_pages_example_runs(capsys):
    exec(re.search(r"(?s)```python\n(.*?)```", PAGE)[1], {})
    assert "steps" in capsys.readouterr().out


@pytest.mark.parametrize(
    "block",
    [
        Samples("ankle", "acc", np.arange(4), np.ones((4, 3))),
        Samples("wrist", "acc", np.arange(4), np.ones((3, 4))),
        Samples("wrist", "hr", np.arange(4), np.ones(5)),
    ],
)
def test_arrays_of_the_wrong_shape_are_refused(block):
    with pytest.raises(InputError):
        list(detect([block]))
