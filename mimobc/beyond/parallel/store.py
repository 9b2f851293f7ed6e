"""Jobs whose results are kept as JSON, so that a run that was stopped can go on."""

import json
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mimobc.plots.atomic import atomic_write, check_folder
from mimobc.plots.typed_text import typed_path

from ..inputs.array_likes import strict_json
from ..numerics import controlled_numerics
from .fingerprint import fingerprints
from .jobs import Jobs, Key, Result, completed, on_one_thread, progress_bar

FORMAT_VERSION = 1  # of a sweep's points, and of kept calls
_BAR_WIDTH = 64  # characters
Record = dict[str, Any]


def stored_records(files: Mapping[Key, Path], *names: str) -> dict[Key, Record]:
    """Return what the files hold under these names. A damaged file counts as none."""
    records = {}
    for key, file in files.items():
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            record = json.loads(file.read_bytes())
            if record["format_version"] > FORMAT_VERSION:
                raise RuntimeError(f"{file} was written by a newer mimobc")
            records[key] = {name: record[name] for name in names}
    return records


def computed_records(
    work: Callable[..., Record],
    jobs: Jobs[Key],
    files: Mapping[Key, Path],
    label: Callable[[Key], Record],
    bar: tqdm,
    executor: Any,
    workers: int | None = None,
) -> dict[Key, Record]:
    """Run the jobs. Store each record as it comes, with its `label`, if it has a file.

    A stored record is returned as it will be read.
    """
    for folder in {files[key].parent for key in jobs if key in files}:
        check_folder(folder)
        folder.mkdir(parents=True, exist_ok=True)
    records = {}
    with closing(completed(work, jobs, executor, workers)) as results:
        for key, record in results:
            if key in files:
                record = _write(files[key], label(key) | record)
            records[key] = record
            bar.update()
    return records


def _write(file: Path, record: Record) -> Record:
    try:
        text = strict_json({"format_version": FORMAT_VERSION} | record)
    except (AttributeError, TypeError):
        raise ValueError(
            f"store keeps only real numbers and text; got {record!r}"
        ) from None
    with atomic_write(file) as stream:
        stream.write(text.encode())
    return json.loads(text)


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
    calls, files = list(calls), {}
    if store:
        (code,) = fingerprints([function])
        further = [None] * len(calls) if depends_on is None else depends_on
        names = fingerprints((code, *both) for both in zip(calls, further, strict=True))
        files = {i: typed_path(store) / f"{name}.json" for i, name in enumerate(names)}
    done = stored_records(files, "result")
    jobs = {i: (function, call) for i, call in enumerate(calls) if i not in done}
    options = {"ncols": _BAR_WIDTH, "initial": len(done)}
    with progress_bar(len(calls), " calls", shown=progress, **options) as bar:
        done |= computed_records(
            _as_worker, jobs, files, lambda i: {"call": calls[i]}, bar, executor
        )
        # What stays in a notebook has no times, so that nbval can compare it.
        bar.bar_format = "{l_bar}{bar}| {n_fmt}/{total_fmt}"
    return [done[index]["result"] for index in range(len(calls))]


def _as_worker(function: Callable[..., Result], call: dict[str, Any]) -> Record:
    with controlled_numerics(), on_one_thread():
        return {"result": function(**call)}
