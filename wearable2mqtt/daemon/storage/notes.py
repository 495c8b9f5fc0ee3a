"""Small files that are rewritten often, and must outlive a crash but not a power cut. Every call blocks.

They are overwritten in place and never synced, so most versions do not reach the SD card at all.
"""

import contextlib
import os
import secrets
from pathlib import Path

INSTALLATION_FILE = "installation"
LARGE_BYTES = 200_000


def write_note(path: Path, data: bytes) -> None:
    """What was there before is overwritten with zeros."""
    path.parent.mkdir(mode=0o750, exist_ok=True)
    file = os.open(path, os.O_WRONLY | os.O_CREAT, 0o640)
    try:
        size = os.fstat(file).st_size
        if size > LARGE_BYTES and not data:
            os.ftruncate(file, 0)
        else:
            os.pwrite(file, data.ljust(size, b"\0"), 0)
    finally:
        os.close(file)


def installation_id(data_dir: Path) -> str:
    """Random, and kept apart from the database, so that it outlives damage to that."""
    path, fresh = data_dir / INSTALLATION_FILE, secrets.token_hex(8)
    with contextlib.suppress(OSError):
        if kept := path.read_text(errors="replace").strip("\0"):
            return kept
    with contextlib.suppress(OSError):
        write_note(path, fresh.encode())
    return fresh
