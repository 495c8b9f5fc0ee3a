"""What the watch says, and the letters that its font has."""

import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

from wearable2mqtt.config.fields import Section

LONGEST_TEXT = 48
LONGEST_NAME = 20
_LOOKALIKES = str.maketrans("ŁłĐđıŒœ‘’“”–", "LlDdiOo''\"\"-")


def for_the_font(text: str) -> str | None:
    """The text in Latin-1, where other Latin letters lose their accents. None if it is in another script."""
    letters = []
    for letter in unicodedata.normalize("NFC", " ".join(text.split())).translate(_LOOKALIKES):
        plain = letter if letter <= "\xff" else unicodedata.normalize("NFKD", letter)
        letters += [part for part in plain if not unicodedata.combining(part)]
    return "".join(letters) if all(each <= "\xff" and each.isprintable() for each in letters) else None


def _drawable(text: str) -> str:
    if not (drawable := for_the_font(text)):
        raise ValueError("the watch's font has only Latin letters")
    return drawable


Text = Annotated[str, Field(min_length=1, max_length=LONGEST_TEXT), AfterValidator(_drawable)]


class Texts(Section):
    ask: Text = "Are you OK?"
    fine: Text = "I am OK"
    confirm: Text = "Tap here if you are OK"
    calling: Text = "Calling for help"
    kept: Text = "Help is NOT called yet"
    called: Text = "Help is called"
    coming: Text = "Help is coming"
    coming_by: Text = "{name} is coming"
    out_of_range: Text = "Out of range"

    def who_is_coming(self, name: str | None) -> str | None:
        """None if there is no name that the watch can show."""
        drawable = for_the_font((name or "")[:LONGEST_NAME])
        return self.coming_by.replace("{name}", drawable) if drawable else None
