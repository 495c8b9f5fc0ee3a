"""From an MQTT sender through the real daemon into a recording."""

import signal
import subprocess

import numpy as np
import pytest

from lab.rigs.daemons import COMMAND, DaemonProcess, cli, wait_until, write_settings
from tests.support.recordings import swaying
from wearable2mqtt.errors import InputError
from wearable2mqtt.recordings.reader import Recording

ACC = swaying(8)


def saved(folder):
    try:
        return np.vstack([block.values for block in Recording(folder, warn=len).series(("wrist", "acc"))])
    except InputError:
        return []


def test_what_was_recorded_can_be_read_however_the_recording_ends(tmp_path, mosquitto, subscriber):
    settings = write_settings(
        tmp_path, mosquitto.url, wearers={"me": {"devices": [{"plugin": "mqtt", "topic": "board"}]}}
    )
    command = [COMMAND, "record", "me", "--config", settings, "--out"]
    with DaemonProcess(settings):
        ways = {how: tmp_path / how.name for how in (signal.SIGKILL, signal.SIGTERM)}
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        recorders = {how: subprocess.Popen([*command, out], **pipes) for how, out in ways.items()}
        try:
            for recorder in recorders.values():
                assert "Recording me" in recorder.stderr.readline()
            for batch in np.split(ACC, 8):
                subscriber.publish("board", {"time": batch[-1, 0], "rate": 25, "acc": batch[:, 1:].tolist()})
            wait_until(lambda: all(len(saved(out)) == len(ACC) for out in ways.values()))
        finally:
            for how, recorder in recorders.items():
                recorder.send_signal(how)
        outputs = [(recorder.communicate()[0], recorder.returncode) for recorder in recorders.values()]
        assert outputs == [("", -signal.SIGKILL), ("wrist.acc: 200 samples\n", 0)]
        for out in ways.values():
            assert saved(out) == pytest.approx(ACC[:, 1:])

        again = cli(*command[1:], ways[signal.SIGTERM])
        assert (again.returncode, "holds a recording already" in again.stderr) == (2, True)
        silent = cli(*command[1:], tmp_path / "silent", "--duration", "0.1s")
        assert (silent.returncode, "no samples came" in silent.stderr) == (1, True)
