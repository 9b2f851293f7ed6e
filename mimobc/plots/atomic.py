"""Check where a file is to go, and write it whole or not at all."""

import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO
from uuid import uuid4

from .typed_text import typed_path


@contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """Yield a stream to a temporary file, which replaces `path` if all goes well."""
    path = typed_path(path).resolve()
    _refuse_protected(path)
    partial = _temporary_in(path.parent)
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


def write_together(contents: Mapping[Path, bytes]) -> None:
    """Write files that belong together. None is replaced until all are on the disk."""
    for path in contents:
        path.parent.mkdir(parents=True, exist_ok=True)
        check_destination(path, (path.suffix.lower(),))
    with ExitStack() as stack:
        for path, content in contents.items():
            stream = stack.enter_context(atomic_write(path))
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())


def check_folder(folder: Path) -> None:
    """Raise ValueError unless files can be written there, once it has been created."""
    existing = next(p for p in (folder, *folder.parents) if os.path.lexists(p))
    if cause := _why_unwritable(existing):
        raise ValueError(f"cannot write to the folder {folder} ({cause})")


def _why_unwritable(folder: Path) -> str | None:
    """Return why no file can be written in the folder, or None if one can.

    Only trying can tell, since a network drive or a quota may overrule the mode.
    """
    trial = _temporary_in(folder)
    try:
        trial.touch(exist_ok=False)
    except OSError as error:
        return error.strerror
    trial.unlink()
    return None


def _temporary_in(folder: Path) -> Path:
    return folder / f".{uuid4().hex}.partial"


def _refuse_protected(path: Path) -> None:
    """Raise ValueError for a write-protected file, a device or a pipe.

    Replacing a file needs no right to write to it, so the system would allow it.
    """
    if path.exists() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
        raise ValueError(f"{path} is write-protected, and was left as it is")
    if path.exists() and not (path.is_file() or path.is_dir()):
        raise ValueError(f"{path} is a device or a pipe; expected a file name")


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
    _refuse_protected(path)
    if cause := _why_unwritable(Path(os.path.realpath(path)).parent):
        raise ValueError(
            f"cannot write {path}: its folder is missing or read-only ({cause})"
        )
