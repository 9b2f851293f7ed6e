"""Hand jobs to our own workers or to any executor, and collect their results."""

import math
import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import CancelledError, Future, as_completed
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from multiprocessing.connection import Connection
from threading import RLock, Thread
from time import perf_counter
from typing import Any, TypeVar

import loky
from tqdm import tqdm

from ..inputs.checks import checked_count

Key = TypeVar("Key")
Result = TypeVar("Result")
Jobs = Mapping[Key, tuple[Any, ...]]  # the arguments of each job
PROCESS_START_SECONDS = 3.0  # about twice what a worker takes to import mimobc
# loky would take a worker that grows by 300 MB for a leak, restart it, and warn.
_NO_RESTARTS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18"}
_BARS_IN_A_LOG = 10
in_worker: ContextVar[bool] = ContextVar("in_worker", default=False)


def progress_bar(total: int, unit: str, *, shown: bool, **options: Any) -> tqdm:
    """Return a progress bar.

    A log or a notebook keeps every bar that is drawn, so it gets only a few.
    """
    if not (sys.stderr and sys.stderr.isatty()):
        step = math.ceil(total / _BARS_IN_A_LOG)
        options |= {"miniters": step, "maxinterval": math.inf}
    return tqdm(total=total, unit=unit, disable=not shown, **options)


def completed(
    work: Callable[..., Result], jobs: Jobs[Key], executor: Any, workers: int | None
) -> Generator[tuple[Key, Result], None, None]:
    """Yield each job's key and result, as it finishes. Closing this cancels the rest.

    `executor` is one of `concurrent.futures`, a Dask client, or None for new processes.
    """
    if executor is not None:
        yield from _on_executor(work, jobs, executor)
        return
    count = min(_worker_count(workers), len(jobs))
    # Our workers fill the cores already, and Python allows a daemon no children.
    if not count or in_worker.get() or multiprocessing.current_process().daemon:
        yield from ((key, work(*job)) for key, job in jobs.items())
        return
    lifeline, held_end = multiprocessing.Pipe(duplex=False)
    pool = loky.ProcessPoolExecutor(
        count, initializer=_set_up_worker, initargs=(lifeline,), env=_NO_RESTARTS
    )
    with lifeline, held_end:
        try:
            futures = {pool.submit(work, *job): key for key, job in jobs.items()}
            yield from _results(futures)
            pool.shutdown()
        finally:
            pool.shutdown(kill_workers=True)


def _set_up_worker(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it is killed. loky does neither."""

    def end_with_parent() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()  # nothing is sent, so this waits until the parent is gone
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    tqdm.set_lock(RLock())  # its own kind of lock would outlive an ended worker
    Thread(target=end_with_parent, daemon=True).start()


def _on_executor(
    work: Callable[..., Result], jobs: Jobs[Key], executor: Any
) -> Iterator[tuple[Key, Result]]:
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()
    if not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures executor or a Dask client; "
            f"got {executor!r}"
        )
    # By default Dask runs equal calls only once, even if they draw random numbers.
    is_dask = type(executor).__module__.startswith("distributed.")
    options = {"pure": False} if is_dask else {}
    futures = {}
    try:
        for key, job in jobs.items():
            futures[executor.submit(work, *job, **options)] = key
        yield from _results(futures)
    except CancelledError:
        raise ConnectionError(
            "the executor dropped its work, as when a scheduler dies; repeat the call, "
            "or run the sweep again, which keeps its stored points"
        ) from None
    finally:
        for future in futures:
            future.cancel()


def _results(futures: dict[Future[Result], Key]) -> Iterator[tuple[Key, Result]]:
    """Yield each key and result. Before an error, yield all that have finished."""
    for future in as_completed(futures):
        if future.cancelled() or future.exception():
            for other, key in futures.items():
                if other.done() and not (other.cancelled() or other.exception()):
                    yield key, other.result()
        yield futures.pop(future), future.result()


def _worker_count(workers: int | None) -> int:
    return loky.cpu_count() if workers is None else checked_count("workers", workers)


def completed_here_first(
    work_here: Callable[..., Result],
    work_elsewhere: Callable[..., Result],
    jobs: Jobs[Key],
    workers: int | None,
) -> Generator[tuple[Key, Result], None, None]:
    """Yield each job's key and result, from this process until new ones would pay."""
    count, left, began = _worker_count(workers), dict(jobs), perf_counter()
    for done, key in enumerate(jobs, start=1):
        yield key, work_here(*left.pop(key))
        seconds_left = (perf_counter() - began) / done * len(left)
        if (
            left
            and seconds_left * (1 - 1 / min(count, len(left))) > PROCESS_START_SECONDS
        ):
            yield from completed(work_elsewhere, left, None, count)
            return


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Let the solvers use only one thread, since a worker shares the cores."""
    token = in_worker.set(True)
    try:
        yield
    finally:
        in_worker.reset(token)
