"""Options that take one of a few words, in any letter case."""

from typing import Annotated, TypeVar

import typer

from wearable2mqtt.algorithms.names import PLACEMENTS
from wearable2mqtt.errors import InputError

Choice = TypeVar("Choice", bound=str)

PlacementOption = Annotated[
    str,
    typer.Option(
        metavar="PLACE", help=f"Where another program's file was recorded: {', '.join(PLACEMENTS)}."
    ),
]


def one_of(choices: tuple[Choice, ...], given: str, option: str) -> Choice:
    for choice in choices:
        if choice == given.strip().lower():
            return choice
    raise InputError(f"{option}: {given!r} is not one of {', '.join(choices)}")
