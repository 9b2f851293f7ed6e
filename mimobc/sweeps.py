"""Many independent designs on an executor, saved as they finish."""

import hashlib
import inspect
import json
import multiprocessing
import os
import threading
from collections.abc import Generator, Iterable, Mapping
from concurrent.futures import Executor, ProcessPoolExecutor, as_completed
from contextlib import ExitStack, closing, suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .core.channels import paper_channels
from .core.checks import checked_count
from .core.errors import InfeasibleError
from .files.atomic import atomic_write
from .solver.minimize import minimize_power

FORMAT_VERSION = 1
Row = dict[str, Any]
_OUTCOME = ("status", "power_db", "fraction")
_MODEL = inspect.signature(paper_channels).parameters.keys() - {"seed"}
_SOLVER = inspect.signature(minimize_power).parameters.keys() - {"channels", "progress"}


def sweep(
    settings: Iterable[Mapping[str, Any]],
    *,
    draws: int,
    seed: int = 0,
    executor: Executor | None = None,
    workers: int | None = None,
    store: str | os.PathLike[str] | None = None,
    progress: bool = True,
) -> list[Row]:
    """Design for every setting on each of `draws` channels of the paper's model.

    Args:
        settings: Each holds `rates`, and any options of `paper_channels` and
            `minimize_power`.
        draws: Every setting sees the channel seeds `seed`, `seed` + 1, and so on.
        executor: Any `concurrent.futures` executor, such as a Dask client's
            `get_executor()`. By default, `workers` processes, or one a core.
        store: A folder for finished points. Those of the same setting and channel
            seed are not computed again.

    Returns:
        One row for each setting and draw, in that order: the setting, `channel_seed`,
        `status` ("ok", "not converged" or "infeasible"), `power_db` (None if
        infeasible), the `fraction` of the targets reached, and `format_version`.
    """
    plain = [_plain_setting(setting) for setting in settings]
    first = checked_count("seed", seed, least=0)
    seeds = range(first, first + checked_count("draws", draws))
    points = [(setting, draw) for setting in plain for draw in seeds]
    keyed = {_key(*point): point for point in points}
    folder = None if store is None else Path(store)
    if folder is not None:
        folder.mkdir(parents=True, exist_ok=True)
    done = {key: found for key in keyed if folder and (found := _stored(folder, key))}
    missing = {key: point for key, point in keyed.items() if key not in done}
    bar = tqdm(
        total=len(keyed), initial=len(done), unit=" designs", disable=not progress
    )
    with bar, closing(_completed(missing, executor, workers)) as completed:
        for key, outcome in completed:
            if folder is not None:
                _store(folder, key, outcome)
            done[key] = outcome
            bar.update()
    names = sorted({name for setting in plain for name in setting})
    return [
        {name: setting.get(name) for name in names}
        | {
            "channel_seed": draw,
            **done[_key(setting, draw)],
            "format_version": FORMAT_VERSION,
        }
        for setting, draw in points
    ]


def design_point(setting: Row, channel_seed: int) -> Row:
    """A worker's job. Rounding hides the last digits, in which CPUs differ."""
    model = {name: value for name, value in setting.items() if name in _MODEL}
    options = {name: value for name, value in setting.items() if name not in _MODEL}
    try:
        design = minimize_power(paper_channels(channel_seed, **model), **options)
    except InfeasibleError as error:
        return {"status": "infeasible", "power_db": None, "fraction": error.fraction}
    status = "ok" if design.converged else "not converged"
    return {"status": status, "power_db": round(design.power_db, 4), "fraction": 1.0}


def _completed(
    points: dict[str, tuple[Row, int]], executor: Executor | None, workers: int | None
) -> Generator[tuple[str, Row], None, None]:
    with ExitStack() as stack:
        executor = executor or stack.enter_context(_local_pool(workers))
        futures = {executor.submit(design_point, *p): key for key, p in points.items()}
        try:
            for future in as_completed(futures):
                yield futures[future], future.result()
        finally:
            for future in futures:
                future.cancel()


def _local_pool(workers: int | None) -> ProcessPoolExecutor:
    if workers is None and hasattr(os, "sched_getaffinity"):
        workers = len(os.sched_getaffinity(0))
    return ProcessPoolExecutor(
        None if workers is None else checked_count("workers", workers),
        multiprocessing.get_context("spawn"),  # a fork can hang under Jupyter
        initializer=_exit_with_parent,
    )


def _exit_with_parent() -> None:
    """Otherwise a killed sweep would leave its workers waiting for ever."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _plain_setting(setting: Mapping[str, Any]) -> Row:
    """As JSON would give it back, with 3.0 as 3, so that equal settings get one key."""
    known = _MODEL | _SOLVER
    if (
        not isinstance(setting, Mapping)
        or "rates" not in setting
        or setting.keys() - known
    ):
        raise ValueError(
            f"a setting is a dict with rates and any of {', '.join(sorted(known))}; "
            f"got {setting!r}"
        )
    try:
        text = json.dumps(dict(setting), default=lambda array: array.tolist())
    except AttributeError:
        raise ValueError(
            f"a setting holds real numbers and text; got {setting!r}"
        ) from None
    return dict(json.loads(text, parse_float=_whole_if_possible))


def _whole_if_possible(number: str) -> float:
    return int(float(number)) if number.endswith(".0") else float(number)


def _key(setting: Row, channel_seed: int) -> str:
    return json.dumps(
        {"setting": setting, "channel_seed": channel_seed}, sort_keys=True
    )


def _file(folder: Path, key: str) -> Path:
    return folder / f"{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"


def _store(folder: Path, key: str, outcome: Row) -> None:
    record = {"format_version": FORMAT_VERSION, "version": version("mimobc")}
    record |= {"point": json.loads(key), "outcome": outcome}
    with atomic_write(_file(folder, key)) as stream:
        stream.write(json.dumps(record).encode())


def _stored(folder: Path, key: str) -> Row | None:
    """A point's saved outcome. A damaged file counts as none, and is computed again."""
    with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
        record = json.loads(_file(folder, key).read_bytes())
        if record["format_version"] > FORMAT_VERSION:
            raise RuntimeError(f"{_file(folder, key)} was written by a newer mimobc")
        if record["point"] == json.loads(key):
            return {name: record["outcome"][name] for name in _OUTCOME}
    return None
