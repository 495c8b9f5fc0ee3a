"""Holding another package's detector to its share of the event loop, even if it never returns."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from wearable2mqtt.algorithms.probation import TooSlow

LONGEST_S = 0.5
MOST_PROCESSOR_S = 0.1
"""Stricter, since a busy machine does not inflate it."""


def _interrupt(*_: object) -> None:
    raise TooSlow


@contextmanager
def time_limit() -> Iterator[None]:
    began_s = time.thread_time()
    if threading.current_thread() is not threading.main_thread():
        yield  # Only the main thread hears signals.
    else:
        handler = signal.signal(signal.SIGALRM, _interrupt)
        timer = signal.setitimer(signal.ITIMER_REAL, LONGEST_S, LONGEST_S)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, *timer)
            signal.signal(signal.SIGALRM, handler)
    if time.thread_time() - began_s > MOST_PROCESSOR_S:
        raise TooSlow
