import asyncio
import logging
import subprocess
import sys
import time
from typing import get_args

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.pipelines import of_type
from tests.support.recordings import KeepingContext
from wearable2mqtt.algorithms.gestures.options import BUILTIN_GESTURES, GestureOptions
from wearable2mqtt.algorithms.options import PipelineOptions
from wearable2mqtt.algorithms.pipeline import Pipeline
from wearable2mqtt.plugins.devices.simulated.movements import ACTIONS
from wearable2mqtt.plugins.devices.simulated.plugin import Simulated, SimulatedSettings
from wearable2mqtt.plugins.devices.simulated.script import SceneName, demo_script
from wearable2mqtt.plugins.devices.simulated.wearer import SimulatedWearer


def found_in(script, seed=0, chest_strap=True):
    """The real pipeline's events in each scene."""
    pipeline = Pipeline(PipelineOptions(gestures=GestureOptions(builtin=BUILTIN_GESTURES)))
    wearer, scenes = SimulatedWearer(seed, 1.8e9 + 17.31 * seed, chest_strap), []
    for name, duration_s in script:
        scenes.append([])
        for stretch in wearer.act(name, duration_s):
            for block in stretch.blocks:
                pipeline.add(block)
            scenes[-1] += pipeline.advance(stretch.end_s)
    return scenes


def simulated(context, *scenes, **settings):
    scenes = [dict(zip(("name", "duration", "speed"), scene, strict=False)) for scene in scenes]
    return Simulated(SimulatedSettings(plugin="simulated", scenes=scenes, **settings), context)


@pytest.mark.parametrize(("seed", "chest_strap"), [(0, True), (1, False)])
def test_the_pipeline_finds_the_whole_demo_even_with_the_long_scenes_cut_by_a_third(seed, chest_strap):
    script = [(s.name, s.duration * (2 / 3 if s.duration > 100 else 1)) for s in demo_script()]
    scenes = found_in(script, seed, chest_strap)
    put_on, walk, rest, twist, _, fall, down, _, _, sleep, wake, _, _, table = scenes
    events = [event for scene in scenes for event in scene]
    assert of_type(events, "worn") == of_type(put_on, "worn", worn=True) + of_type(table, "worn", worn=False)
    assert len(of_type(events, "worn")) == 2
    assert of_type(walk, "heart_rate", source="ppg")[-1].bpm == pytest.approx(ACTIONS["walk"].bpm, abs=4)
    assert of_type(walk, "activity", state="walking")
    assert of_type(rest, "heart_rate")[-1].bpm == pytest.approx(ACTIONS["rest"].bpm, abs=3)
    assert of_type(rest, "sensing", mode="scg")
    assert bool(of_type(rest, "heart_phase")) is chest_strap
    assert [e.name for e in of_type(events, "gesture")] == ["double_twist"]
    assert of_type(twist, "gesture")[0].confidence > 0.75
    assert [e.stage for e in of_type(events, "fall")] == ["suspected", "confirmed"]
    assert of_type(fall, "fall", stage="suspected")
    assert of_type(down, "fall", stage="confirmed")
    assert [e.state for e in of_type(sleep, "sleep")] == ["asleep"]
    assert of_type(sleep, "heart_rate", source="scg")[-1].bpm == pytest.approx(ACTIONS["sleep"].bpm, abs=2)
    assert of_type(wake, "sleep", state="awake")
    assert of_type(table, "sensing", mode="off")


def test_the_demo_takes_about_a_minute():
    assert 50 < sum(scene.duration / scene.speed for scene in demo_script()) < 70


def test_a_shake_is_found():
    *_, shake = found_in([("put_on", 8), ("rest", 10), ("shake", 7)])
    assert [event.name for event in of_type(shake, "gesture")] == ["shake"]


def test_every_scene_follows_every_other_with_even_times_and_finite_values():
    wearer, names = SimulatedWearer(), get_args(SceneName)
    scenes = [name for first in names for second in names for name in (first, second)]
    blocks = [block for name in scenes for stretch in wearer.act(name, 1.33) for block in stretch.blocks]
    assert all(np.isfinite(block.values).all() for block in blocks)
    chest_s = np.concatenate([block.time_s for block in blocks if block.placement == "chest"])
    assert np.diff(chest_s) == pytest.approx(0.005)


async def test_the_seed_decides_the_signals_and_the_pace_does_not():
    async def chest(**settings):
        context = KeepingContext()
        await simulated(context, ("walk", 35), ("rest", 5), **settings).run()
        return context.table("chest", "acc")[:, 1:]

    first = await chest(speed=1000)
    assert np.array_equal(first, await chest(speed=100_000))
    assert not np.array_equal(first, await chest(speed=100_000, seed=1))


async def test_a_fast_script_comes_in_short_packets_on_the_wearers_clock_and_tells_its_story(caplog):
    context = KeepingContext()
    with caplog.at_level(logging.INFO):
        await simulated(context, ("rest", "1 min", 20), ("on_charger", 180, 50), speed=100).run()
    assert caplog.messages == [
        "Sits still (2000 times real time)",
        "The band and the strap lie on their chargers (5000 times real time)",
    ]
    for block, now_s in zip(context.blocks, context.delivered_at_s, strict=True):
        assert block.time_s[-1] - block.time_s[0] <= 2
        assert block.time_s[-1] <= now_s
    assert len(context.table("wrist", "acc")) == 240 * 50
    assert context.status == {"connected": False, "battery_percent": 95, "charging": True}


async def test_real_time_is_kept_and_the_clock_is_left_alone():
    context, started_s = KeepingContext(), time.monotonic()
    context.skip_to = None
    await simulated(context, ("rest", 1)).run()
    assert time.monotonic() - started_s >= 0.95


@pytest.mark.parametrize(("wanted", "samples"), [(False, 0), (True, 500)])
async def test_ppg_comes_only_on_demand(wanted, samples):
    context = KeepingContext(ppg=wanted)
    await simulated(context, ("walk", 10, 1000)).run()
    assert len(context.table("wrist", "ppg")) == samples


async def test_a_loop_goes_on_forward_in_time():
    context = KeepingContext()
    task = asyncio.create_task(simulated(context, ("walk", 2, 1000), loop=True, chest_strap=False).run())
    for _ in range(100_000):
        await asyncio.sleep(0.001)
        if len(context.blocks) > 4:
            break
    task.cancel()
    assert len(context.blocks) > 4
    assert np.diff(context.table("wrist", "acc")[:, 0]) == pytest.approx(0.02)
    assert not len(context.table("chest", "acc"))


@pytest.mark.parametrize("scenes", [[], [("fly", 5)], [("walk", 0)], [("walk", "soon")], [("walk", 5, 0.5)]])
def test_a_bad_script_is_a_settings_error(scenes):
    with pytest.raises(ValidationError):
        simulated(None, *scenes)


def test_checking_the_settings_does_not_load_numpy():
    code = "import sys, wearable2mqtt.plugins.devices.simulated; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
