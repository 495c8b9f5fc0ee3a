"""Real recordings, as devices with other rates, noise and habits would have given them."""

from functools import cache

import numpy as np
import pytest

from lab.accuracy.edits import joined, resampled
from tests.support.pipelines import load_tables, of_type, run_tables
from tests.support.wrists import pipeline_of

MINUTE = 60
ON_ITS_SIDE = [0, 2, 1]


def device(rate_hz=25, noise_g=0.002, axes=(0, 1, 2), cooling_g=0.0, bunch_s=0.0, lost_s=0.0):
    def as_sent(table):
        time_s = np.arange(0, table[-1, 0], 1 / rate_hz)
        values = table[table[:, 0].searchsorted(time_s), 1:][:, axes]
        values = values + np.random.default_rng(0).normal(0, noise_g, values.shape)
        values += cooling_g * np.exp(-time_s / 900)[:, None]
        sent_s = np.ceil(time_s / bunch_s) * bunch_s * 0.99 + 0.01 * time_s if bunch_s else time_s
        return np.column_stack((sent_s, values))[time_s % 45 >= lost_s]

    return as_sent


DEVICES = {
    "10 Hz": device(10),
    "noisy": device(noise_g=0.008),
    "on its side": device(axes=ON_ITS_SIDE),
    "cooling": device(cooling_g=0.03),
    "bunched": device(bunch_s=1),
    "in large bunches": device(bunch_s=2.5),
    "with dropouts": device(lost_s=2),
}


@cache
def wrist(folder):
    return load_tables(folder)["wrist.acc"]


@pytest.fixture
def night(shared):
    table = wrist(shared / "recordings/wear_bench/night")
    return lambda start_s, end_s: (
        table[slice(*table[:, 0].searchsorted((start_s, end_s)))] - [start_s, 0, 0, 0]
    )


@pytest.fixture
def walk(shared):
    table = wrist(shared / "recordings/clemson_steps/p001_semiregular")
    return resampled(table[table[:, 0] < 5 * MINUTE], 30)


@pytest.fixture
def on_a_table(night):
    return night(33480, 34540)


def events_of(table):
    return run_tables({"wrist.acc": table}, pipeline_of("wear", "sleep"))


def verdicts(events):
    return [event.worn for event in of_type(events, "worn")]


@pytest.mark.parametrize("sent", [*DEVICES.values(), device(1), device(noise_g=0.02)])
def test_put_down_after_a_walk_is_doffed_in_three_minutes_and_stays_so(sent, walk, on_a_table):
    events = events_of(sent(joined(walk, on_a_table)))
    assert verdicts(events) == [True, False]
    assert of_type(events, "worn")[-1].decided_s < 8 * MINUTE


@pytest.mark.parametrize("interval_s", [30, 60])
def test_a_put_down_seen_twice_a_minute_or_less_is_doubted(interval_s, walk, on_a_table):
    events = events_of(device(1 / interval_s)(joined(joined(walk, walk), on_a_table)))
    assert verdicts(events) == [True, None]


@pytest.mark.parametrize("name", DEVICES)
def test_taken_off_quietly_in_bed_is_no_longer_worn_after_ten_minutes(name, night, on_a_table):
    events = events_of(DEVICES[name](joined(night(4000, 4260), on_a_table)))
    _, doubt, *_ = of_type(events, "worn")
    assert doubt.decided_s < 260 + 10 * MINUTE
    assert True not in verdicts(events)[1:]
    assert not of_type(events, "sleep", state="asleep")


@pytest.mark.parametrize("name", DEVICES)
def test_the_same_moment_with_the_band_kept_on_ends_in_sleep(name, night):
    events = events_of(DEVICES[name](night(4000, 6000)))
    assert verdicts(events) == [True]
    assert of_type(events, "sleep")[-1].state == "asleep"


@pytest.mark.parametrize("name", ["bunched", "in large bunches", "with dropouts"])
def test_a_broken_stream_shows_breathing_in_a_sleeper_and_none_on_a_table(name, night, on_a_table):
    assert verdicts(events_of(DEVICES[name](night(9700, 10000)))) == [True]
    assert True not in verdicts(events_of(DEVICES[name](on_a_table)))
