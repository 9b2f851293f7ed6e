"""How many cores a run may use, and independent jobs on them or on any executor."""

import math
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Mapping
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from multiprocessing.context import SpawnContext, SpawnProcess
from pathlib import Path, PurePosixPath
from queue import Empty, SimpleQueue
from time import perf_counter
from types import ModuleType
from typing import Any, TypeVar

from tqdm import tqdm

from .inputs.checks import checked_count
from .numerics import controlled_numerics

Key = TypeVar("Key")
Result = TypeVar("Result")
Jobs = Mapping[Key, tuple[Any, ...]]  # the arguments of each job
PROCESS_START_SECONDS = 3.0  # about twice what a worker takes to import mimobc
# On Windows before Python 3.14, Ctrl-C is noticed only when a wait has ended.
_LONGEST_WAIT_SECONDS = 0.1
_MOST_WINDOWS_WORKERS = 61  # ProcessPoolExecutor refuses more
_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_ROOT = Path("/sys/fs/cgroup")
_VARIABLES = ("SLURM_CPUS_PER_TASK", "PYTHON_CPU_COUNT")
_starting = threading.Lock()


def worker_count(workers: int | None) -> int:
    """As many as were asked for, or one per core."""
    return core_count() if workers is None else checked_count("workers", workers)


def result_of(future: Future[Result]) -> Result:
    """`future.result()`, in a way that Ctrl-C can interrupt on every system."""
    while not future.done():
        wait([future], timeout=_LONGEST_WAIT_SECONDS)
    return future.result()


def _as_completed(futures: Collection[Future[Result]]) -> Iterator[Future[Result]]:
    """Likewise for `concurrent.futures.as_completed`."""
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
    """Each job's key and result, as it finishes. Closing this cancels the rest.

    `executor` is one of `concurrent.futures`, a Dask client, or None for new processes.
    """
    pending: dict[Future[Result], Key] = {}

    def run_on(pool: Executor) -> Iterator[tuple[Key, Result]]:
        for key, job in jobs.items():
            pending[pool.submit(work, *job)] = key
        for future in _as_completed(pending):
            yield pending.pop(future), future.result()

    if executor is None:  # our own workers are ended, so nothing is left to cancel
        with _local_pool(worker_count(workers)) as pool:
            yield from run_on(pool)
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
    """The same in this process, until the jobs so far show that new ones would pay."""
    count, left, began = worker_count(workers), dict(jobs), perf_counter()
    if multiprocessing.current_process().daemon:  # such a process may not start others
        count = 1
    for done, key in enumerate(jobs, start=1):
        yield key, work_here(*left.pop(key))
        seconds_left = (perf_counter() - began) / done * len(left)
        if (
            left
            and seconds_left * (1 - 1 / min(count, len(left))) > PROCESS_START_SECONDS
        ):
            yield from completed(work_elsewhere, left, None, count)
            return


class _Worker(SpawnProcess):
    def start(self) -> None:
        """Hide the user's script, which a worker would otherwise run again."""
        with _starting, _ctrl_c_held_back():
            script = sys.modules["__main__"]
            sys.modules["__main__"] = ModuleType("__main__")
            try:
                super().start()
            finally:
                sys.modules["__main__"] = script


@contextmanager
def _ctrl_c_held_back() -> Iterator[None]:
    """A new worker inherits this, and so prints no traceback while it still imports."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _local_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """After an error or Ctrl-C, its workers are ended without a wait for their jobs."""
    if sys.platform == "win32":
        workers = min(workers, _MOST_WINDOWS_WORKERS)
    started: list[_Worker] = []

    def new_worker(**arguments: Any) -> _Worker:
        started.append(_Worker(**arguments))
        return started[-1]

    context: Any = SpawnContext()  # a fork can hang under Jupyter
    context.Process = new_worker
    with ProcessPoolExecutor(workers, context, initializer=_set_up_worker) as pool:
        try:
            yield pool
        except BaseException:
            for worker in started:
                if worker.is_alive():
                    worker.terminate()
            raise


def _set_up_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent deals with Ctrl-C
    tqdm.set_lock(threading.RLock())  # its own kind of lock outlives an ended worker
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """Otherwise a killed program would leave its workers waiting for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def on_all_cores(
    function: Callable[..., Result], calls: Iterable[dict[str, Any]]
) -> list[Result]:
    """`[function(**call) for call in calls]`, with one process for each core."""
    jobs = {index: (function, call) for index, call in enumerate(calls)}
    found = dict(completed(_on_one_thread, jobs, None, None))
    return [found[index] for index in jobs]


def _on_one_thread(function: Callable[..., Result], call: dict[str, Any]) -> Result:
    with controlled_numerics():
        return function(**call)


def core_count() -> int:
    """The least of what the machine, the cgroups and the environment allow."""
    counts = [os.cpu_count() or 1, *_cgroup_quotas()]
    if hasattr(os, "sched_getaffinity"):
        counts[0] = len(os.sched_getaffinity(0))
    for name in _VARIABLES:
        with suppress(ValueError):  # unset, or a word such as Python's "default"
            counts.append(int(os.environ.get(name, "")))
    return min(count for count in counts if count > 0)


def _cgroup_quotas() -> Iterator[int]:
    """In whole cores, rounded up. Version 1 gives a negative number for no quota."""
    for folder in _cgroup_folders():
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # version 2 says "max" for no quota
                text = b" ".join((folder / name).read_bytes() for name in names)
                quota, period = map(int, text.split())
                yield math.ceil(quota / period)


def _cgroup_folders() -> Iterator[Path]:
    """Of this process's cgroup, and of all above it.

    joblib's `cpu_count` reads only the top one. That finds a container's quota, but
    not one that systemd or a batch system has set.
    """
    try:
        lines = os.fsdecode(_OWN_CGROUPS.read_bytes()).splitlines()
    except OSError:  # not Linux
        return
    for line in lines:
        _, controllers, name = line.split(":", 2)
        if not controllers or "cpu" in controllers.split(","):
            top = _CGROUP_ROOT / "cpu" if controllers else _CGROUP_ROOT
            own = PurePosixPath(name.lstrip("/"))
            yield from (top / group for group in (own, *own.parents))
