"""What a process uses, as Linux counts it, and a disk that has no room for it."""

import contextlib
import os
import resource
from pathlib import Path


@contextlib.contextmanager
def full_disk():
    """The kernel refuses this process every write to a file."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


class Usage:
    def __init__(self, pid="self"):
        self._folder = Path("/proc", str(pid))

    def cpu_s(self):
        """Of all its threads, in user and kernel mode."""
        fields = (self._folder / "stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def memory_mb(self):
        return self._field("status", "VmRSS") * 1024 / 1e6

    def peak_memory_mb(self):
        return self._field("status", "VmHWM") * 1024 / 1e6

    def written_mb(self):
        """What it has caused to be sent to a disk, in whole pages."""
        return self._field("io", "write_bytes") / 1e6

    def descriptors(self):
        return len(list((self._folder / "fd").iterdir()))

    def threads(self):
        return self._field("status", "Threads")

    def has_loaded(self, package):
        """For a package with compiled parts."""
        return f"/{package}/" in (self._folder / "maps").read_text()

    def _field(self, file, name):
        lines = (self._folder / file).read_text().splitlines()
        return int(next(line for line in lines if line.startswith(f"{name}:")).split()[1])
