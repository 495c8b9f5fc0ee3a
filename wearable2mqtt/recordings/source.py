"""A file's bytes, unpacked if need be, within limits."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from wearable2mqtt.errors import InputError

CHUNK_BYTES = 1 << 18
MAX_EXPANSION = 100
"""Timed samples pack to a fifth or so, and those of a sensor at rest to a twentieth."""
FREE_EXPANSION_BYTES = 1 << 20

_GZIP_START = b"\x1f\x8b"
_GZIP_WINDOW = zlib.MAX_WBITS | 16
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a spreadsheet; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"%PDF": "a PDF document; export the samples as CSV",
    b"SQLite format": "a database; export the samples as CSV",
    b"\xfd7zXZ": "packed with xz; unpack it first",
    b"BZh9": "packed with bzip2; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
}


def file_error(path: Path, error: OSError) -> InputError:
    return InputError(f"{path}: {(error.strerror or str(error)).lower()}")


class Source:
    """One pass through a file. Gzip is told by the content, whatever the name says."""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        self.bytes_read = 0
        """Of the file as it lies on the disk."""
        self.cut_off = False
        """The gzip data stopped before its end, as when its writer was killed."""

    def chunks(self) -> Iterator[bytes]:
        self.bytes_read = 0
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.name}: not an ordinary file")
            with self.path.open("rb") as file:
                start = file.read(16)
                file.seek(0)
                for mark, what in _NOT_TEXT.items():
                    if start.startswith(mark):
                        raise InputError(f"{self.name}: this is {what}")
                yield from self._unpacked(file) if start.startswith(_GZIP_START) else self._plain(file)
        except OSError as error:
            raise file_error(self.path, error) from error
        except zlib.error as error:
            raise InputError(f"{self.name}: the gzip data is damaged ({error}); copy it again") from error

    def _plain(self, file: BinaryIO) -> Iterator[bytes]:
        while chunk := file.read(CHUNK_BYTES):
            self.bytes_read += len(chunk)
            yield chunk

    def _unpacked(self, file: BinaryIO) -> Iterator[bytes]:
        unpacker, produced = zlib.decompressobj(_GZIP_WINDOW), 0
        for packed in self._plain(file):
            while packed:
                if unpacker.eof:
                    # Several gzip members may follow each other, and a power cut leaves zeros behind.
                    if not (packed := packed.lstrip(b"\0")):
                        break
                    unpacker = zlib.decompressobj(_GZIP_WINDOW)
                chunk = unpacker.decompress(packed, CHUNK_BYTES)
                packed = unpacker.unused_data if unpacker.eof else unpacker.unconsumed_tail
                produced += len(chunk)
                if produced > FREE_EXPANSION_BYTES + MAX_EXPANSION * (self.bytes_read - len(packed)):
                    raise InputError(
                        f"{self.name}: unpacks to more than the limit of {MAX_EXPANSION} times its size; "
                        "if it really holds samples, unpack it first"
                    )
                if chunk:
                    yield chunk
        if not unpacker.eof and (chunk := unpacker.flush()):
            yield chunk
        self.cut_off = not unpacker.eof
