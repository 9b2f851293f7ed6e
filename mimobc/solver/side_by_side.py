"""Independent starts on threads. The kernel releases the GIL, so they share the cores.

Each start does the same arithmetic on any thread, so results ignore their number.
"""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from threading import Event
from typing import TypeVar

from ..core.numerics import controlled_numerics, in_worker
from ..core.problem import Problem

Item = TypeVar("Item")
Result = TypeVar("Result")
_MOST_THREADS = 4  # beyond, they queue for the GIL
_LEAST_ENTRIES = 20_000  # of all channels; a smaller pass is mostly Python
_cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)


def thread_count() -> int:
    """MIMOBC_THREADS, or else the cores at hand; one in a sweep's worker."""
    if in_worker.get():
        return 1
    if given := os.environ.get("MIMOBC_THREADS", "").strip():
        if not given.isdecimal() or int(given) < 1:
            raise ValueError(
                f"MIMOBC_THREADS must be a whole number, at least 1; got {given!r}"
            )
        return int(given)
    if hasattr(os, "sched_getaffinity"):
        return min(len(os.sched_getaffinity(0)), _MOST_THREADS)
    return min(os.cpu_count() or 1, _MOST_THREADS)


def has_long_passes(problem: Problem) -> bool:
    """Whether a pass takes longer than the Python around it."""
    return sum(user.size for user in problem.channels) >= _LEAST_ENTRIES


def side_by_side(
    work: Callable[[Item], Result], items: Iterable[Item], problem: Problem
) -> list[Result]:
    """`map`, on several threads if passes over this problem are long enough to gain."""
    items = list(items)
    threads = min(thread_count(), len(items))
    if threads < 2 or not has_long_passes(problem):
        return list(map(work, items))
    cancelled = Event()

    @controlled_numerics()
    def guarded(item: Item) -> Result:
        _cancelled.set(cancelled)
        stop_if_cancelled()
        return work(item)

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(copy_context().run, guarded, item) for item in items]
            return [future.result() for future in futures]
        finally:
            cancelled.set()


def stop_if_cancelled() -> None:
    """Called at each pass, so that Ctrl-C need not wait for a start to end."""
    if (cancelled := _cancelled.get()) and cancelled.is_set():
        raise CancelledError


def leaders(
    entrants: Sequence[Item], cost: Callable[[Item], float], margin: float, places: int
) -> list[Item]:
    """The best few, as far as they are within `margin` of the very best."""
    ranked = sorted(entrants, key=cost)[:places]
    return [item for item in ranked if not cost(item) > cost(ranked[0]) + margin]
