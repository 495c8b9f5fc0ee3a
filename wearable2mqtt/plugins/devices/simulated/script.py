"""The scenes that a script can name, and the demo's script. Free of NumPy, so that settings load quickly."""

from typing import Literal

from pydantic import Field

from wearable2mqtt.config.fields import Seconds, Section

MAX_SPEED = 100_000
BAND_RATE_HZ, STRAP_RATE_HZ = 50.0, 200.0

SceneName = Literal[
    "on_table",
    "on_charger",
    "put_on",
    "walk",
    "rest",
    "double_twist",
    "shake",
    "fall",
    "lie_still",
    "get_up",
    "sleep",
    "wake",
    "take_off",
]


class Scene(Section):
    name: SceneName
    duration: Seconds = Field(ge=1, description="In the wearer's time.")
    speed: float = Field(default=1.0, ge=1, le=MAX_SPEED, description="Times the device's own speed.")


_DEMO: tuple[tuple[SceneName, float, float], ...] = (
    ("put_on", 8, 4),
    ("walk", 45, 7),
    ("rest", 70, 8),
    ("double_twist", 6, 1.5),
    ("walk", 20, 10),
    ("fall", 8, 2),
    ("lie_still", 65, 10),
    ("get_up", 5, 5),
    ("walk", 30, 10),
    ("sleep", 2400, 160),
    ("wake", 120, 60),
    ("walk", 240, 80),
    ("take_off", 8, 8),
    ("on_table", 420, 100),
)


def demo_script() -> list[Scene]:
    """About a minute of real time."""
    return [Scene(name=name, duration=duration_s, speed=speed) for name, duration_s, speed in _DEMO]
