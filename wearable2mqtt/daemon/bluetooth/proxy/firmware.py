"""The ESPHome settings for a new proxy."""

import base64
import json
import re
import secrets
import unicodedata
from importlib.resources import files
from string import Template

LONGEST_NAME = 24


def esphome_yaml(room: str) -> str:
    """With a new key each time."""
    letters = unicodedata.normalize("NFKD", room).encode("ascii", "ignore").decode().lower()
    words = re.findall(r"[a-z0-9]+", letters) or [secrets.token_hex(2)]
    return Template(files(__package__).joinpath("esphome.yaml").read_text()).substitute(
        room=json.dumps(room),
        name="-".join(["w2m", *words])[:LONGEST_NAME].rstrip("-"),
        key=base64.b64encode(secrets.token_bytes(32)).decode(),
        password=secrets.token_hex(16),
    )
