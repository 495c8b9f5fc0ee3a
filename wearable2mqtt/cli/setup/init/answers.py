"""What `init` is told, and what it has found out."""

from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path


class Goal(StrEnum):
    LIGHTS = "lights"
    SLEEP = "sleep"
    CARE = "care"


@dataclass(frozen=True, kw_only=True)
class Given:
    """From the command line. What is None is asked."""

    goals: list[Goal] | None
    name: str | None
    address: str | None
    plugin: str | None
    placement: str | None
    broker: str | None
    username: str | None
    password: str | None
    ca_file: Path | None
    lamp: str | None
    notify: str | None
    room: str | None
    scan_s: float


@dataclass(frozen=True)
class Device:
    plugin: str
    address: str | None = None
    placement: str = "wrist"


@dataclass(frozen=True)
class Login:
    url: str
    """Without a username or password."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca_file: Path | None = None


@dataclass(kw_only=True)
class Answers:
    login: Login
    room: str | None = None
    """Set for a satellite, which needs none of the rest."""
    goals: frozenset[Goal] = frozenset()
    wearer_id: str = "me"
    name: str = "Me"
    device: Device = Device("simulated")
    lamp: str | None = None
    notify: str | None = field(default=None, repr=False)
    page_password: str | None = field(default=None, repr=False)
