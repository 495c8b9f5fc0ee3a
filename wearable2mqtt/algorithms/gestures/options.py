"""What a user may choose about gestures."""

from dataclasses import dataclass


@dataclass(frozen=True)
class GestureOptions:
    builtin: tuple[str, ...] = ()


BUILTIN_GESTURES: tuple[str, ...] = ("double_twist", "shake")
