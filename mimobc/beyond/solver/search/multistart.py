"""Multistart: search from several random starts, and drop those that lag.

The problem is not convex, so starts end in different local optima. They run in rounds,
at ever tighter tolerances, and only the best of one round go on to the next.

The starts share the cores as threads, since the kernel releases the GIL. A start does
the same arithmetic on any thread, so the result does not depend on their number.
"""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from dataclasses import dataclass
from functools import partial
from threading import Event
from typing import TypeVar

import loky
import numpy as np

from ...errors import InfeasibleError
from ...inputs.problem import Problem
from ...numerics import controlled_numerics
from ...parallel.jobs import in_worker
from .stopping import SearchResult, log, logged_as

FIRST_ROUND_STEPS = 200  # over twice what a usual start takes
_TRIAL_STARTS = 3  # a start that fails is slow, and the next mostly fails alike
_MAX_THREADS = 4  # more would queue for the GIL
_LONG_PASS_ENTRIES = 20_000  # of all channels; a smaller pass is mostly Python

Result = TypeVar("Result")
Starts = dict[int, SearchResult]  # by their index
_cancelled: ContextVar[Event | None] = ContextVar("cancelled", default=None)


@dataclass(frozen=True)
class Round:
    """How each start goes on in one round, and which are kept after it."""

    advance: Callable[[SearchResult], SearchResult]
    keep: int = 1  # the best this many,
    keep_share: float = 0  # or this share of them if that is more,
    margin: float = np.inf  # as far as their cost is within this of the best
    only_prunes: bool = False  # if so, a single start skips the round


def feasible_starts(
    start: Callable[[int], SearchResult],
    count: int,
    problem: Problem,
    *,
    trials: int = _TRIAL_STARTS,
) -> Starts:
    """Call `start(index)` for each index, and keep those with no InfeasibleError.

    If the first `trials` all fail, the error with the largest fraction is raised.
    """
    found: Starts = {}
    errors: list[InfeasibleError] = []

    def attempt(index: int) -> None:
        try:
            found[index] = start(index)
        except InfeasibleError as error:
            log("ended: no feasible point, only %g of the targets", error.fraction)
            errors.append(error)

    on_threads(attempt, range(min(trials, count)), problem)
    if not found:
        raise max(errors, key=lambda error: error.fraction)
    on_threads(attempt, range(trials, count), problem)
    return dict(sorted(found.items()))


def race(starts: Starts, rounds: Iterable[Round], problem: Problem) -> SearchResult:
    """The start with the lowest cost after the last round."""
    for this_round in rounds:
        if len(starts) > 1 or not this_round.only_prunes:
            starts = _survivors(starts, this_round, problem)
    winner = min(starts, key=lambda index: starts[index].cost)
    log("start %d is the best", winner + 1)
    return starts[winner]


def _survivors(starts: Starts, rules: Round, problem: Problem) -> Starts:
    results = on_threads(lambda index: rules.advance(starts[index]), starts, problem)
    ended = dict(zip(starts, results, strict=True))
    ranking = sorted(ended, key=lambda index: ended[index].cost)
    places = max(rules.keep, round(rules.keep_share * len(ranking)))
    max_cost = ended[ranking[0]].cost + rules.margin
    survivors = {}
    for place, index in enumerate(ranking):
        if place >= places or ended[index].cost > max_cost:
            with logged_as(f"start {index + 1}"):
                log("dropped in place %d (%s)", place + 1, ended[index].stop_reason)
        else:
            survivors[index] = ended[index]
    return survivors


def on_threads(
    work: Callable[[int], Result], indices: Iterable[int], problem: Problem
) -> list[Result]:
    """Call `work(index)` for each start, on several threads if the passes are long."""

    def labelled(index: int) -> Result:
        with logged_as(f"start {index + 1}"):
            return work(index)

    indices = list(indices)
    threads = min(thread_count(), len(indices))
    if threads < 2 or not has_long_passes(problem):
        return [labelled(index) for index in indices]
    cancelled = Event()

    @controlled_numerics()
    def cancellable(index: int) -> Result:
        _cancelled.set(cancelled)
        stop_if_cancelled()
        return labelled(index)

    def submit(index: int) -> Callable[[], Result]:
        try:
            future = pool.submit(copy_context().run, cancellable, index)
        except RuntimeError:  # pools take no work once the main thread has ended
            return partial(labelled, index)
        return future.result

    with ThreadPoolExecutor(threads) as pool:
        try:
            pending = [submit(index) for index in indices]
            return [wait_for_result() for wait_for_result in pending]
        finally:
            cancelled.set()


def stop_if_cancelled() -> None:
    """Raise if the search was cancelled, so that Ctrl-C need not wait for a start."""
    if (cancelled := _cancelled.get()) and cancelled.is_set():
        raise CancelledError


def has_long_passes(problem: Problem) -> bool:
    """Whether a pass takes longer than the Python around it."""
    return sum(user.size for user in problem.channels) >= _LONG_PASS_ENTRIES


def thread_count() -> int:
    """MIMOBC_THREADS, or else the cores at hand; one in a worker."""
    if in_worker.get():
        return 1
    if given := os.environ.get("MIMOBC_THREADS", "").strip():
        if not given.isdecimal() or int(given) < 1:
            raise ValueError(
                f"MIMOBC_THREADS must be a whole number, at least 1; got {given!r}"
            )
        return int(given)
    return min(loky.cpu_count(), _MAX_THREADS)
