"""A reader's own function on all cores, with results that are kept.

A kept result's file is NAME_BATCH.json. The name stands for the call, but cannot show
all the code and data that the call uses. So results are stored in batches that came
from the same code, and a batch is used only if one of its results comes out again.
"""

import os
import re
import secrets
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

from mimobc.plots.typed_text import typed_path

from ..numerics import controlled_numerics
from .call_names import digest
from .jobs import Result, completed, on_one_thread, progress_bar
from .old_modules import on_lasting_worker
from .store import Record, as_json, computed_records, stored_records

_BAR_WIDTH = 64  # characters
Batch = dict[int, Record]  # by the index of the call
Work = Callable[..., Record]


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
            found by the function's name and source text, the call and `depends_on`.
            One kept call is computed again, and the others count only if it agrees.
        depends_on: For each call, further data that must be the same, such as what
            `function` reads from a file. A function in it counts by its source text.

    Returns:
        The results, in the order of the calls.

    Raises:
        ValueError: The executor is not one. An error of `function` is passed on.
        RuntimeError: With a `store`, the executor's workers hold a file's old code.
        ConnectionError: The executor dropped its work.

    Warns:
        UserWarning: A kept call gave another result, so all are computed again.
    """
    calls, run = list(calls), secrets.token_hex(4)
    jobs = {index: (function, call) for index, call in enumerate(calls)}
    work: Work = _as_worker
    if executor is not None:  # our own workers are new, and so is their code
        work = partial(on_lasting_worker, work, os.getpid(), run if store else None)
    files, done = {}, {}
    if store:
        folder, code = typed_path(store), digest(function)
        further = [None] * len(calls) if depends_on is None else depends_on
        names = [digest((code, *both)) for both in zip(calls, further, strict=True)]
        batches = _batches_that_hold(_kept_batches(folder, names), work, jobs, executor)
        done = {i: record for batch in batches.values() for i, record in batch.items()}
        own = min(batches, default=run)
        files = {i: folder / f"{name}_{own}.json" for i, name in enumerate(names)}
    left = {i: job for i, job in jobs.items() if i not in done}
    options = {"ncols": _BAR_WIDTH, "initial": len(done)}
    with progress_bar(len(calls), " calls", shown=progress, **options) as bar:
        done |= computed_records(
            work, left, files, lambda i: {"call": calls[i]}, bar, executor
        )
        # What stays in a notebook has no times, so that nbval can compare it.
        bar.bar_format = "{l_bar}{bar}| {n_fmt}/{total_fmt}"
    return [done[index]["result"] for index in range(len(calls))]


def _kept_batches(folder: Path, names: list[str]) -> dict[str, Batch]:
    """Return each batch's records of the calls with these names."""
    found: dict[str, dict[str, Path]] = {name: {} for name in names}
    for file in folder.glob("*_*.json"):
        name, _, batch = file.stem.partition("_")
        if name in found:
            found[name][batch] = file
    files = {
        (batch, index): file
        for index, name in enumerate(names)
        for batch, file in found[name].items()
    }
    batches: dict[str, Batch] = {}
    for (batch, index), record in stored_records(files, "result").items():
        batches.setdefault(batch, {})[index] = record
    return batches


def _batches_that_hold(
    batches: dict[str, Batch], work: Work, jobs: dict[int, Any], executor: Any
) -> dict[str, Batch]:
    """Compute a call of each batch again, and return the batches that agree."""
    trials: dict[int, Any] = {}
    for batch in batches.values():
        if not trials.keys() & batch.keys():
            index = _most_telling(batch)
            trials[index] = jobs[index]
    again = dict(completed(work, trials, executor, None))
    holding = {
        name: batch
        for name, batch in batches.items()
        if all(as_json(batch[i]) == as_json(again[i]) for i in again if i in batch)
    }
    if set().union(*batches.values()) != set().union(*holding.values()):
        warnings.warn(
            "a kept call now gives another result, so the kept ones are computed "
            "again. Some code or data that it uses has changed, or it is random",
            stacklevel=3,
        )
    return holding


def _most_telling(batch: Batch) -> int:
    """Return the result with the most digits. A 0 or a NaN survives many changes."""
    return max(batch, key=lambda i: (len(re.findall("[1-9]", as_json(batch[i]))), i))


def _as_worker(function: Callable[..., Result], call: dict[str, Any]) -> Record:
    with controlled_numerics(), on_one_thread():
        return {"result": function(**call)}
