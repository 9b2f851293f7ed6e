"""SIGTERM, with which a batch system ends a job, stops the command as Ctrl-C does."""

import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor
from contextlib import contextmanager


@contextmanager
def sigterm_as_ctrl_c() -> Iterator[list[int]]:
    """Let SIGTERM raise KeyboardInterrupt, and yield a list of the signals that came.

    It is raised only once, and not while the run is already stopping, or it would cut
    the saving short. The signal often comes twice, or reaches the workers first.
    """
    received: list[int] = []

    def interrupt(number: int, _: object) -> None:
        is_stopping = isinstance(sys.exception(), BrokenExecutor | KeyboardInterrupt)
        received.append(number)
        if len(received) == 1 and not is_stopping:
            raise KeyboardInterrupt

    is_taken = signal.getsignal(signal.SIGTERM) != signal.SIG_DFL
    if is_taken or threading.current_thread() != threading.main_thread():
        yield received
        return
    signal.signal(signal.SIGTERM, interrupt)
    try:
        yield received
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
