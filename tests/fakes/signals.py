"""What to give a wearable or a codec: captured packets, and sine waves that can be recognised afterwards."""

import json

import numpy as np

from tests.support.shared import shared_path


def vectors(wire_format):
    """The shared captures of one format, each with its bytes and with what is known about it as `truth`."""
    every = json.loads(shared_path("protocols", "vectors.json").read_text())["vectors"]
    return [
        {**each, "bytes": bytes.fromhex(each["hex"]), "truth": each.get("derived", {}) | each["expected"]}
        for each in every
        if each["format"] == wire_format
    ]


def waves(duration_s, amplitudes=(0.5, 0.25, 0.1), offset=(0, 0, 1), hz=1.0):
    """A table of time and sine waves."""
    time_s = np.arange(0, duration_s, 0.002)
    return np.column_stack([time_s, np.outer(np.sin(2 * np.pi * hz * time_s), amplitudes) + offset])


def wave_in(time_s, values, hz=1.0):
    """The amplitude of the sine wave in each column, and the greatest error left by that fit."""
    phase = 2 * np.pi * hz * (time_s - time_s[0])
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones(len(phase))])
    weights = np.linalg.lstsq(basis, values)[0]
    return np.hypot(*weights[:2]), np.abs(basis @ weights - values).max()
