import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from lab.accuracy.heart import rate_errors
from lab.accuracy.labelled import Recording
from lab.datasets import recordings_for_testing
from tests.support.pipelines import load_tables
from tests.support.pulses import HeartRun, acceleration, beat_shape, noise, pulse, swing, table, times


def light_alone(time_s, *channels):
    return HeartRun({"wrist.ppg": table(time_s, *channels)})


def assert_follows(run, bpm, start_s, end_s, within_bpm=2.0):
    assert run.longest_gap_s(start_s, end_s) <= 2
    assert run.worst_error(bpm, start_s, end_s) <= within_bpm


@pytest.mark.parametrize("bpm", [34, 45, 72, 130, 205])
@pytest.mark.parametrize(("rate_hz", "gain"), [(25, 1e-3), (55, -4000), (1000, 1)])
def test_finds_any_rate_at_any_scale_polarity_and_sample_rate(bpm, rate_hz, gain):
    time_s = times(40, rate_hz)
    drift = 5 * np.sin(2 * np.pi * 0.1 * time_s)
    assert_follows(light_alone(time_s, gain * (300 + drift + pulse(time_s, bpm))), bpm, 14, 39)


def test_channels_of_opposite_polarity_do_not_cancel():
    time_s = times(30)
    assert_follows(light_alone(time_s, pulse(time_s, 80), -pulse(time_s, 80, seed=1)), 80, 10, 29)


def ambient_light(time_s, kind):
    flicker = np.sin(2 * np.pi * 1.9 * time_s) + noise(time_s, 0.05)
    return 1e3 * {"noise": noise(time_s, seed=9), "flicker": flicker, "dark": 0 * time_s}[kind]


@pytest.mark.parametrize(
    ("optical", "kind"), [(1, "noise"), (1, "dark"), (2, "flicker"), (3, "flicker"), (3, "noise")]
)
def test_an_ambient_channel_does_not_disturb(optical, kind):
    time_s = times(40)
    channels = [pulse(time_s, 66, seed) for seed in range(optical)]
    assert_follows(light_alone(time_s, *channels, ambient_light(time_s, kind)), 66, 10, 39)


def test_a_flickering_ambient_channel_is_no_pulse():
    time_s = times(90)
    dark = [noise(time_s, seed=seed) for seed in range(3)]
    assert not light_alone(time_s, *dark, ambient_light(time_s, "flicker")).rates()


def test_holds_while_the_stride_outshines_the_pulse():
    time_s = times(120)
    bpm, movement = np.interp(time_s, (0, 120), (95, 135)), swing(time_s, 165)
    light = table(time_s, pulse(time_s, bpm) + np.roll(movement, 3, axis=0) @ (3, 4, -2))
    run = HeartRun({"wrist.ppg": light, "wrist.acc": acceleration(time_s, movement)})
    assert run.longest_gap_s(12, 119) <= 2
    assert max(abs(e.bpm - np.interp(e.time_s, time_s, bpm)) for e in run.rates(12)) < 3
    assert np.std(light[:, 1]) > 4 * np.std(pulse(time_s, bpm)), "the stride must be a real lure"


def test_holds_through_irregular_jerks_that_the_accelerometer_does_not_explain():
    time_s = times(120)
    jerks = noise(time_s, 1.5, seed=2).cumsum() * (np.sin(time_s) + np.sin(0.37 * time_s) > 1)
    run = light_alone(time_s, pulse(time_s, 88) + jerks / 5)
    assert run.longest_gap_s(20, 119) <= 6
    assert run.worst_error(88) < 6


def test_recovers_from_a_lost_track_within_a_window_and_a_half():
    time_s = times(90)
    run = light_alone(time_s, pulse(time_s, np.where(time_s < 60, 70, 118)))
    assert_follows(run, 118, 72, 89)


