"""The checks of `doctor --device` on what a trial measured."""

import math
from collections.abc import Iterator

import numpy as np

from wearable2mqtt.cli.setup.doctor.connection_checks import NOT_HEARD_FIX
from wearable2mqtt.cli.setup.doctor.findings import Finding
from wearable2mqtt.cli.setup.doctor.trial import Phase, Trial
from wearable2mqtt.plugins.device import Capabilities

MIN_RATE_SHARE = 0.9
MAX_LOST_SHARE = 0.02
GRAVITY_G = (0.8, 1.25)
_RADIO_FIX = "move closer, or lower acc_rate_hz; see Bluetooth troubleshooting in docs/devices.md"
_REPORT_FIX = "please report this, with the device's model and firmware"


def judge(trial: Trial) -> Iterator[Finding]:
    for warning in trial.warnings:
        yield Finding("note", "log", warning)
    if trial.connected_after_s is None:
        yield Finding("FAIL", "link", "no data came", NOT_HEARD_FIX)
        return
    facts = [f"data after {trial.connected_after_s:.1f} s"]
    for value, text in (
        (trial.status.get("rssi_dbm"), "{} dBm"),
        (trial.status.get("battery_percent"), "battery {} %"),
    ):
        facts += [] if value is None else [text.format(value)]
    if trial.drops:
        yield Finding("FAIL", "link", f"{', '.join(facts)}; drops: {trial.drops}", _RADIO_FIX)
    else:
        yield Finding("ok", "link", ", ".join(facts))
    for phase in trial.phases:
        yield _rates(phase, trial.capabilities)
    yield from _gravity(trial.phases)
    if trial.capabilities.switches_ppg and len(trial.phases) > 1:
        yield _switching(*trial.phases[1:])
    share = trial.lost_samples / (trial.lost_samples + trial.received_samples)
    text = f"{trial.lost_samples} samples lost ({share:.1%}), {trial.bad_packets} bad packets"
    good = share <= MAX_LOST_SHARE and not trial.bad_packets
    yield Finding("ok", "losses", text) if good else Finding("FAIL", "losses", text, _RADIO_FIX)


def _rates(phase: Phase, capabilities: Capabilities) -> Finding:
    rates_hz = {sensor: rate_hz for sensor in sorted(phase.blocks) if (rate_hz := phase.rate_hz(sensor))}
    text = ", ".join(f"{sensor} {rate_hz:.1f} Hz" for sensor, rate_hz in rates_hz.items()) or "no samples"
    silent_s = phase.ended_s - max(phase.last_arrival_s.values(), default=-math.inf)
    if silent_s > capabilities.latency_s + 1:
        return Finding("FAIL", phase.name, f"{text}; the data stopped", _RADIO_FIX)
    if (wanted_hz := capabilities.acc_rate_hz) and rates_hz.get("acc", 0) < MIN_RATE_SHARE * wanted_hz:
        return Finding("FAIL", phase.name, f"{text}; acc should be {wanted_hz:g} Hz", _RADIO_FIX)
    return Finding("ok", phase.name, text)


def _gravity(phases: list[Phase]) -> Iterator[Finding]:
    """A wrong scale would spoil every threshold."""
    if blocks := [block.values for phase in phases for block in phase.blocks.get("acc", ())]:
        gravity_g = float(np.median(np.linalg.norm(np.concatenate(blocks), axis=1)))
        if GRAVITY_G[0] <= gravity_g <= GRAVITY_G[1]:
            yield Finding("ok", "scale", f"gravity reads {gravity_g:.2f} g")
        else:
            yield Finding(
                "FAIL", "scale", f"gravity reads {gravity_g:.2f} g", f"if it was still, {_REPORT_FIX}"
            )


def _switching(on: Phase, off: Phase) -> Finding:
    if "ppg" not in on.first_arrival_s:
        return Finding(
            "FAIL", "PPG switch", "the PPG did not start", f"take it off the charger, or {_REPORT_FIX}"
        )
    stopped_s = off.last_arrival_s.get("ppg", off.began_s) - off.began_s
    if stopped_s > (off.ended_s - off.began_s) / 2:
        return Finding("FAIL", "PPG switch", "the PPG did not stop", _REPORT_FIX)
    started_s = on.first_arrival_s["ppg"] - on.began_s
    text = (
        f"samples began after {started_s:.1f} s and ended after {stopped_s:.1f} s; only you can see the LEDs"
    )
    return Finding("ok", "PPG switch", text)
