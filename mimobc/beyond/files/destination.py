"""Check where a result is to go, before any work is done."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mimobc.plots.atomic import refuse_protected, why_unwritable
from mimobc.plots.typed_text import typed_path


def check_destination(
    path: Path, suffixes: tuple[str, ...], *, inputs: Iterable[str | Path] = ()
) -> None:
    """Raise ValueError unless a file of one of these kinds may be written there."""
    with suppress(FileNotFoundError, NotADirectoryError):
        path.stat()  # it raises for a name that is too long, or a loop of links
    if path.exists() and any(path.samefile(typed_path(i)) for i in inputs):
        raise ValueError(f"{path} is an input file, and is never replaced")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path} must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise ValueError(f"{path} is a folder; expected a file name")
    refuse_protected(path)
    if cause := why_unwritable(Path(os.path.realpath(path)).parent):
        raise ValueError(
            f"cannot write {path}: its folder is missing or read-only ({cause})"
        )
