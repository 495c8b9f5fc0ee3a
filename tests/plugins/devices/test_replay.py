import asyncio
import time

import numpy as np
import pytest
from pydantic import ValidationError

from tests.support.recordings import KeepingContext, save_streams, swaying
from wearable2mqtt.plugins.devices.replay import Replay, ReplaySettings


def replay(path, context, **settings):
    return Replay(ReplaySettings(plugin="replay", path=path, **settings), context)


async def test_every_stream_arrives_whole_side_by_side_and_on_the_wearers_clock(tmp_path):
    wrist, chest = swaying(150, start_s=1.7e9), swaying(100, 50, start_s=1.7e9 + 20)
    context = KeepingContext()
    await replay(save_streams(tmp_path, wrist_acc=wrist, chest_acc=chest), context, speed=2000).run()
    shift_s = context.blocks[0].time_s[0] - 1.7e9
    np.testing.assert_allclose(context.table("wrist", "acc") - [shift_s, 0, 0, 0], wrist, atol=1e-4, rtol=0)
    np.testing.assert_allclose(context.table("chest", "acc") - [shift_s, 0, 0, 0], chest, atol=1e-4, rtol=0)
    for block, now_s in zip(context.blocks, context.delivered_at_s, strict=True):
        assert block.time_s[-1] - block.time_s[0] <= 2
        assert now_s - 3 < block.time_s[0] <= block.time_s[-1] <= now_s
    assert context.capabilities.streams == {("wrist", "acc"), ("chest", "acc")}
    assert context.status == {"connected": False}


async def test_real_time_is_kept_and_the_clock_is_left_alone(tmp_path):
    context, started_s = KeepingContext(), time.monotonic()
    context.skip_to = None
    await replay(save_streams(tmp_path, wrist_acc=swaying(0.6)), context).run()
    assert time.monotonic() - started_s >= 0.55
    assert len(context.blocks) >= 5


@pytest.mark.parametrize(("wanted", "samples"), [(False, 0), (True, 250)])
async def test_ppg_comes_only_on_demand(tmp_path, wanted, samples):
    context = KeepingContext(ppg=wanted)
    device = replay(save_streams(tmp_path, wrist_acc=swaying(10), wrist_ppg=swaying(10)), context, speed=500)
    assert device.capabilities().switches_ppg
    await device.run()
    assert len(context.table("wrist", "ppg")) == samples


async def test_a_loop_goes_on_forward_in_time_and_lets_other_tasks_run(tmp_path):
    context = KeepingContext()
    device = replay(save_streams(tmp_path, wrist_acc=swaying(10)), context, speed=100_000, loop=True)
    task = asyncio.create_task(device.run())
    for _ in range(100_000):
        await asyncio.sleep(0.001)
        if len(context.blocks) > 20:
            break
    task.cancel()
    times = context.table("wrist", "acc")[:, 0]
    assert len(times) > 750
    assert (np.diff(times) > 0).all()


@pytest.mark.parametrize(("name", "cause"), [("absent", "does not exist"), ("", "no stream files")])
def test_a_path_without_a_recording_is_a_settings_error(tmp_path, name, cause):
    with pytest.raises(ValidationError, match=cause):
        ReplaySettings(plugin="replay", path=tmp_path / name)
