"""Questions on the terminal. Unattended, each takes its default, and a bad answer is an error."""

import sys
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import typer
from pydantic import TypeAdapter, ValidationError

from wearable2mqtt.config.loading import explain
from wearable2mqtt.errors import InputError

T = TypeVar("T")


def validated(kind: Any, value: Any) -> Any:
    """As the settings file would read it."""
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        raise InputError(explain(error)[1]) from None


class Dialogue:
    def __init__(self, *, unattended: bool) -> None:
        self.unattended = unattended

    def ask(
        self,
        question: str,
        read: Callable[[str], T],
        *,
        default: str = "",
        given: str | None = None,
        hidden: bool = False,
    ) -> T:
        """Until `read` takes the answer. `given` is one from the command line."""
        if given is not None or self.unattended:
            return read(_text(default if given is None else given))
        while True:
            answer = _prompt(question, default, hidden)
            try:
                return read(_text(answer if hidden else answer.strip()))
            except InputError as error:
                print(f"  That will not do: {error}.")

    def confirm(self, question: str, *, default: bool) -> bool:
        def read(answer: str) -> bool:
            if answer.lower() not in ("y", "yes", "n", "no"):
                raise InputError("answer yes or no")
            return answer.lower().startswith("y")

        return self.ask(question, read, default="yes" if default else "no")

    def choose(self, question: str, options: Sequence[str], *, several: bool = False) -> list[int]:
        """The places in `options` of what was chosen."""

        def read(answer: str) -> list[int]:
            numbers = [str(number + 1) for number in range(len(options))]
            chosen = answer.replace(",", " ").split()
            if not chosen or not set(chosen) <= set(numbers) or (len(chosen) > 1 and not several):
                raise InputError(f"give {'numbers' if several else 'a number'} from 1 to {len(options)}")
            return [numbers.index(number) for number in chosen]

        print(f"\n{question}")
        for number, option in enumerate(options, 1):
            print(f"  {number}. {option}")
        return self.ask("One or more numbers" if several else "Number", read, default="1")


def _prompt(question: str, default: str, hidden: bool) -> str:
    try:
        return str(
            typer.prompt(
                question, default, hide_input=hidden and sys.stdin.isatty(), show_default=bool(default)
            )
        )
    except typer.Abort:
        advice = "" if sys.stdin.isatty() else "; without a terminal, give --yes"
        print()
        raise InputError(f"stopped, and nothing was changed{advice}") from None
    except UnicodeDecodeError:
        raise InputError("the terminal sent text that is not UTF-8; check its settings") from None


def _text(answer: str) -> str:
    try:
        answer.encode()
    except UnicodeEncodeError:
        raise InputError("this text is not UTF-8; check the terminal's settings") from None
    return answer
