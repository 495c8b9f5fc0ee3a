import json
import os
import pty
import select
import signal
import subprocess

from lab.rigs.daemons import COMMAND, DaemonProcess, cli, wait_until, write_settings

WEARERS = {
    "me": {"name": "[bold]Me\x1b[2J", "devices": [{"plugin": "simulated"}]},
    "parent": {"devices": [{"plugin": "polar", "address": "A0:9E:1A:00:00:01"}]},
}


def test_status_follows_the_wearers_and_says_when_the_daemon_is_gone(tmp_path, mosquitto, subscriber):
    config, seen = write_settings(tmp_path, mosquitto.url, wearers=WEARERS), bytearray()
    assert "no daemon is running" in cli("status", "-c", config).stderr
    screen, terminal = pty.openpty()

    def shows(text):
        if select.select([screen], [], [], 0.1)[0]:
            seen.extend(os.read(screen, 1 << 16))
        return text.encode() in seen

    with DaemonProcess(config):
        subscriber.wait("wearable2mqtt/me", link=True)
        once = cli("status", "-c", config).stdout
        assert json.loads(cli("status", "-c", config, "--json").stdout)["wearers"]["me"]["online"]
        live = subprocess.Popen(
            [COMMAND, "status", "-c", config], stdout=terminal, env=os.environ | {"TERM": "xterm"}
        )
        try:
            wait_until(lambda: shows("[bold]Me[2J (me)"))
            assert not shows("ALERT")
            subscriber.publish("wearable2mqtt/parent/set", {"sos": True})
            wait_until(lambda: shows("ALERT: sos"))
        except BaseException:
            live.kill()
            raise
    try:
        wait_until(lambda: shows("NOBODY IS MONITORED"))
        live.send_signal(signal.SIGINT)
        assert live.wait(20) == 0
    finally:
        live.kill()
        os.close(screen)
        os.close(terminal)
    assert "broker connected" in once
    assert "simulated (wrist): data " in once
    assert "parent\n  wear unknown, sleep unknown, no pulse reading" in once
    assert "polar (wrist): NOT HEARD YET" in once
