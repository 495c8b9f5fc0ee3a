"""The server's end of ESPHome's native API: its frames, and their encryption."""

import asyncio
import base64
import struct

from aioesphomeapi.core import MESSAGE_TYPE_TO_PROTO
from noise.connection import NoiseConnection

NUMBERS = {kind: number for number, kind in MESSAGE_TYPE_TO_PROTO.items()}


class Client:
    """One that has connected."""

    def __init__(self, reader, writer):
        self._reader, self._writer = reader, writer
        self._noise = NoiseConnection.from_name(b"Noise_NNpsk0_25519_ChaChaPoly_SHA256")
        self._pongs = asyncio.Queue()

    async def shake_hands(self, key):
        """Returns whether the keys agree."""
        await self._read_frame()
        if key is None:
            # Firmware without a key answers in the plain protocol, and hangs up.
            self._writer.write(b"\0Bad indicator byte")
            return False
        self._write_frame(b"\1proxy\0aabbccddeeff\0")
        noise = self._noise
        noise.set_as_responder()
        noise.set_psks(base64.b64decode(key))
        noise.set_prologue(b"NoiseAPIInit\0\0")
        noise.start_handshake()
        opening = await self._read_frame()
        try:
            noise.read_message(opening[1:])
        except Exception:
            self._write_frame(b"\1Handshake MAC failure")
            return False
        self._write_frame(b"\0" + noise.write_message())
        return True

    async def receive(self):
        plain = self._noise.decrypt(await self._read_frame())
        return MESSAGE_TYPE_TO_PROTO[int.from_bytes(plain[:2], "big")].FromString(plain[4:])

    def send(self, message):
        body = message.SerializeToString()
        self._write_frame(self._noise.encrypt(struct.pack(">HH", NUMBERS[type(message)], len(body)) + body))

    async def round_trip(self, ping):
        self.send(ping)
        await self._pongs.get()

    def note_pong(self):
        self._pongs.put_nowait(None)

    def close(self):
        self.note_pong()
        self._writer.close()

    async def _read_frame(self):
        _, size = struct.unpack(">BH", await self._reader.readexactly(3))
        return await self._reader.readexactly(size)

    def _write_frame(self, content):
        if not self._writer.is_closing():
            self._writer.write(struct.pack(">BH", 1, len(content)) + content)
