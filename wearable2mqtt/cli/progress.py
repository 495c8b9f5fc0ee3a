"""A progress bar and warnings for commands that read files. Both go to stderr."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager


def warn(message: str) -> None:
    print(f"wearable2mqtt: warning: {message}", file=sys.stderr)


@contextmanager
def progress_bar(label: str, *, printing: bool = False) -> Iterator[Callable[[float], None]]:
    """Gives a function to call with the share done. The bar shows on a terminal only, and then vanishes.

    A command that is `printing` results meanwhile gets no bar if those go to the terminal too.
    """
    if not sys.stderr.isatty() or (printing and sys.stdout.isatty()):
        yield lambda _: None
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(escape(label), total=1.0)
        yield lambda share: bar.update(task, completed=share)
