"""Settings of what the daemon connects to, and of what connects to it."""

import ipaddress
from typing import NamedTuple, Self
from urllib.parse import unquote, urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from wearable2mqtt.config.fields import ExistingFile, HttpUrl, Identifier, Section, SettingError, Topic

_DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerAddress(NamedTuple):
    host: str
    port: int
    tls: bool
    username: str | None
    password: SecretStr | None


def _parse_broker_url(url: str) -> BrokerAddress:
    try:
        parts = urlsplit(url.strip() if "://" in url else f"mqtt://{url.strip()}")
        port = parts.port or _DEFAULT_PORTS[parts.scheme]
        if parts.scheme not in _DEFAULT_PORTS or not parts.hostname or parts.path.strip("/"):
            raise ValueError
        parts.hostname.encode("idna")
    except (KeyError, ValueError):
        raise ValueError(
            "not a broker address; write it like mqtt://127.0.0.1:1883 or mqtts://host"
        ) from None
    username = unquote(parts.username) if parts.username else None
    password = SecretStr(unquote(parts.password)) if parts.password else None
    return BrokerAddress(parts.hostname, port, parts.scheme == "mqtts", username, password)


class MqttSettings(Section):
    url: SecretStr = SecretStr("mqtt://127.0.0.1:1883")
    username: str | None = None
    password: SecretStr | None = None
    ca_file: ExistingFile | None = None
    cert_file: ExistingFile | None = None
    key_file: ExistingFile | None = None
    base_topic: Topic = "wearable2mqtt"
    hub: Identifier | None = None
    """Tells this daemon from others on the same broker."""
    only_3_1_1: bool = False
    """For an old broker that is slow to turn MQTT 5 down."""

    @field_validator("url")
    @classmethod
    def _is_broker_url(cls, url: SecretStr) -> SecretStr:
        _parse_broker_url(url.get_secret_value())
        return url

    @field_validator("base_topic")
    @classmethod
    def _without_last_slash(cls, topic: str) -> str:
        return topic.rstrip("/") or topic

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        address = self.address
        if (self.ca_file or self.cert_file) and not address.tls:
            raise SettingError("certificates are set, but this address has no TLS; use mqtts://", "url")
        if address.password and not address.username:
            raise SettingError("a password needs a username as well", "password")
        return self

    @property
    def address(self) -> BrokerAddress:
        address = _parse_broker_url(self.url.get_secret_value())
        return address._replace(
            username=self.username or address.username, password=self.password or address.password
        )


class HomeAssistantSettings(Section):
    discovery: bool = True
    discovery_prefix: Topic = "homeassistant"
    status_topic: Topic = "homeassistant/status"
    url: HttpUrl | None = None
    token: SecretStr | None = None


class BluetoothSettings(Section):
    adapter: str | None = None


class WebSettings(Section):
    enabled: bool = True
    host: str = "127.0.0.1"
    port: int = Field(default=8642, ge=0, le=65535)
    password: SecretStr | None = None
    allowed_hosts: tuple[str, ...] = ()
    """Further names that the page may be reached by."""

    @property
    def on_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host.lower() == "localhost"

    @model_validator(mode="after")
    def _is_protected(self) -> Self:
        if self.enabled and not self.on_loopback and not (self.password and self.password.get_secret_value()):
            raise SettingError("a page that other machines can reach needs web.password", "host")
        return self
