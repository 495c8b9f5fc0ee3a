"""Settings of ESPHome Bluetooth proxies."""

import base64
import importlib.util
import re

from pydantic import Field, SecretStr, field_validator

from wearable2mqtt.config.fields import Section
from wearable2mqtt.config.satellites import Room

KEY_BYTES = 32


class ProxySettings(Section):
    """A proxy serves one client, so one that is named here is taken from Home Assistant."""

    room: Room
    host: str
    port: int = Field(default=6053, ge=1, le=65535)
    key: SecretStr

    @field_validator("host")
    @classmethod
    def _is_host(cls, host: str) -> str:
        if not importlib.util.find_spec("aioesphomeapi"):
            raise ValueError("proxies need an extra; in the checkout, run: pip install '.[proxies]'")
        host = host.strip().lower()
        is_name = re.fullmatch(r"[a-z0-9_-]{1,63}(\.[a-z0-9_-]{1,63}){0,9}\.?", host)
        if not (is_name or re.fullmatch(r"[0-9a-f]*:[0-9a-f]*:[0-9a-f:.]*(%\w+)?", host)):
            raise ValueError("write an IP address or a host's name alone; a port goes under `port`")
        return host

    @field_validator("key")
    @classmethod
    def _is_key(cls, key: SecretStr) -> SecretStr:
        text = key.get_secret_value().strip()
        try:
            if len(base64.b64decode(text, validate=True)) == KEY_BYTES:
                return SecretStr(text)
        except ValueError:
            pass
        raise ValueError("this must be the proxy's `api: encryption: key`, 44 characters that end in =")
