"""Hand jobs to our own workers or to any executor, and collect their results."""

import math
import multiprocessing
import os
import sys
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import Any, TypeVar

from tqdm import tqdm

from mimobc.plots.atomic import check_folder
from mimobc.plots.typed_text import typed_path

from ..numerics import controlled_numerics
from .cores import worker_count
from .kept import keep, kept
from .pool import local_pool

Key = TypeVar("Key")
Result = TypeVar("Result")
Jobs = Mapping[Key, tuple[Any, ...]]  # the arguments of each job
PROCESS_START_SECONDS = 3.0  # about twice what a worker takes to import mimobc
# On Windows before Python 3.14, Ctrl-C is noticed only when a wait has ended.
_LONGEST_WAIT_SECONDS = 0.1
_BAR_WIDTH = 64  # characters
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


def result_of(future: Future[Result]) -> Result:
    """Wait for the future's result, in a way that Ctrl-C interrupts on every system."""
    while not future.done():
        wait([future], timeout=_LONGEST_WAIT_SECONDS)
    return future.result()


def _as_completed(futures: Collection[Future[Result]]) -> Iterator[Future[Result]]:
    """Yield the futures as they finish, in a way that Ctrl-C can always interrupt."""
    finished: SimpleQueue[Future[Result]] = SimpleQueue()
    left = len(futures)
    for future in futures:
        future.add_done_callback(finished.put)
    while left:
        with suppress(Empty):
            yield finished.get(timeout=_LONGEST_WAIT_SECONDS)
            left -= 1


def completed(
    work: Callable[..., Result], jobs: Jobs[Key], executor: Any, workers: int | None
) -> Generator[tuple[Key, Result], None, None]:
    """Yield each job's key and result, as it finishes. Closing this cancels the rest.

    `executor` is one of `concurrent.futures`, a Dask client, or None for new processes.
    """
    pending: dict[Future[Result], Key] = {}

    def run_on(pool: Executor) -> Iterator[tuple[Key, Result]]:
        # By default Dask runs equal calls only once, even if they draw random numbers.
        is_dask = type(pool).__module__.startswith("distributed.")
        options: dict[str, Any] = {"pure": False} if is_dask else {}
        for key, job in jobs.items():
            pending[pool.submit(work, *job, **options)] = key
        for future in _as_completed(pending):
            yield pending.pop(future), future.result()

    if executor is None:  # our own workers are ended, so nothing is left to cancel
        count = min(worker_count(workers), len(jobs))
        if count and _may_start_workers():
            with local_pool(count) as pool:
                yield from run_on(pool)
        else:
            yield from ((key, work(*job)) for key, job in jobs.items())
        return
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor()
    if not hasattr(executor, "submit"):
        raise ValueError(
            "executor must be a concurrent.futures executor or a Dask client; "
            f"got {executor!r}"
        )
    try:
        yield from run_on(executor)
    except CancelledError:
        raise ConnectionError(
            "the executor dropped its work, as when a scheduler dies; repeat the call, "
            "or run the sweep again, which keeps its stored points"
        ) from None
    finally:
        for future in pending:
            future.cancel()


def completed_here_first(
    work_here: Callable[..., Result],
    work_elsewhere: Callable[..., Result],
    jobs: Jobs[Key],
    workers: int | None,
) -> Generator[tuple[Key, Result], None, None]:
    """Yield each job's key and result, from this process until new ones would pay."""
    count, left, began = worker_count(workers), dict(jobs), perf_counter()
    for done, key in enumerate(jobs, start=1):
        yield key, work_here(*left.pop(key))
        seconds_left = (perf_counter() - began) / done * len(left)
        if (
            left
            and seconds_left * (1 - 1 / min(count, len(left))) > PROCESS_START_SECONDS
        ):
            yield from completed(work_elsewhere, left, None, count)
            return


def on_all_cores(
    function: Callable[..., Result],
    calls: Iterable[dict[str, Any]],
    *,
    executor: Any = None,
    progress: bool = False,
    store: str | os.PathLike[str] | None = None,
    depends_on: Iterable[object] | None = None,
) -> list[Result]:
    """Return `[function(**call) for call in calls]`, with one process for each core.

    Args:
        function: It may be defined in a notebook, and runs on one thread.
        calls: The keyword arguments of each call.
        executor: A Dask client or a `concurrent.futures` executor, to use instead.
        progress: Whether to show a progress bar.
        store: A folder in which each result is kept as JSON, with None for NaN. It is
            used again only while the call, `function`, and all the values and code
            that it uses are the same.
        depends_on: For each call, further data that must be the same, such as what
            `function` reads from a file.

    Returns:
        The results, in the order of the calls.

    Raises:
        ValueError: The executor is not one. An error of `function` is passed on.
        ConnectionError: The executor dropped its work.
    """
    calls = list(calls)
    files = _files(typed_path(store), function, calls, depends_on) if store else []
    found = kept(files)
    jobs = {i: (function, call) for i, call in enumerate(calls) if i not in found}
    options = {"ncols": _BAR_WIDTH, "initial": len(found)}
    bar = progress_bar(len(calls), " calls", shown=progress, **options)
    with bar, closing(completed(_as_worker, jobs, executor, None)) as results:
        for index, result in results:
            found[index] = keep(files[index], calls[index], result) if files else result
            bar.update()
        # What stays in a notebook has no times, so that nbval can compare it.
        bar.bar_format = "{l_bar}{bar}| {n_fmt}/{total_fmt}"
    return [found[index] for index in range(len(calls))]


def _files(
    folder: Path,
    function: Callable[..., object],
    calls: list[dict[str, Any]],
    depends_on: Iterable[object] | None,
) -> list[Path]:
    """Return each call's file, whose name is a digest of all that its result needs."""
    from .fingerprint import fingerprints  # here, since it loads cloudpickle

    check_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    (code,) = fingerprints([function])
    further = [None] * len(calls) if depends_on is None else depends_on
    keys = fingerprints((code, *both) for both in zip(calls, further, strict=True))
    return [folder / f"{key}.json" for key in keys]


def _as_worker(function: Callable[..., Result], call: dict[str, Any]) -> Result:
    with controlled_numerics(), on_one_thread():
        return function(**call)


@contextmanager
def on_one_thread() -> Iterator[None]:
    """Let the solvers use only one thread, since a worker shares the cores."""
    token = in_worker.set(True)
    try:
        yield
    finally:
        in_worker.reset(token)


def _may_start_workers() -> bool:
    """Return whether this process is neither one of our workers nor a daemon.

    Our workers fill the cores already, and Python allows a daemon no children.
    """
    return not (in_worker.get() or multiprocessing.current_process().daemon)
