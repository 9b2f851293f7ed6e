"""Jobs whose results are kept as JSON, so that a run that was stopped can go on."""

import json
from collections.abc import Callable, Mapping
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from tqdm import tqdm

from mimobc.plots.atomic import atomic_write, check_folder

from ..inputs.array_likes import strict_json
from .jobs import Jobs, Key, completed

FORMAT_VERSION = 1  # of a sweep's points, and of kept calls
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


def as_json(record: Record) -> str:
    """Return the record as it is stored, or raise ValueError."""
    try:
        return strict_json(record)
    except (AttributeError, TypeError):
        raise ValueError(
            f"store keeps only real numbers and text; got {record!r}"
        ) from None


def _write(file: Path, record: Record) -> Record:
    text = as_json({"format_version": FORMAT_VERSION} | record)
    with atomic_write(file) as stream:
        stream.write(text.encode())
    return json.loads(text)
