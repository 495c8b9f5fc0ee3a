"""What `doctor` finds, printed so that it can be pasted into a public bug report."""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

Level = Literal["ok", "note", "FAIL"]

_MASKS = (
    (r"(?<=://)[^\s'\"]+", "<masked>"),
    # The first half names only the maker.
    (r"(?i)(?<![0-9a-z])((?:[0-9a-f]{2}[:_-]){3})(?:[0-9a-f]{2}[:_-]){2}[0-9a-f]{2}\b", r"\1xx:xx:xx"),
    (r"\[[0-9a-fA-F]*:[0-9a-fA-F:.%\w]*\]", "<host>"),
    (r"\b(?!127\.)\d{1,3}(\.\d{1,3}){3}\b", "<host>"),
    (r"(?<=connect to )(?!127\.|<)\S+(?=:\d+)", "<host>"),
)


class Finding(NamedTuple):
    level: Level
    subject: str
    text: str
    fix: str | None = None


def masked(text: str, hosts: Iterable[str] = ()) -> str:
    """No finding quotes a password or a token. This hides addresses, and the URLs that could hold one."""
    for host in hosts:
        if host != "localhost" and not host.startswith("127."):
            text = re.sub(rf"(?<![\w.-]){re.escape(host)}(?=:\d)", "<host>", text)
    for pattern, mask in _MASKS:
        text = re.sub(pattern, mask, text)
    return "".join(c if c.isprintable() else " " for c in text)


class Report:
    def __init__(self) -> None:
        self.hosts: list[str] = []
        self.failures = 0

    def add(self, findings: Iterable[Finding]) -> None:
        for level, subject, text, fix in findings:
            self.failures += level == "FAIL"
            print(f"{level:4}  {subject:14}  {masked(text, self.hosts)}", flush=True)
            if fix:
                print(f"{'':22}Fix: {masked(fix, self.hosts)}", flush=True)
