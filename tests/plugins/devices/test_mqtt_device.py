import asyncio
import json
import random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.fakes.radio import until
from tests.support.recordings import KeepingBroker, KeepingContext, swaying
from wearable2mqtt.plugins.broker import Message
from wearable2mqtt.plugins.devices.mqtt import MqttDevice
from wearable2mqtt.plugins.devices.mqtt.codec import MessageError, decode
from wearable2mqtt.plugins.devices.mqtt.receiver import Receiver
from wearable2mqtt.plugins.devices.mqtt.settings import MqttDeviceSettings

ACC = swaying(20)
BATCHES = np.split(ACC, 100)


class Line(KeepingContext):
    """A receiver whose time the test sets."""

    def __init__(self, **settings):
        super().__init__()
        self.time_s = 1000.0
        device = MqttDevice(MqttDeviceSettings(plugin="mqtt", topic="board", **settings), self)
        self.receiver = Receiver(device.settings, self, device.capabilities(), self.now_s)

    def now_s(self):
        return self.time_s

    def send(self, message, after_s=0.2, retained=False):
        self.time_s += after_s
        self.receiver.poll()
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        self.receiver.receive(Message("board", payload, retained))


def message(batch, clock_s=0.0):
    return {"time": round(batch[-1, 0] + clock_s, 3), "rate": 25, "acc": batch[:, 1:].tolist()}


def assert_whole(line):
    table = line.table("wrist", "acc")
    np.testing.assert_array_equal(table[:, 1:], ACC[:, 1:])
    np.testing.assert_allclose(np.diff(table[:, 0]), 0.04, atol=0.002)
    assert table[-1, 0] == pytest.approx(line.time_s, abs=0.5)
    assert (line.lost_samples, line.bad_packets) == (0, 0)


@pytest.mark.parametrize("clock_s", [0, -5e4, 4e9])
def test_the_senders_clock_may_be_anything(clock_s):
    line = Line()
    for batch in BATCHES:
        line.send(message(batch, clock_s))
    assert_whole(line)


@given(st.integers(0, 1000))
def test_repeated_and_reordered_messages_give_each_sample_once_in_order(seed):
    rng, line = random.Random(seed), Line()
    arrivals = [(0.2 * i + rng.uniform(0, 0.8) * bool(i), i) for i in range(100)]
    arrivals += [(at_s + rng.uniform(0, 9), i) for at_s, i in rng.sample(arrivals[:50], 20)]
    for at_s, i in sorted(arrivals):
        line.send(message(BATCHES[i]), 1000 + at_s - line.time_s)
    line.time_s = 1019.8
    assert_whole(line)


def test_messages_sent_again_after_a_silence_are_no_new_start():
    line = Line()
    for batch in BATCHES[:50]:
        line.send(message(batch))
    line.time_s += 30
    for batch in BATCHES[:50]:
        line.send(message(batch), 0)
    assert len(line.table("wrist", "acc")) == 250


def test_a_lost_message_is_counted_and_leaves_its_gap():
    line = Line()
    for i, batch in enumerate(BATCHES):
        line.send(message(batch) if i != 40 else b"")
    steps_s = np.diff(line.table("wrist", "acc")[:, 0])
    assert (line.lost_samples, len(steps_s)) == (5, 494)
    assert steps_s.max() == pytest.approx(0.24, abs=0.01)


@pytest.mark.parametrize("jump_s", [-3600, -9.95, 3600, 1.7e9])
def test_a_clock_that_is_set_costs_at_most_two_seconds(jump_s):
    line = Line()
    for i, batch in enumerate(BATCHES):
        line.send(message(batch, jump_s * (i >= 50)))
    times = line.table("wrist", "acc")[:, 0]
    assert len(times) >= 445
    assert (np.diff(times) > 0).all()
    assert times[-1] == pytest.approx(line.time_s, abs=1.2)


def test_a_sensor_that_trails_another_does_not_move_its_clock():
    line = Line()
    for i, batch in enumerate(BATCHES):
        line.send(message(batch))
        if i % 30 == 29:
            line.send({"time": batch[-1, 0] - 5, "hr": 60}, 0)
    assert_whole(line)


