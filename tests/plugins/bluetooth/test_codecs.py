import contextlib
import math
import struct
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.fakes.polar import delta_block, header, pack_bits
from tests.fakes.signals import vectors
from wearable2mqtt.plugins.bluetooth import PacketError, standard
from wearable2mqtt.plugins.devices.banglejs import codec as banglejs
from wearable2mqtt.plugins.devices.movesense import codec as movesense
from wearable2mqtt.plugins.devices.pinetime import codec as pinetime
from wearable2mqtt.plugins.devices.polar import frames, messages
from wearable2mqtt.plugins.devices.polar.messages import Setting
from wearable2mqtt.plugins.devices.witmotion import codec as witmotion


def test_every_polar_frame_vector():
    captures = vectors("polar.frame")
    assert len(captures) >= 14
    for capture in captures:
        frame, truth = frames.decode_frame(capture["bytes"]), capture["truth"]
        frame_type = truth["frame_type"] | 0x80 * truth["delta"]
        assert frame[:3] == (truth["type"], truth["timestamp_ns"], frame_type), capture["id"]
        assert [list(sample) for sample in frame.samples] == truth["samples"], capture["id"]


def test_every_polar_control_vector():
    captures = vectors("polar.control")
    assert len(captures) >= 25
    for capture in captures:
        message = messages.decode_message(capture["bytes"])
        readers = {
            "op": lambda m: m.opcode,
            "type": lambda m: m.measurement,
            "status": lambda m: m.status,
            "more": lambda m: m.more,
            "stopped": lambda m: m.measurements,
            "features": lambda m: m.measurements,
            "sdk_mode": lambda m: any(m.parameters),
        }
        for key, truth in capture["truth"].items():
            if key == "settings":
                found = messages.decode_settings(message.parameters)
                assert {s.name.lower(): pytest.approx(v) for s, v in found.items()} == truth, capture["id"]
            elif key == "states":
                assert messages.decode_running(message.parameters) == [kind for kind, on in truth if on & 1]
            else:
                assert readers[key](message) == truth, capture["id"]


def test_polar_frames_are_scaled_to_their_units():
    by_id = {capture["id"]: frames.decode_frame(capture["bytes"]) for capture in vectors("polar.frame")}
    assert by_id["acc_raw"].scaled(0.5, 8)[0] == pytest.approx([-0.009, -0.001, 0.999])
    assert by_id["verity_acc_real"].scaled(None, 8)[0] == pytest.approx([0.75, -0.481, -0.126])
    assert by_id["acc_delta_type0"].scaled(0.000244, 8)[0][0] == pytest.approx(1905 * 0.000244)
    assert by_id["verity_gyro_real"].scaled(None, 2000)[0][0] == pytest.approx(-83 * 2000 / 32768)
    assert by_id["gyro_delta_type1_float"].scaled(None, 2000)[0] == [1, 10, 20]
    assert by_id["verity_ppg_real"].scaled(1.0, 0)[0] == [482651, 432790, 551027]
    assert by_id["ppg_delta_type13"].scaled(None, 0)[0] == [2759080, 2537320]


def test_a_polar_start_names_one_value_of_every_setting_on_offer():
    offer = messages.decode_settings(
        bytes.fromhex("00051a0034006800d000a0010101100002040200040008001000040103")
    )
    choice = messages.choose(offer, {Setting.RATE: 50, Setting.RANGE: 8})
    assert messages.encode_settings(choice) == bytes.fromhex("00 01 34 00 01 01 10 00 02 01 08 00 04 01 03")


@given(st.lists(st.tuples(*[st.integers(-32768, 32767)] * 3), min_size=3, max_size=30), st.data())
def test_polar_delta_frames_come_back_whole_or_not_at_all(samples, data):
    rows, split = np.array(samples), len(samples) // 2 + 1
    first_blocks = header(2, 1.0, 0x80) + pack_bits(samples[0], 16) + delta_block(rows[0], rows[1:split])
    packet = first_blocks + delta_block(rows[split - 1], rows[split:])
    assert frames.decode_frame(packet).samples == samples
    with pytest.raises(PacketError):
        frames.decode_frame(packet[: data.draw(st.integers(len(first_blocks) + 1, len(packet) - 1))])


def test_polar_gain_records_are_no_fault():
    assert frames.decode_frame(header(1, 1.0, 0x05) + b"\1\2\3\4").samples == []


def test_every_heart_rate_and_battery_vector():
    for capture in vectors("heart_rate"):
        truth = capture["truth"]
        intervals_ms = [ticks * 1000 / 1024 for ticks in truth["rr_1024"]]
        assert standard.decode_heart_rate(capture["bytes"]) == (truth["bpm"], truth["contact"], intervals_ms)
    assert [standard.decode_charging(each["bytes"]) for each in vectors("battery_status")] == [True, False]


def test_intervals_follow_the_energy_and_a_full_battery_on_power_is_on_the_charger():
    assert standard.decode_heart_rate(bytes.fromhex("19 4800 1234 0004 0002")) == (72, None, [1000, 500])
    assert standard.decode_charging(bytes([0, 0b0110_0011, 0])) is True
    assert standard.decode_charging(bytes([0, 0b0001_0101, 0])) is None


