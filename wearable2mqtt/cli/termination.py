"""Signals, for commands that have files to tidy up."""

import signal


def interrupt_on_termination() -> None:
    """Make SIGTERM and a closed terminal act like Ctrl-C, unless they are ignored, as under nohup."""
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, signal.default_int_handler)
