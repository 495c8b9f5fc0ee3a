"""What a user may choose about wear."""

from dataclasses import dataclass


@dataclass(frozen=True)
class WearOptions:
    learn: bool = True
