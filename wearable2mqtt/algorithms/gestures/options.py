"""What a user may choose about gestures."""

from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.errors import InputError

BUILTIN_GESTURES: tuple[str, ...] = ("double_twist", "shake")

FINGER_GESTURES: dict[str, str] = {
    "close_hand": "make a fist, and let go",
    "open_hand": "spread all fingers wide, and let go",
    "hand_up": "bend the hand up at the wrist, and back",
    "hand_down": "bend the hand down at the wrist, and back",
    "rub_down": "rub the thumb down along the fingers",
    "index_flick": "flick the index finger off the thumb",
    "middle_ring_click": "tap the middle and ring fingers on the thumb",
    "pinch": "press the index finger and thumb together, and let go",
    "pull_fingers": "pull four fingers in towards the palm, and let go",
    "push_fingers": "push four fingers out, and let go",
}
"""FinDroidHR's ten: the suggested vocabulary for an optical sensor."""

MAX_GESTURES = 64
MAX_EXAMPLES = 1000
MAX_NAME_CHARS = 64
LEAST_REPEATS, MOST_REPEATS = 2, 20
MAX_ORDINARY_STAGE_S = 50
"""Bounded by the streams' history."""
MAX_TRY_OUT_S = 300


@dataclass(frozen=True)
class GestureOptions:
    builtin: tuple[str, ...] = ()
    """Built-in gestures to report even though no rule names them."""
    min_confidence: float = 0.5
    """Lower finds more gestures, and more false ones."""
    armed_only: bool = False
    """An optical model asks for the PPG only while armed."""
    dial: tuple[str, ...] = ()
    """Gestures that open the dial even though no rule names them."""
    reverse_dial: bool = False
    forearm_axis: Literal["x", "y", "z"] | None = None
    """The device's axis along the arm. Otherwise a double twist shows it, and until then it is x."""

    def __post_init__(self) -> None:
        if unknown := [name for name in self.builtin if name not in BUILTIN_GESTURES]:
            raise ValueError(f"{unknown[0]!r} is not built in; choose from {', '.join(BUILTIN_GESTURES)}")
        if not 0 < self.min_confidence <= 1:
            raise ValueError("min_confidence must be above 0 and at most 1")


def folded(name: str) -> str:
    """Gesture names are compared without regard to letter case or spacing."""
    return " ".join(name.split()).casefold()


def check_size(gestures: int, examples: int) -> None:
    if gestures > MAX_GESTURES:
        raise InputError(f"{gestures} gestures are more than the limit of {MAX_GESTURES}")
    if examples > MAX_EXAMPLES:
        raise InputError(
            f"{examples} examples are more than the limit of {MAX_EXAMPLES}; five of each will do"
        )


def checked_name(name: object) -> str:
    """A gesture's name is the user's own text, on one line."""
    if not isinstance(name, str) or not (name := " ".join(name.split())):
        raise InputError("a gesture needs a name, as text")
    if len(name) > MAX_NAME_CHARS:
        raise InputError(f"the name {name[:20]!r}... is longer than the limit of {MAX_NAME_CHARS} characters")
    if any(
        ord(letter) < 0x20 or 0x7F <= ord(letter) < 0xA0 or 0xD800 <= ord(letter) < 0xE000 for letter in name
    ):
        raise InputError(f"the name {name!r} holds a character that cannot be shown")
    return name
