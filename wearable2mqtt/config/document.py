"""A settings file as plain values that remember their lines. YAML 1.2, in any usual encoding."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError
from ruamel.yaml.nodes import MappingNode, Node, SequenceNode

from wearable2mqtt.config.fields import Unquoted
from wearable2mqtt.errors import InputError
from wearable2mqtt.text_encoding import wide_encoding

MAX_FILE_BYTES = 256 * 1024
MAX_VALUES = 50_000
MAX_DEPTH = 30

KeyPath = tuple[str | int, ...]


# A run of accented letters means another alphabet; the second form is UTF-8 among stray bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{3}|[\xc2\xc3][\x80-\xbf]")


class WrittenFloat(float):
    """A number that remembers its spelling, in case it is a password such as 1.50."""

    text: str


@dataclass(frozen=True)
class SecretReference:
    """`!secret NAME`, still to be looked up."""

    name: str


@dataclass
class Document:
    path: Path
    values: dict[str, Any] = field(default_factory=dict)
    lines: dict[KeyPath, int] = field(default_factory=dict)
    from_environment: set[KeyPath] = field(default_factory=set)

    def error(self, keys: KeyPath, message: str) -> InputError:
        """An error at the line of `keys`, or of its nearest parent that is in the file."""
        line = next((self.lines[keys[:n]] for n in range(len(keys), 0, -1) if keys[:n] in self.lines), None)
        place = f"{self.path}, line {line}" if line else str(self.path)
        if any(keys[:length] in self.from_environment for length in range(len(keys) + 1)):
            place = "the environment"
        return InputError(f"{place}: {dotted(keys)}: {message}" if keys else f"{place}: {message}")


def dotted(keys: KeyPath) -> str:
    keys = tuple(key for key in keys if not isinstance(key, Unquoted))
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key[:80]}" for key in keys).removeprefix(".")


def read_document(path: Path) -> Document:
    text, document = _read_text(path), Document(path)
    try:
        root = YAML(typ="safe", pure=True).compose(text)
    except MarkedYAMLError as error:
        raise _syntax_error(path, text, error) from None
    except (YAMLError, RecursionError, AssertionError) as error:
        raise InputError(f"{path}: this is not a YAML text file ({str(error).splitlines()[0]})") from None
    if not isinstance(root, MappingNode):
        raise InputError(f"{path}: expected settings such as `wearers:`; `wearable2mqtt init` writes them")
    document.values = _convert(root, (), document)
    return document


def _read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file; give --config, or run `wearable2mqtt init`") from None
    except PermissionError:
        raise InputError(f"{path}: no permission to read it; try sudo") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{path}: a settings file may have at most {MAX_FILE_BYTES // 1024} KiB")
    for encoding in [wide] if (wide := wide_encoding(data)) else ["utf-8-sig", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            _refuse_other_code_pages(path, data)
        text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a\0")
        text = re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text)
        # Text copied from a web page is often indented with no-break spaces.
        return re.sub(r"(?m)^[ \xa0]+|[:-]\xa0", lambda found: found[0].replace("\xa0", " "), text)
    raise InputError(f"{path}: its text encoding is unknown; save it as UTF-8")


def _refuse_other_code_pages(path: Path, data: bytes) -> None:
    """Windows-1252 decodes nearly anything, so look for what Western text does not hold."""
    for number, line in enumerate(data.splitlines(), 1):
        if _NOT_WESTERN.search(line.partition(b" #")[0]) and not line.lstrip().startswith(b"#"):
            raise InputError(f"{path}, line {number}: its text encoding is unclear; save the file as UTF-8")


def _syntax_error(path: Path, text: str, error: MarkedYAMLError) -> InputError:
    """The parser's own message would quote the line, which may hold a password."""
    lines = text.split("\n")
    index = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if "\t" in lines[index]:
        return InputError(f"{path}, line {index + 1}: this line has a tab; YAML needs spaces")
    begun = f" in what begins on line {error.context_mark.line + 1}" if error.context_mark else ""
    problem = re.sub(r"(alias|handle) .*", r"\1", error.problem or "a syntax error")
    advice = "check the indentation, and put quotes around text that holds any of : # { } [ ] * & ! % @"
    return InputError(f"{path}, line {index + 1}: {problem}{begun}; {advice}")


def _convert(node: Node, keys: KeyPath, document: Document) -> Any:
    document.lines.setdefault(keys, node.start_mark.line + 1)
    if len(keys) > MAX_DEPTH or len(document.lines) > MAX_VALUES:
        raise document.error((), f"settings may have at most {MAX_VALUES} values, {MAX_DEPTH} levels deep")
    if isinstance(node, MappingNode):
        return _convert_mapping(node, keys, document)
    if isinstance(node, SequenceNode):
        return [_convert(item, (*keys, index), document) for index, item in enumerate(node.value)]
    tag = str(node.tag)
    if tag == "!secret":
        return SecretReference(node.value)
    if not tag.startswith("tag:yaml.org"):
        raise document.error(keys, "a value that starts with ! needs quotes, unless it is `!secret NAME`")
    return _scalar(tag.rpartition(":")[2], node.value)


def _convert_mapping(node: MappingNode, keys: KeyPath, document: Document) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key_node, value_node in node.value:
        key, line = key_node.value, key_node.start_mark.line + 1
        if not isinstance(key, str):
            raise document.error(keys, "a value that starts with { or [ needs quotes if it is text")
        first_line, document.lines[*keys, key] = document.lines.get((*keys, key)), line
        if key in mapping:
            raise document.error((*keys, key), f"duplicate key, already on line {first_line}; keep one")
        mapping[key] = _convert(value_node, (*keys, key), document)
        if isinstance(mapping[key], dict) and list(mapping[key].values()) == [None] and value_node.flow_style:
            # An unquoted {placeholder} is, to YAML, a mapping with one empty key.
            mapping[key] = f"{{{next(iter(mapping[key]))}}}"
    merged = mapping.pop("<<", [])
    for defaults in merged if isinstance(merged, list) else [merged]:
        if not isinstance(defaults, dict):
            raise document.error((*keys, "<<"), "only keys with values can be merged")
        mapping = defaults | mapping
    return mapping


def _scalar(kind: str, text: str) -> Any:
    if kind == "null":
        return None
    if kind == "bool":
        return text.lower() == "true"
    # Other spellings, such as 0123 or 0x1f, stay text: a numeric setting still reads what is a number.
    if kind == "int" and re.fullmatch(r"0|-?[1-9][0-9]{0,30}", text):
        return int(text)
    if kind == "float" and re.fullmatch(r"-?[0-9]{1,30}\.[0-9]+", text):
        number = WrittenFloat(text)
        number.text = text
        return number
    return text
