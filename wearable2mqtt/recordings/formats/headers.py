"""What a column holds, going by its name."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from wearable2mqtt.recordings.formats.units import ACC_UNITS, GYRO_UNITS, TIME_UNITS, plain_unit

Quantity = Literal["time", "acc", "linear", "gravity", "gyro", "ppg", "hr", "rr", "other"]

_OTHER_UNITS = {"ut", "mt", "nt", "t", "gauss", "mgauss", "deg", "rad", "m/s", "uv", "lux", "hpa", "m"}
_BRACKETS = re.compile(r"[(\[{<](.*)[)\]}>]")
_ENDS_LIKE_AN_AXIS = re.compile(r"(gravity|accuracy|velocity|activity|intensity|quality|max|index|lux|hz)$")
_SHORT_NAMES: dict[str, Quantity] = {
    **dict.fromkeys(("a", "ac", "gf"), "acc"),
    **dict.fromkeys(("w", "as", "gy"), "gyro"),
    **dict.fromkeys(("m", "b", "h", "q", "v"), "other"),
}
# The first pattern that a name holds decides.
_MOTION_WORDS: dict[str, Quantity] = {
    r"magn|(^| )mag|compass|angle|euler|quat|orient|attitude|position|bias|drift|angular ?acc": "other",
    r"gyr|giro|rotation ?rate|angular|ang ?vel|omega|drehrate|winkelgeschw|гироскоп|陀螺|角速度": "gyro",
    r"(including|incl|with|mit|avec|con) ?g(rav|$| )|total ?acc": "acc",
    r"linear|lineal|lineair|lin ?acc|user ?acc|free ?acc|(without|no|ohne|sans|sin) ?g(rav|$| )": "linear",
    r"grav|schwerkraft": "gravity",
    r"acc|acel|beschleunig|versnelling|zrychl|przysp|g ?force|g ?sensor|ускорен|加速度|가속도": "acc",
    r"rotation|velocity": "other",
}
_OTHER_WORDS: dict[str, Quantity] = {
    r"error|confiden|quality|status|ambient|hrv|breath|resp|delta|diff|zone|ecg|eda|gsr|temp(?!s|o)": "other",
    r"(^| )(rri?s?|r r|ppi?|ibis?|nn|rr ?(data|intervals?)|(inter ?)?beat ?intervals?)( |$)|^interval$": "rr",
    r"(^| )(hr|bpm|puls|pulse( ?rate)?)( |$)|heart ?rate|herzfrequenz|cardia|^heart$": "hr",
    r"ppg|pleth|bvp|(^| )(green|red|ir|infrared|led)\d*( |$)": "ppg",
    r"time|stamp|epoc|elapsed|zeit|temps|tiempo|tempo|tijd|czas|время|时间|時間|date|datum|clock|unix|utc"
    r"|^(t|ts|cas|tid|s|secs?|seconds?|ms|millis|milliseconds|micros|nanos)$": "time",
}


@dataclass(frozen=True)
class Column:
    index: int
    name: str
    """Lower-case words, without the unit and the axis. The three columns of a vector share it."""
    quantity: Quantity | None = None
    axis: str = ""
    unit: str = ""


def words_of(text: str) -> list[str]:
    bare = "".join(c for c in unicodedata.normalize("NFKD", text.lower()) if not unicodedata.combining(c))
    return re.findall(r"[^\W_]+", unicodedata.normalize("NFC", bare))


def is_unit(text: str) -> bool:
    unit = plain_unit(text)
    return any(unit in known for known in (ACC_UNITS, GYRO_UNITS, TIME_UNITS, _OTHER_UNITS, ("bpm",)))


def read_header(index: int, text: str) -> Column:
    text, unit = _split_unit(text[:200])
    words, axis = _split_axis(words_of(text))
    name = " ".join(words)
    if not axis:
        by_unit: Quantity | None = "hr" if unit == "bpm" else None
        return Column(index, name, _first_match(_OTHER_WORDS, name) or by_unit, unit=unit)
    quantity = _first_match(_MOTION_WORDS, name) or _SHORT_NAMES.get(name)
    if unit in GYRO_UNITS:
        quantity = "other" if re.search("bias|drift", name) else "gyro"
    elif unit in _OTHER_UNITS and not (quantity == "gyro" and unit in ("deg", "rad")):
        quantity = "other"
    elif unit in ACC_UNITS and quantity is None:
        quantity = "acc"
    return Column(index, name, quantity, axis, unit)


def hint_in(file_name: str) -> Quantity | None:
    """What a file's name says that it holds. It counts only where the header says nothing."""
    name = " ".join(words_of(file_name))
    hints: dict[str, Quantity] = {
        r"magnet|(^| )magn?( |$)|orientation|compass": "other",
        r"gyro|(^| )gyr( |$)": "gyro",
        r"(?<!with)(?<!with )(?<!no )(?<!out )gravity": "gravity",
        r"(^| )acc|accel": "acc",
        r"ppg|bvp": "ppg",
        r"(^| )(rri?|ibi|ppi|hrv)( |$)": "rr",
        r"(^| )hr( |$)|heart ?rate": "hr",
    }
    found = {quantity for pattern, quantity in hints.items() if re.search(pattern, name)}
    return found.pop() if len(found) == 1 else None


def _first_match(patterns: dict[str, Quantity], name: str) -> Quantity | None:
    return next((quantity for pattern, quantity in patterns.items() if re.search(pattern, name)), None)


def _split_unit(text: str) -> tuple[str, str]:
    for bracket in reversed(list(re.finditer(r"[(\[{<]", text))):
        if (match := _BRACKETS.match(text, bracket.start())) and is_unit(match[1]):
            return text[: match.start()], plain_unit(match[1])
    for gap in re.finditer(r"(?: in)?[ _/]+", text, re.IGNORECASE):
        name, last = text[: gap.start()], text[gap.end() :]
        if (
            name
            and is_unit(last)
            and plain_unit(last) not in ("t", "m")
            and not name.lower().endswith("with")
        ):
            return name, plain_unit(last)
    return text, ""


def _split_axis(words: list[str]) -> tuple[list[str], str]:
    numbered = re.fullmatch(r"axis ?([123])", " ".join(words))
    if numbered:
        # ActiGraph's first axis is its Y.
        return ["acc"], "yxz"[int(numbered[1]) - 1]
    for at, word in enumerate(words):
        if word in ("x", "y", "z"):
            return words[:at] + words[at + 1 :], word
    for at, word in enumerate(words):
        match = re.fullmatch(r"(.+)([xyz])(\d*)", word)
        if match and not _ENDS_LIKE_AN_AXIS.search(word) and _names_motion(match[1]):
            return [*words[:at], match[1], *filter(None, [match[3]]), *words[at + 1 :]], match[2]
        if word[0] in "xyz" and (_names_motion(word[1:]) or word[1:].isdigit()):
            return [*words[:at], word[1:], *words[at + 1 :]], word[0]
    if len(words) > 1 and re.fullmatch(r"gf[xyz]", joined := "".join(words)):
        return ["gf"], joined[-1]
    return words, ""


def _names_motion(stem: str) -> bool:
    plain = stem in _SHORT_NAMES or stem in ("g", "axis", "value", "raw")
    return plain or _first_match(_MOTION_WORDS, stem) is not None
