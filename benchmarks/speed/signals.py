"""What the benchmarks' wearers do: modelled wrist acceleration and PPG, and the gestures taught to them."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, cast

import numpy as np

from benchmarks.gestures import examples_in
from benchmarks.modelled_gestures import arm_tables, in_turn
from wearable2mqtt.algorithms.gestures.training import train
from wearable2mqtt.algorithms.samples import Floats
from wearable2mqtt.plugins.devices.simulated.script import BAND_RATE_HZ, STRAP_RATE_HZ, SceneName
from wearable2mqtt.plugins.devices.simulated.wearer import SimulatedWearer

RATE_HZ, CHEST_RATE_HZ = round(BAND_RATE_HZ), round(STRAP_RATE_HZ)
TAUGHT = ("circle", "push", "flip")
GESTURE_S = 6
GESTURE_STARTS_S = 2.5

Script = Sequence[tuple[str, int]]
"""Scenes of the simulated wearer or taught gestures, each with its seconds."""

RESTING: Script = [("rest", 60)]
WALKING: Script = [("walk", 60)]
MIXED: Script = [("walk", 12), ("wake", 18), ("rest", 12), ("circle", GESTURE_S), ("rest", 12)]
"""Busier than most waking days: a fifth walking, three tenths with busy hands, and a gesture a minute."""
GESTURING: Script = [("walk", 12), *((name, GESTURE_S) for name in TAUGHT * 2)]


class Signal(NamedTuple):
    """A row for each sample: at `RATE_HZ` from the wrist, and at `CHEST_RATE_HZ` from a strap, if any."""

    acc: Floats
    ppg: Floats
    chest: Floats


def acted(script: Script, seed: int = 0, chest_strap: bool = False) -> Signal:
    wearer, acc, ppg, chest = SimulatedWearer(seed, chest_strap=chest_strap), [], [], [np.empty((0, 3))]
    for number, (name, duration_s) in enumerate(script):
        stretches = list(wearer.act("rest" if name in TAUGHT else cast(SceneName, name), duration_s))
        ppg += [stretch.blocks[1].values for stretch in stretches]
        chest += [block.values for stretch in stretches for block in stretch.blocks[2:]]
        if name in TAUGHT:
            tables, _ = arm_tables([(GESTURE_STARTS_S, name)], duration_s, RATE_HZ, 1 + 100 * seed + number)
            acc.append(tables["wrist.acc"][:, 1:])
        else:
            acc += [stretch.blocks[0].values for stretch in stretches]
    return Signal(np.concatenate(acc).round(4), np.concatenate(ppg).round(), np.concatenate(chest).round(4))


def teach(path: Path) -> Path:
    """Save a model of five examples of each taught gesture."""
    script = in_turn(TAUGHT, 5)
    tables, labels = arm_tables(script, script[-1][0] + GESTURE_S, RATE_HZ)
    train(examples_in({"acc": tables["wrist.acc"]}, labels)).save(path)
    return path
