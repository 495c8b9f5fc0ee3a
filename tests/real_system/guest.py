"""The guest that `build` made, under QEMU. It has no network: commands go through QEMU's guest agent."""

import base64
import contextlib
import itertools
import json
import socket
import subprocess
import time

from lab.rigs.daemons import wait_until

QEMU = """qemu-system-x86_64 -accel tcg -cpu Nehalem -smp 1 -m 2048 -nic none -nodefaults -display none
    -kernel kernel -initrd initrd -drive file=disk,format=raw,if=virtio,cache=unsafe -serial file:console.log
    -device virtio-rng-pci -device virtio-serial-pci
    -chardev socket,id=hci,path={sockets}/hci -device virtconsole,chardev=hci
    -chardev socket,id=agent,path={sockets}/agent,server=on,wait=off
    -device virtserialport,chardev=agent,name=org.qemu.guest_agent.0"""
KERNEL_OPTIONS = "root=/dev/vda rw console=ttyS0 mitigations=off quiet"
BOOT_S = 900


class Guest:
    """`sockets` is a folder with a short path, in which `hci` is being served."""

    def __init__(self, folder, sockets):
        self._folder, self._sockets = folder, sockets
        self._ids = itertools.count(time.time_ns())

    def __enter__(self):
        command = [*QEMU.format(sockets=self._sockets).split(), "-append", KERNEL_OPTIONS]
        self._qemu = subprocess.Popen(command, cwd=self._folder)
        try:
            wait_until(self._answers, BOOT_S, "the guest to boot")
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self._qemu.terminate()
        self._qemu.wait()

    def run(self, command, check=True):
        """Run a shell command as root, and return all that it printed."""
        script = f"export LANG=C.UTF-8 HOME=/root; exec 2>&1 </dev/null; {command}"
        started = self._ask(
            "guest-exec", {"path": "/bin/bash", "arg": ["-c", script], "capture-output": True}
        )
        while not (status := self._ask("guest-exec-status", started))["exited"]:
            time.sleep(0.5)
        output = base64.b64decode(status.get("out-data", "")).decode(errors="replace")
        assert not check or status.get("exitcode") == 0, f"`{command}` failed:\n{output}"
        return output

    def _answers(self):
        assert self._qemu.poll() is None, f"QEMU has ended; see {self._folder}/console.log"
        with contextlib.suppress(OSError):
            return self._ask("guest-ping", {}, timeout_s=5) == {}

    def _ask(self, command, arguments, timeout_s=120):
        """The reply to an earlier request may still be in the port, so each has an id."""
        request = {"execute": command, "arguments": arguments, "id": next(self._ids)}
        with socket.socket(socket.AF_UNIX) as channel:
            channel.settimeout(timeout_s)
            channel.connect(f"{self._sockets}/agent")
            channel.sendall(json.dumps(request).encode() + b"\n")
            with channel.makefile() as replies:
                for reply in map(json.loads, replies):
                    if reply.get("id") == request["id"]:
                        assert "return" in reply, reply
                        return reply["return"]
        raise ConnectionError("the guest is gone")