def test_steps_in_led_gain_leave_no_trace():
    time_s = times(90)
    gain = np.array([1, 1.6, 0.7])[(time_s // 11 % 3).astype(int)]
    assert_follows(light_alone(time_s, gain * (500 + pulse(time_s, 75))), 75, 10, 89)


def test_jitter_dropped_samples_and_lost_packets_leave_no_gap():
    random = np.random.default_rng(0)
    time_s = times(90, 25)
    rows = table(np.sort(time_s + random.uniform(0, 0.03, len(time_s))), pulse(time_s, 75))
    rows = rows[(random.random(len(rows)) > 0.15) & (time_s % 20 < 18.5)]
    assert_follows(HeartRun({"wrist.ppg": rows}), 75, 12, 88, within_bpm=3)


def test_an_irregular_rhythm_is_not_taken_for_no_pulse():
    time_s = times(180)
    beats_s = np.random.default_rng(0).uniform(0.5, 1.2, 400).cumsum() - 2
    since_beat_s = time_s - beats_s[beats_s.searchsorted(time_s) - 1]
    verdicts = light_alone(time_s, beat_shape(since_beat_s / 0.8) + noise(time_s, 0.02)).seen.verdicts
    assert len(verdicts) > 40
    assert all(verdicts.values())


def coloured(time_s, colour):
    white = noise(time_s, 40, seed=3)
    spectrum = np.fft.rfft(white)
    return {
        "white": white,
        "pink": np.fft.irfft(spectrum / np.sqrt(1 + np.arange(len(spectrum)))),
        "brown": white.cumsum(),
        "pulse band": signal.sosfilt(signal.butter(2, (0.5, 4), "bandpass", fs=50, output="sos"), white),
        "last bit": (white / 120).round(),
        "frozen": 0 * white,
    }[colour]


@pytest.mark.parametrize("colour", ["white", "pink", "brown", "pulse band", "last bit", "frozen"])
def test_noise_gives_no_reading_and_a_verdict_of_no_pulse(colour):
    time_s = times(400)
    run = light_alone(time_s, 2e4 + coloured(time_s, colour))
    assert not run.rates()
    assert not any(run.seen.verdicts.values())
    assert min(run.seen.verdicts) <= 24


@pytest.mark.parametrize(("colour", "coupling"), [("white", 0), ("brown", 0), ("white", 60)])
def test_a_sensor_carried_off_the_skin_gives_no_reading_and_no_verdict(colour, coupling):
    time_s = times(200)
    movement = swing(time_s, 110)
    light = table(time_s, coloured(time_s, colour) + coupling * movement[:, 1])
    run = HeartRun({"wrist.ppg": light, "wrist.acc": acceleration(time_s, movement)})
    assert not run.rates()
    assert not run.seen.verdicts


@pytest.mark.parametrize("still_s", [0, 40])
def test_a_pulse_that_movement_may_have_buried_is_not_guessed_at(still_s):
    time_s = times(260)
    movement = swing(time_s, 110) * (time_s >= still_s)[:, None]
    light = table(time_s, coloured(time_s, "brown") + 900 * movement[:, 1])
    run = HeartRun({"wrist.ppg": light, "wrist.acc": acceleration(time_s, movement)})
    assert not run.rates()
    assert not any(run.seen.verdicts.values())


@pytest.mark.parametrize("afterwards", ["noise", "frozen", "silence"])
def test_the_rate_goes_stale_when_the_pulse_ends(afterwards):
    time_s = times(90)
    light = table(time_s, np.where(time_s < 40, pulse(time_s, 70), noise(time_s) * (afterwards == "noise")))
    run = HeartRun(
        {
            "wrist.ppg": light[time_s < 40] if afterwards == "silence" else light,
            "waist.acc": acceleration(time_s),
        }
    )
    assert run.seen.bpm[40] == pytest.approx(70, abs=1)
    assert not run.rates(56)
    assert run.seen.bpm[72] is None


@settings(max_examples=8)
@given(block_s=st.floats(0.3, 40), epoch_s=st.sampled_from([0.0, 1.8e9]))
def test_block_size_and_epoch_change_no_reading(block_s, epoch_s):
    time_s = times(30)
    light, movement = pulse(time_s, 101), swing(time_s)

    def rates(start_s, block_s):
        tables = {
            "wrist.ppg": table(time_s + start_s, light),
            "wrist.acc": acceleration(time_s + start_s, movement),
        }
        return [(e.decided_s - start_s, e.bpm) for e in HeartRun(tables, block_s=block_s).rates()]

    whole = rates(epoch_s, 300)
    assert len(whole) > 8
    assert rates(epoch_s, block_s) == whole
    np.testing.assert_allclose(whole, rates(0, 300), atol=0.11)


@given(
    seed=st.integers(0, 999), channels=st.integers(1, 5), scale=st.sampled_from([0, 1e-300, 1e-9, 1, 1e11])
)
def test_wild_input_neither_raises_nor_leaves_the_tracker_stuck(seed, channels, scale):
    random = np.random.default_rng(seed)
    wild_s = random.choice([0, 0.02, 0.3, 1.1], 600, p=[0.2, 0.75, 0.03, 0.02]).cumsum()
    wild = table(wild_s, scale * random.standard_cauchy((600, channels)).round())
    time_s = times(30) + np.ceil(wild_s[-1])
    light = np.vstack((wild, table(time_s, *[pulse(time_s, 64)] * channels)))
    movement = np.vstack((table(wild_s, scale * random.normal(size=(600, 3))), acceleration(time_s)))
    with np.errstate(divide="raise", invalid="raise", over="raise"):
        run = HeartRun({"wrist.ppg": light, "wrist.acc": movement})
    assert run.worst_error(64, time_s[0] + 20) < 2


@pytest.mark.parametrize(
    ("set_name", "error_bpm", "coverage"),
    [("spcup2015", 1.5, 0.96), ("bami1", 2.2, 0.97), ("bangle_hrm", 3.5, 0.85), ("verity_rest", 1.7, 0.9)],
)
def test_real_recordings(shared, set_name, error_bpm, coverage):
    recordings = recordings_for_testing(shared / "recordings", set_name)[:: {"bami1": 6}.get(set_name, 1)]
    errors = rate_errors(
        [
            Recording(r.truth, {}, events=[e.payload() for e in HeartRun(load_tables(r.folder)).rates()])
            for r in recordings
        ]
    )
    known = [error for error in errors if error is not None]
    assert np.mean(known) <= error_bpm
    assert len(known) / len(errors) >= coverage
