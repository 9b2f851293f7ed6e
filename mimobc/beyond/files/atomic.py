"""Write a file whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A stream to a temporary file, which replaces `path` if all goes well."""
    path = path.expanduser().resolve()
    _refuse_protected(path)
    partial = path.with_name(f".{uuid4().hex}.partial")
    try:
        with open(partial, "xb") as stream:
            if path.exists():
                shutil.copymode(path, partial)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(partial, path)
    finally:
        partial.unlink(missing_ok=True)


def check_destination(
    path: Path, suffixes: tuple[str, ...], *, inputs: Iterable[str | Path] = ()
) -> None:
    """Raise ValueError unless a file of one of these kinds may be written there."""
    if path.exists() and any(path.samefile(Path(i).expanduser()) for i in inputs):
        raise ValueError(f"{path} is an input file, and is never replaced")
    if path.suffix.lower() not in suffixes:
        raise ValueError(f"{path} must end in {' or '.join(suffixes)}")
    if path.is_dir():
        raise ValueError(f"{path} is a folder; expected a file name")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ValueError(f"cannot write {path}: its folder is missing or read-only")
    _refuse_protected(path)


def _refuse_protected(path: Path) -> None:
    """Replacing a file needs no right to write to it, so the system would allow it."""
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise ValueError(f"{path} is write-protected, and was left as it is")