def test_every_field():
    line = Line(placement="pocket", acc_unit="m/s2", gyro_unit="rad/s")
    samples = {
        "acc": [[0, 0, 9.80665]] * 2,
        "gyro": [[np.pi, 0, 0]] * 2,
        "ppg": [5, 6],
        "hr": 70,
        "rr": [800, 900],
    }
    for _ in range(2):
        line.send({"time": [7.0, 7.1], "battery": 55, "charging": False, "button": True, **samples})
    found = {block.sensor: (block.time_s - 1000.2, block.values[-1]) for block in line.blocks}
    for sensor, times, values in [
        ("acc", [-0.1, 0], [0, 0, 1]),
        ("gyro", [-0.1, 0], [180, 0, 0]),
        ("ppg", [-0.1, 0], [6]),
        ("hr", [0], [70]),
        ("rr", [-0.9, 0], [900]),
    ]:
        assert found[sensor] == (pytest.approx(times), pytest.approx(values))
    assert (line.status, line.presses) == ({"battery_percent": 55, "charging": False}, 1)
    assert line.capabilities.streams == {("pocket", sensor) for sensor in samples}


def test_a_button_that_always_sends_the_same_bytes_is_heard_each_time():
    line = Line()
    for after_s in (0, 0.1, 1, 60):
        line.send({"time": 0, "button": True}, after_s)
    assert line.presses == 3


def test_long_batches_make_the_pipeline_wait_longer():
    line = Line()
    line.send(message(ACC[:200]))
    assert line.capabilities.latency_s == 10


def test_a_wrong_unit_is_pointed_out(caplog):
    Line().send(message(BATCHES[0] * 9.8))
    assert "acc_unit" in caplog.text


@pytest.mark.parametrize(
    ("payload", "cause"),
    [
        (b"[1]", "JSON object"),
        (b"[" * 60_000, "JSON object"),
        (b" " * 70_000, "limit"),
        (b'{"time": 1, "acc": [[0, 0, NaN]]}', "only numbers"),
        ({"acc": [0, 0, 1]}, "no `time`"),
        ({"time": 1, "accel": []}, "'accel' is not one of"),
        ({"time": 1, "acc": [[0, 1]]}, "3 numbers"),
        ({"time": 1, "acc": [[0, 0, 1], [0]]}, "differ in length"),
        ({"time": 1, "acc": [["0", "0", "1"]]}, "only numbers"),
        ({"time": 1, "ppg": [1, 2]}, "`rate`"),
        ({"time": 1, "ppg": [1, 2], "rate": 5000}, "`rate`"),
        ({"time": [0, 40], "ppg": [1, 2]}, "in seconds"),
        ({"time": [2, 1], "ppg": [1, 2]}, "must rise"),
    ],
    ids=range(13),
)
def test_a_bad_message_is_counted_and_explained(payload, cause, caplog):
    line = Line()
    line.send(payload)
    assert (line.bad_packets, line.blocks) == (1, [])
    assert cause in caplog.text


def test_a_burst_is_held_to_the_limit_and_only_a_flood_is_dropped():
    line = Line()
    for i in range(5000):
        line.send({"time": i / 100, "acc": [0, 0, 1]}, 0.0002)
    assert len(line.blocks) == pytest.approx(600, abs=5)
    for _ in range(50):
        line.send(b"", 1)
    assert (len(line.blocks), line.bad_packets) == pytest.approx((4600, 400), abs=5)


JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=2), st.lists, max_leaves=8
)


@given(
    st.fixed_dictionaries(
        {"time": JSON}, optional=dict.fromkeys(["rate", "acc", "ppg", "rr", "battery", "button"], JSON)
    )
)
def test_any_json_gives_finite_rising_batches_or_a_message_error(fields):
    try:
        batches = decode(json.dumps(fields).encode()).batches
    except MessageError:
        return
    for batch in batches:
        assert np.isfinite(batch.values).all()
        assert (np.diff(batch.time_s) >= 0).all()


async def test_the_plugin_listens_while_it_runs_and_ignores_what_is_retained():
    context = KeepingContext(KeepingBroker())
    task = asyncio.create_task(MqttDevice(MqttDeviceSettings(plugin="mqtt", topic="board"), context).run())
    await until(lambda: context.broker.listeners)
    for i, retained in ((0, True), (1, False), (4, False)):
        context.broker.bring("board", json.dumps(message(BATCHES[i])).encode(), retained)
    await until(lambda: len(context.blocks) == 2)
    assert context.blocks[0].values.tolist() == BATCHES[1][:, 1:].tolist()
    task.cancel()
    await asyncio.wait([task])
    assert not context.broker.listeners