def test_the_movesense_vectors_also_in_two_parts():
    (imu,), (heart,) = vectors("movesense.imu9"), vectors("movesense.hr")
    motion = movesense.decode_motion(imu["bytes"], sensors=3)
    assert motion.first_s == imu["truth"]["timestamp_ms"] / 1000
    assert np.array(motion.acc_g) * 9.80665 == pytest.approx(np.array(imu["truth"]["acc"]))
    assert np.array(motion.gyro_dps).tolist() == imu["truth"]["gyro"]
    assert movesense.decode_heart_rate(heart["bytes"]) == (pytest.approx(147.783, abs=0.001), None, [406])
    long, assembler = imu["bytes"] + imu["bytes"][4:], movesense.Assembler()
    assert assembler.add(b"\2\7" + long[:150]) is None
    assert assembler.add(b"\2\3" + heart["bytes"]) == (3, heart["bytes"])
    assert assembler.add(b"\3\7" + long[150:]) == (7, long)
    assert assembler.add(b"\1\7\x01\xfb") == (7, 507)


@given(st.lists(st.integers(1, 50), min_size=1))
def test_witmotion_frames_survive_any_packet_boundaries(sizes):
    frame = b"\x55\x61" + struct.pack("<9h", 2048, -1024, 0x6155, 16384, 0, -8192, 1, 2, 3)
    stream, reader, acc_g, gyro_dps = (
        frame * 3 + b"\x55\x71" + bytes(18) + frame,
        witmotion.FrameReader(),
        [],
        [],
    )
    for size in [*sizes, len(stream)]:
        readings, stream = reader.add(stream[:size]), stream[size:]
        acc_g, gyro_dps = acc_g + readings.acc_g, gyro_dps + readings.gyro_dps
        assert not readings.damaged
    assert (acc_g, gyro_dps) == ([[1, -0.5, 0x6155 / 2048]] * 4, [[1000, 0, -500]] * 4)


def test_an_endless_line_from_a_bangle_takes_no_more_memory():
    splitter = banglejs.LineSplitter()
    for _ in range(1000):
        assert splitter.add(b"x" * 128) == []
    (line,) = splitter.add(b'W2M["ppg",12,480,[7]]\r\n')
    assert len(line) < 2 * banglejs.MAX_LINE_BYTES
    assert banglejs.decode_line(line) == ("ppg", 12, 0.48, [[7]])


def polar_rows(packet):
    frame = frames.decode_frame(packet)
    return frame.scaled(None, 8) if frame.samples and frame.measurement != 3 else []


def movesense_packets(packet):
    assembler = movesense.Assembler()
    return assembler.add(packet[:152]), assembler.add(packet[152:])


DECODERS = {
    "polar frame": (polar_rows, header(5, 1, 0x81) + bytes(12) + b"\x20\2" + b"\x20" * 24),
    "polar ppg": (polar_rows, header(1, 1, 0x80) + bytes(12) + b"\2\4" + bytes(4)),
    "polar message": (messages.decode_message, bytes.fromhex("f002020000050140da7f39")),
    "polar settings": (messages.decode_settings, bytes.fromhex("000134000101100002010800040103")),
    "heart rate": (standard.decode_heart_rate, bytes.fromhex("1f4d0001001603")),
    "battery": (standard.decode_battery_percent, b"\x50"),
    "charging": (standard.decode_charging, b"\0\xa3\0"),
    "banglejs": (banglejs.decode_line, b'W2M["acc",26,1040,[1,-2,1000,3,4,1e3]]\r'),
    "banglejs power": (banglejs.decode_line, b'W2M["power",80,true]\r'),
    "movesense packet": (movesense_packets, b"\2\1" + bytes(150) + b"\3\1" + bytes(46)),
    "movesense motion": (lambda payload: movesense.decode_motion(payload, 2), b"\x43" * 28),
    "movesense heart": (movesense.decode_heart_rate, bytes.fromhex("83c813439601")),
    "witmotion": (lambda packet: witmotion.FrameReader().add(packet), (b"\x55\x61" + bytes(18)) * 2),
    "pinetime": (pinetime.decode_acceleration_g, bytes(6)),
}


def is_finite(value):
    if isinstance(value, list | tuple):
        return all(map(is_finite, value))
    return not isinstance(value, float) or math.isfinite(value)


@pytest.mark.parametrize("name", DECODERS)
@settings(max_examples=30)
@given(noise=st.binary(max_size=60), byte=st.integers(0, 255))
def test_cut_damaged_and_random_packets_raise_only_packet_errors(name, noise, byte):
    decode, sound = DECODERS[name]
    assert decode(sound) is not None
    for at in range(len(sound)):
        for packet in (sound[:at], sound[:at] + noise, sound[:at] + bytes([byte]) + sound[at + 1 :]):
            with contextlib.suppress(PacketError):
                assert is_finite(decode(packet))


def test_loading_the_plugins_imports_neither_bleak_nor_numpy():
    names = ("polar", "banglejs", "movesense", "heart_rate", "witmotion", "pinetime")
    code = "".join(f"import wearable2mqtt.plugins.devices.{name};" for name in names)
    code += "import sys; print(*{'bleak', 'numpy', 'dbus_fast'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code]).strip() == b""
