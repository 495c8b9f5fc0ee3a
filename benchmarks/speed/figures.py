"""A measured figure and its target."""

from typing import NamedTuple


class Figure(NamedTuple):
    what: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_most is None or self.value <= self.at_most) and (
            self.at_least is None or self.value >= self.at_least
        )

    def __str__(self) -> str:
        value = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        limits = {"at most": self.at_most, "at least": self.at_least}
        target = ", ".join(f"{words} {limit:,g}" for words, limit in limits.items() if limit is not None)
        verdict = f"{'met' if self.met else 'MISSED'}: {target}" if target else ""
        return f"  {self.what:58}{value:>10} {self.unit:18}{verdict}".rstrip()
