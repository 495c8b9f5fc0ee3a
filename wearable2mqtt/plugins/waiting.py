"""Waiting: for a flag, and between attempts."""

import asyncio
from collections.abc import Iterator


def pauses_s(first_s: float, longest_s: float) -> Iterator[float]:
    """Pauses that double up to a limit."""
    while True:
        yield first_s
        first_s = min(2 * first_s, longest_s)


async def wait_for_flag(flag: asyncio.Event, timeout_s: float | None) -> None:
    """Until it is set, or the time is up; then clear it."""
    try:
        async with asyncio.timeout(timeout_s):
            await flag.wait()
    except TimeoutError:
        pass
    flag.clear()
