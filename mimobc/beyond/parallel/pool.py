"""A pool of loky's processes that ends cleanly: after Ctrl-C, and with its program.

loky can send a function that a notebook defines, and does not run the user's script
again.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection

from tqdm import tqdm

# loky would take a worker that grows by 300 MB for a leak, restart it, and warn.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}


@contextmanager
def local_pool(workers: int) -> Iterator[Executor]:
    """Yield a pool of new processes.

    After an error or Ctrl-C, they are ended without a wait for their jobs.
    """
    import loky  # here, since most calls start no process

    lifeline, held_end = multiprocessing.Pipe(duplex=False)
    with lifeline, held_end, ExitStack() as stack:
        with _postponed(signal.SIGINT), _postponed(signal.SIGTERM), _ctrl_c_blocked():
            pool = loky.ProcessPoolExecutor(
                workers,
                initializer=_set_up_worker,
                initargs=(lifeline,),
                env=_NO_RESTARTS,
            )
            stack.callback(pool.shutdown, kill_workers=True)
            pool.submit(int)  # the first job starts all workers
        yield pool
        pool.shutdown()


@contextmanager
def _postponed(stop: signal.Signals) -> Iterator[None]:
    """Hold a signal back, since a worker whose start is cut short prints an error."""
    handler, received = signal.getsignal(stop), []
    if not callable(handler) or threading.current_thread() != threading.main_thread():
        yield
        return
    signal.signal(stop, lambda number, _: received.append(number))
    try:
        yield
    finally:
        signal.signal(stop, handler)
        if received:
            signal.raise_signal(stop)


@contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """Block Ctrl-C, so that a new worker inherits that while it still imports."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    resource_tracker.ensure_running()  # first, since its start lifts the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _set_up_worker(lifeline: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent deals with Ctrl-C
    tqdm.set_lock(threading.RLock())  # its own kind of lock outlives an ended worker
    threading.Thread(target=_exit_with_parent, args=[lifeline], daemon=True).start()


def _exit_with_parent(lifeline: Connection) -> None:
    """End this worker when its parent ends, or it would wait for ever."""
    with suppress(EOFError, OSError):
        lifeline.recv()  # nothing is sent, so this ends when the parent's end closes
    os._exit(1)
