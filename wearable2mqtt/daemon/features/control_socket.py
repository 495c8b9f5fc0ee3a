"""Where the running daemon's control socket is. Light enough for the command line."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SOCKET_NAME = "control.sock"
MAX_SOCKET_PATH = 100


@contextmanager
def socket_path(data_dir: Path) -> Iterator[str]:
    """A path to the socket that is short enough to bind or connect to, however deep `data_dir` lies."""
    path = data_dir / SOCKET_NAME
    if len(os.fsencode(path)) <= MAX_SOCKET_PATH:
        yield str(path)
        return
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)
