"""A private D-Bus that stands in for the system's."""

import shutil
import subprocess
import tempfile
from pathlib import Path

CONFIG = """<busconfig>
  <listen>unix:path={folder}/bus</listen>
  <auth>EXTERNAL</auth>
  <policy context="default">
    <allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/>
  </policy>
</busconfig>"""


class PrivateBus:
    def __init__(self):
        # Not pytest's folder: a socket's path may have only about a hundred characters.
        self._folder = Path(tempfile.mkdtemp(prefix="w2m-bus-"))
        (self._folder / "bus.conf").write_text(CONFIG.format(folder=self._folder))
        self.address = f"unix:path={self._folder}/bus"
        self._process = None

    def start(self):
        command = ["dbus-daemon", "--nofork", "--print-address", f"--config-file={self._folder}/bus.conf"]
        self._process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        with self._process.stdout:
            assert self._process.stdout.readline().startswith(b"unix:"), "dbus-daemon did not start"

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def close(self):
        self.stop()
        shutil.rmtree(self._folder)
